"""`fademon analyze --json` on a record of the paper's size, as a whole process, beside the paper's
method as a NumPy script. With --ten, also on ten times as much, which needs 12 GB of disk."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import peers
import psutil

from fademon_edge.pipeline import design_filter
from support.processes import fademon

SECONDS = 240
COMPARED = [10, 24, 36, 48]  # of the script's thresholds
THRESHOLDS = [f"--threshold={peers.THRESHOLDS_DB[index]}" for index in COMPARED]
WAV_HEADER_BYTES = 44


def timed(command, **options):
    """Seconds by the clock, and what it printed."""
    started_s = time.perf_counter()
    output = subprocess.check_output(command, **options)
    return time.perf_counter() - started_s, json.loads(output)


def peak_megabytes(command, **options):
    """Resident, summed over its processes, so that pages which they share count twice."""
    peak_bytes = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children()]
                peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in family))
            time.sleep(0.005)
    return peak_bytes / 1e6


def analyze(label, path, *arguments, **options):
    command = fademon("analyze", path, "--json", *THRESHOLDS, *arguments)
    seconds, summary = min((timed(command, **options) for _ in range(3)), key=lambda run: run[0])
    megabytes = peak_megabytes(command, **options)
    print(f"{label:34}{seconds:7.2f} s{megabytes:7.0f} MB")
    return seconds, [(figures["outage"], figures["lcr_hz"]) for figures in summary["thresholds"]]


def run_script(path):
    samples = np.memmap(path, dtype="<i2", mode="r", offset=WAV_HEADER_BYTES)
    levels = peers.levels_for(samples.mean())
    _, lcr_hz = peers.numpy_script(samples, design_filter(peers.RATE_HZ), levels, None)
    print(json.dumps(lcr_hz.tolist()))


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.wav"
        simulate = fademon(
            "simulate", "small-tap", "--seconds", SECONDS, "--noise", 0.02, "-o", path
        )
        subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
        os.sync()
        script_s, script_hz = timed([sys.executable, __file__, "--script", path])
        print(f"{'NumPy script':34}{script_s:7.2f} s")
        ours_s, figures = analyze(f"fademon, {os.cpu_count()} cores", path)
        if hasattr(os, "sched_setaffinity"):
            one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, {0})}
            assert analyze("fademon, 1 core", path, **one_core)[1] == figures, "the counts differ"
        gap = peers.worst_gap([lcr_hz for _, lcr_hz in figures], np.array(script_hz)[COMPARED])
        print(f"{script_s / ours_s:.1f} times as fast; worst gap in LCR {gap:.2%}")
        assert gap < 0.01, "the answers disagree"

        if "--ten" in sys.argv:
            longer = path.with_suffix(".raw")
            with longer.open("wb") as file:
                for _ in range(10):
                    np.memmap(path, dtype="<i2", mode="r", offset=WAV_HEADER_BYTES).tofile(file)
            os.sync()
            analyze("fademon, ten times the data", longer, "--raw-type=int16", "--rate=2.5e6")


if __name__ == "__main__":
    run_script(sys.argv[2]) if "--script" in sys.argv else main()
