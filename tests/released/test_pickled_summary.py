"""Notebooks cache results with pickle, which stores where each class lived."""

import json
import pickle
import sys

import pytest

from support import released
from support.processes import run
from support.tools import ROOT

PICKLE_A_SUMMARY = """
import pathlib, pickle, sys, fademon
summary = fademon.analyze(sys.argv[1])
pathlib.Path("summary.pickle").write_bytes(pickle.dumps(summary))
print(summary.to_json())
"""


@pytest.mark.linux
def test_a_summary_that_the_oldest_release_pickled_loads_whole(tmp_path):
    command = [sys.executable, "-c", PICKLE_A_SUMMARY, ROOT / "tests/formats/v1/sine.wav"]
    written = run(command, cwd=tmp_path, env=released.released_environment(), check=True)
    summary = pickle.loads((tmp_path / "summary.pickle").read_bytes())
    assert json.loads(summary.to_json()) == json.loads(written.stdout)
