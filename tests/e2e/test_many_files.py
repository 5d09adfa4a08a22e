"""`fademon analyze` on a folder, or on several files."""

import json
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest

from fademon_edge.operating_system import usable_cores
from support.processes import fademon, is_alive, run, running, terminal, wait_for

RATE_HZ = 2000
FREQUENCIES_HZ = [5, 10, 20, 40]


@pytest.fixture
def folder(tmp_path):
    """Sines, each named for its frequency, and among them an empty file and a negative signal."""
    (sines := tmp_path / "sines").mkdir()
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    for hz in FREQUENCIES_HZ:
        np.save(sines / f"{hz} Hz.npy", 1 + 0.8 * np.sin(2 * np.pi * hz * time_s))
    (sines / "7 empty.csv").touch()
    np.save(sines / "8 negative.npy", -np.ones(500))
    return sines


@pytest.fixture
def vast_folder(tmp_path):
    with tempfile.TemporaryDirectory(dir=tmp_path) as folder:
        for number in range(5):
            with Path(folder, f"{number}.raw").open("wb") as file:
                file.truncate(1 << 40 if number < 2 else 0)  # a hole, which takes minutes to read
        yield folder


def test_bad_files_keep_their_places_and_do_not_stop_the_rest(folder):
    report = folder.with_name("all.html")
    result = run(fademon("analyze", folder, "--rate", RATE_HZ, "--json", "--report", report))
    first, empty, negative, *rest = json.loads(result.stdout)
    for hz, summary in zip(FREQUENCIES_HZ, [first, *rest], strict=True):
        assert summary["file"] == str(folder / f"{hz} Hz.npy")
        assert summary["thresholds"][0]["lcr_hz"] == pytest.approx(hz)
        assert f"{hz} Hz.npy" in report.read_text("utf-8")
    assert "is empty" in empty["error"] and "--dark" in negative["error"]
    *reasons, last = (line for line in result.stderr.splitlines() if line.startswith("fademon: "))
    assert len(reasons) == 2 and "7 empty.csv" in reasons[0] and "8 negative.npy" in reasons[1]
    assert result.returncode == 2 and "2 of 6 files could not be analysed" in last


def test_a_few_files_are_printed_in_the_order_given_past_a_missing_one(folder):
    names = ["20 Hz.npy", "absent.npy", "5 Hz.npy"]
    result = run(fademon("analyze", *names, "--rate", RATE_HZ), cwd=folder)
    read = [line for line in result.stdout.splitlines() if line.startswith("file ")]
    assert len(read) == 2 and "20 Hz.npy" in read[0] and "5 Hz.npy" in read[1]
    assert result.returncode == 2 and "fademon: absent.npy: " in result.stderr


@pytest.mark.linux
def test_the_bar_goes_to_the_terminal_and_the_tables_to_the_pipe(folder):
    command = fademon("analyze", *folder.glob("*Hz.npy"), "--rate", RATE_HZ)
    with (
        terminal() as (screen, device),
        running(command, stdout=subprocess.PIPE, stderr=device, text=True) as job,
    ):
        assert any("4 files" in line for line in screen)
        assert job.stdout.read().count("Hz.npy") == 4 and job.wait() == 0


@pytest.mark.linux
@pytest.mark.parametrize(
    ("ending", "said"),
    [
        (lambda job, worker: os.killpg(job.pid, signal.SIGINT), ""),
        (lambda job, worker: job.kill(), ""),
        (lambda job, worker: worker.kill(), "fademon: a worker process was ended"),
    ],
)
def test_every_core_has_a_worker_and_ending_one_process_ends_all(vast_folder, ending, said):
    command = fademon("analyze", vast_folder, "--raw-type=int16", "--rate=2.5e6")
    with running(command, stderr=subprocess.PIPE, text=True) as job:
        parent = psutil.Process(job.pid)
        wait_for(lambda: len(parent.children()) == min(usable_cores(), 5), "the workers")
        workers = parent.children()
        busy = wait_for(lambda: [each for each in workers if each.num_threads() > 2], "counting")
        ending(job, busy[0])
        _, complaint = job.communicate(timeout=30)
        assert job.returncode != 0 and complaint.strip().partition(": if")[0] == said
        wait_for(lambda: not any(map(is_alive, workers)), "the workers to end", 30)
