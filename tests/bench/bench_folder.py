"""`fademon analyze` on a folder of 100 short recordings, beside a command for each file."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from spread import spread

from fademon.simulation.channel import Channel
from support.processes import fademon

FILES, SECONDS, RATE_HZ = 100, 2, 2_500_000
ROUNDS, SINGLY_A_ROUND = 3, 5


def timed(*paths):
    """Seconds by the clock and of the processor, and what it printed."""
    before = os.times()
    started_s = time.perf_counter()
    done = subprocess.run(fademon("analyze", *paths, "--json"), capture_output=True)
    used_s = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - started_s, used_s, json.loads(done.stdout)


with tempfile.TemporaryDirectory() as scratch:
    folder, channel = Path(scratch), Channel("small-tap", RATE_HZ, noise_rms=0.02)
    for number in range(FILES):
        light = channel.read(SECONDS * RATE_HZ)
        wavfile.write(folder / f"{number}.wav", RATE_HZ, np.round(light * 2000).astype(np.int16))
    (folder / "0 damaged.wav").write_bytes(b"RIFF")
    whole_s, cores, singly_s = [], [], []
    for _ in range(ROUNDS):
        seconds, used_s, (damaged, *summaries) = timed(folder)
        assert "error" in damaged and len(summaries) == FILES
        whole_s.append(seconds)
        cores.append(used_s / seconds)
        for number in range(SINGLY_A_ROUND):
            seconds, _, summary = timed(folder / f"{number}.wav")
            assert summary["thresholds"] == summaries[number]["thresholds"], "the answers differ"
            singly_s.append(seconds)
print(f"{FILES} files of {SECONDS} s, and a damaged one: medians, with their quartiles")
print(f"the folder: {spread(whole_s, '.1f')} s, on {spread(cores, '.2f')} cores")
print(f"a command for each file: {spread(singly_s, '.2f')} s each")
