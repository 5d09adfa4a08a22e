import pytest

from fademon import InputError
from fademon.captures.folders import recordings_in


def test_each_recording_is_listed_once_and_in_the_order_that_people_number_them(tmp_path):
    wanted = ["a.sigmf-meta", "b.TDMS", "lone.json", "Run 2.wav", "run 10.csv", "z.sigmf-data"]
    others = [
        "a.sigmf-data",
        "b.TDMS_index",
        "Run 2.wav.json",
        ".DS_Store",
        "Thumbs.db",
        "~$x.xlsx",
    ]
    for name in wanted + others:
        (tmp_path / name).touch()
    (tmp_path / "figures").mkdir()
    assert [path.name for path in recordings_in(tmp_path)] == wanted


def test_a_folder_with_no_files_is_refused(tmp_path):
    (tmp_path / "monday").mkdir()
    with pytest.raises(InputError, match="holds no files"):
        recordings_in(tmp_path)


def test_a_name_that_the_system_refuses_is_left_to_the_reader(tmp_path):
    assert recordings_in(tmp_path / ("x" * 300)) == [tmp_path / ("x" * 300)]
