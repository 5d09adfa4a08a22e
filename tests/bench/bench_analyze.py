"""`fademon analyze --json` on a record of the paper's size, as a whole process, beside the paper's
method as a NumPy script. Then on ten times as much, where the disk has 12 GB to spare."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import peers
import psutil
from spread import spread

from fademon_edge.pipeline import design_filter
from support.processes import fademon

SECONDS = 240
ROUNDS = 5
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


def analyze(path, *arguments):
    return fademon("analyze", path, "--json", *THRESHOLDS, *arguments)


def counts_of(summary):
    return [(figures["outage"], figures["lcr_hz"]) for figures in summary["thresholds"]]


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
        runners = {
            "NumPy script": ([sys.executable, __file__, "--script", path], {}),
            f"fademon, {os.cpu_count()} cores": (analyze(path), {}),
        }
        if hasattr(os, "sched_setaffinity"):
            one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, {0})}
            runners["fademon, held to 1"] = (analyze(path), one_core)
        rounds = [[timed(x, **options) for x, options in runners.values()] for _ in range(ROUNDS)]
        times_s = np.array([[seconds for seconds, _ in each] for each in rounds]).T
        print(f"medians of {ROUNDS} rounds, with their quartiles")
        for (name, (command, options)), own_s in zip(runners.items(), times_s, strict=True):
            line = f"{name:20}{spread(own_s, '.2f')} s"
            if name.startswith("fademon"):
                line += f", {spread(times_s[0] / own_s, '.1f')} times as fast"
                line += f", {peak_megabytes(command, **options):.0f} MB"
            print(line)

        script_hz, *summaries = (printed for _, printed in rounds[0])
        figures = counts_of(summaries[0])
        assert counts_of(summaries[-1]) == figures, "the counts differ"
        gap = peers.worst_gap([lcr_hz for _, lcr_hz in figures], np.array(script_hz)[COMPARED])
        print(f"worst gap in LCR {gap:.2%}")
        assert gap < 0.01, "the answers disagree"

        if shutil.disk_usage(folder).free < 12 * path.stat().st_size:
            print("no room for ten times the data: set TMPDIR to a folder with 15 GB")
            return
        longer = path.with_suffix(".raw")
        with longer.open("wb") as file:
            for _ in range(10):
                np.memmap(path, dtype="<i2", mode="r", offset=WAV_HEADER_BYTES).tofile(file)
        command = analyze(longer, "--raw-type=int16", "--rate=2.5e6")
        print(f"ten times the data: {peak_megabytes(command):.0f} MB")


if __name__ == "__main__":
    run_script(sys.argv[2]) if "--script" in sys.argv else main()
