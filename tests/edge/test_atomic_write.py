import os
import sys

from support.processes import run


def test_text_is_written_as_utf_8_whatever_locale_ssh_brings_along(tmp_path):
    script = (
        "import pathlib; from fademon_edge.atomic_write import write_whole\n"
        "write_whole(pathlib.Path('edge.toml'), 'M\\xe1laga')"
    )
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | plain, check=True)
    assert (tmp_path / "edge.toml").read_bytes() == b"M\xc3\xa1laga"
