"""`fademon info`, and the recordings that other people measured."""

import json
import os

import pytest

from fademon.captures import ReadOptions, open_capture
from fademon.captures.survey import survey
from support.processes import fademon, run
from support.tools import measured_capture

TABLE = "Time (ms),Near\x1b[31m (dBm),Far (dBm)\n0,-3,-9\n1,,-9\n2,-5,-9\n3,-7,-9\n"


def test_json_gives_the_values_as_stored(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    result = run(fademon("info", tmp_path / "a.csv", "--json"))
    facts = json.loads(result.stdout)
    keys = ("samples", "sample_rate_hz", "mean", "min", "max", "unit", "missing_samples")
    assert [facts[key] for key in keys] == [4, 1000, -5, -7, -3, "dBm", 1]
    assert facts["channels"] == [facts["channel"], "Far (dBm)"]
    assert "1 of 4 samples are missing" in result.stderr


def test_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (tmp_path / "Málaga.csv").write_text(TABLE)
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert r"M\xe1laga.csv" in run(fademon("info", tmp_path / "Málaga.csv"), env=ascii_only).stdout


def test_text_says_where_each_choice_came_from_and_passes_no_control_code(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    result = run(fademon("info", tmp_path / "a.csv"))
    assert "1000 Hz (from the time column 'Time (ms)')" in result.stdout
    assert "dBm (from the channel's name)" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        pytest.param("absent", "No such file", marks=pytest.mark.linux),
        ("empty", "is empty"),
        (".", "a folder"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, name, cause):
    (tmp_path / "empty").touch()
    result = run(fademon("info", tmp_path / name, "--json"))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_measured_recordings_give_their_true_contents():
    for truth in json.loads(measured_capture("truth.json").read_text()):
        path = measured_capture(truth["file"])
        if truth["unit"] == "none":  # not a measurement: a square matrix, described as a whole
            facts = [facts_of(path, channel=f"var1[{n}]") for n in (1, 128)]
            assert [each["samples"] ** 2 for each in facts] == [truth["samples"]] * 2
            continue
        sidecar = "sidecar" in truth["rate_basis"]
        options = {"channel": truth["channel"], "rate_hz": truth["rate_hz"]} if sidecar else {}
        facts = facts_of(path, **options)
        for key in ("samples", "mean", "min", "max"):
            assert facts[key] == pytest.approx(truth[key], rel=1e-12), (path, key)
        rate_hz = truth["rate_hz"] and pytest.approx(truth["rate_hz"], rel=1e-6)
        assert facts["sample_rate_hz"] == rate_hz, path
        assert truth["channel"] in (facts["channel"], "(unnamed)"), path
        assert facts["unit"] == truth["unit"] or (facts["unit"] is None and "dBm" in truth["unit"])


def facts_of(path, **options):
    with open_capture(path, ReadOptions(**options)) as capture:
        return survey(capture)
