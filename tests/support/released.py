"""The code of the oldest release, taken from git and built, to run beside today's."""

import os
import subprocess
import sys

import pytest

from support.builds import cached
from support.tools import ROOT, do_without, require_tool

COMMIT = "0236f64"
VERSION = "0.1.0"
_FOLDERS = ("protocol", "edge", "host")


def released_environment():
    """With these variables, `python -m fademon` and `python -m fademon_edge` are the release's."""
    git = require_tool("git", "git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    found = subprocess.run([git, "cat-file", "-e", COMMIT], cwd=ROOT, capture_output=True)
    if found.returncode:
        do_without(f"this clone lacks commit {COMMIT}: run `git fetch --unshallow`")
    tree = cached(f"release-{VERSION}", _build)
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(tree / name) for name in _FOLDERS)}


def _build(folder):
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", COMMIT, *_FOLDERS], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([sys.executable, folder / "edge/fademon_edge/native_build.py"], check=True)
