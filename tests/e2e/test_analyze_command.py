import json
import os
import signal
import subprocess
import sys
import tempfile

import numpy as np
import psutil
import pytest

import fademon as package
from support.processes import fademon, is_alive, run, running, terminal, wait_for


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
    values = (expected.outage, expected.lcr_hz, *expected.lcr_ci_hz)
    for text, value in zip([*row[2:5], row[6]], values, strict=True):
        assert float(text) == round(value, len(text.partition(".")[2]))
    # Some 140 fades: the LCR's interval is several a second wide, and supports no decimal.
    assert "." not in row[3] and float(row[2]) == pytest.approx(expected.outage, abs=0.005)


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


@pytest.fixture
def vast_file(tmp_path):
    with tempfile.NamedTemporaryFile(dir=tmp_path) as file:
        file.truncate(1 << 40)  # a hole, which takes no room and minutes to read
        yield file.name


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        (lambda job, counter: os.killpg(job.pid, signal.SIGINT), ""),
        (lambda job, counter: job.terminate(), ""),
        (lambda job, counter: counter.kill(), "fademon: the counting process ended"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts in a second process")
def test_ending_either_process_ends_both(vast_file, ending, said):
    command = fademon("analyze", vast_file, "--raw-type=int16", "--rate=2.5e6")
    with running(command, stderr=subprocess.PIPE, text=True) as job:
        (counter,) = wait_for(psutil.Process(job.pid).children, "the counting process")
        wait_for(lambda: counter.num_threads() > 2, "the counting")
        ending(job, counter)
        _, complaint = job.communicate(timeout=30)
        assert job.returncode != 0 and complaint.strip().partition(" with")[0] == said
        wait_for(lambda: not is_alive(counter), "the counting process to end", 30)


@pytest.mark.linux
def test_long_file_shows_progress_on_a_terminal_and_leaves_the_json_alone(tmp_path):
    np.save(tmp_path / "long.npy", np.tile(np.int16([100, 300]), 6_000_000))
    command = fademon("analyze", tmp_path / "long.npy", "--rate", 2.5e6, "--json")
    with (
        terminal() as (screen, device),
        running(command, stdout=subprocess.PIPE, stderr=device) as job,
    ):
        assert json.load(job.stdout)["mean"] == 200
        assert any("long.npy" in line for line in screen)
