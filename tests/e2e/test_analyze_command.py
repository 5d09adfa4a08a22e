import json
import subprocess

import numpy as np
import pytest

import fademon as package
from fademon.simulation.process import EmulatedBoard
from support.daemon import daemon_on
from support.processes import fademon, run, running


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "tap.wav"
    run(fademon("simulate", "small-tap", "--seconds", 4, "--rate", 2e5, "-o", path), check=True)
    return path


def test_json_is_the_python_summary_and_nothing_else(recording):
    result = run(fademon("analyze", recording, "--threshold", -3, "--packet", 0.002, "--json"))
    expected = package.analyze(recording, thresholds_db=[-3], packets_s=[0.002])
    assert json.loads(result.stdout) == expected.to_dict()
    assert (expected.samples, expected.sample_rate_hz) == (800_000, 2e5)


def test_table_says_what_was_read_and_gives_the_figures(recording):
    lines = run(fademon("analyze", recording), check=True).stdout.splitlines()
    expected = package.analyze(recording).thresholds[0]
    assert any(line.startswith("rate") and "200 kS/s (from " in line for line in lines)
    row = next(line.split() for line in lines if line.lstrip().startswith("-3 dB"))
    assert list(map(float, row[2:4])) == pytest.approx([expected.outage, expected.lcr_hz], rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["absent.npy", "--rate", 1000], "absent.npy"),
        (["empty.csv", "--rate", 1000], "empty"),
        (["light.npy"], "--rate"),
        (["negative.npy", "--rate", 1000], "--dark"),
        (["light.npy", "--rate", 1000, "--cutoff", 10, "--no-filter"], "give one"),
        (["light.npy", "--rate", "fast"], "--rate"),
        (["light.npy", "--treshold", 3], "--threshold"),
    ],
)
def test_bad_input_is_one_line_and_status_2(tmp_path, arguments, said):
    np.save(tmp_path / "light.npy", np.ones(500))
    np.save(tmp_path / "negative.npy", -np.ones(500))
    (tmp_path / "empty.csv").touch()
    result = run(fademon("analyze", *arguments, "--json"), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert said in line


def test_watch_shows_a_sines_frequency(tmp_path):
    settings = '[statistics]\nwindows_s = [1]\nthresholds_db = [0]\n[[links]]\nname = "tank"'
    with (
        EmulatedBoard(sine_hz=50) as board,
        daemon_on(board.root, tmp_path, toml=settings) as daemon,
        running(fademon("watch", daemon.address, "--json"), stdout=subprocess.PIPE) as as_json,
        running(fademon("watch", daemon.address), stdout=subprocess.PIPE, text=True) as as_text,
    ):
        line = next(m for m in map(json.loads, as_json.stdout) if m["end_s"] > 1)
        row = next(text.split() for text in as_text.stdout if "1.0 s" in text and "dB" in text)
    assert line["link"] == "tank"
    assert line["windows"][0]["thresholds"][0]["lcr_hz"] == pytest.approx(50, abs=1)
    assert float(row[-3]) == pytest.approx(50, abs=1.1)
