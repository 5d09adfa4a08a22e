"""How well replay and drawn channels hold, and what they cost. All signals are simulated.

PYTHONPATH=tests python tests/bench/bench_replay.py [spans] [channels] [cost]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fademon
from fademon.simulation import Channel
from support.processes import fademon as command
from support.replay_reference import codeword_loss

RATE_HZ = 20_000
SEEDS = range(10, 26)
CHANNELS = (
    ("rising-bursty", -6),
    ("rising-large", -6),
    ("turbulence", -10),
    ("rayleigh", -10),
    ("large-tap", -10),
    ("small-tap", -6),
)


def spans():
    """Sized on 120 s for 1 %, and tried on 20 fresh minutes, sample by sample."""
    print("channel, dB, code: spans given; their ms; fresh loss in %; the lone fade's fresh loss")
    for name, threshold_db in CHANNELS:
        fresh = [Channel(name, RATE_HZ, 1000).read(1200 * RATE_HZ) <= 10 ** (threshold_db / 10)]
        records = [Channel(name, RATE_HZ, seed).read(120 * RATE_HZ) for seed in SEEDS]
        for share in (0.25, 0.125):
            asked = {"erasure_share": share, "model": "lognormal"}
            summaries = (fademon.analyze(x, RATE_HZ, [threshold_db], **asked) for x in records)
            designs = [summary.thresholds[0].design for summary in summaries]
            spans_s = [each.code_span_s for each in designs if each.code_span_s]
            lone_s = np.median(
                [each.interleaver_span_s for each in designs if each.interleaver_span_s]
            )
            lone, *losses = (
                100 * codeword_loss(fresh, round(span_s * RATE_HZ), share)
                for span_s in (lone_s, *spans_s)
            )
            found = (
                f"{1e3 * min(spans_s):.0f} to {1e3 * max(spans_s):.0f}; "
                f"median {np.median(losses):.1f}, {min(losses):.1f} to {max(losses):.1f}"
                if spans_s
                else "all withheld"
            )
            print(
                f"{name}, {threshold_db}, {share}: {len(spans_s)}; {found}; {lone:.1f}", flush=True
            )


def statistics(irradiance, rate_hz, threshold_db):
    faded = irradiance <= 10 ** (threshold_db / 10)
    lcr_hz = np.count_nonzero(faded[:-1] & ~faded[1:]) * rate_hz / len(faded)
    return np.array([faded.mean(), lcr_hz, codeword_loss([faded], round(0.01 * rate_hz), 0)])


def channels():
    """600 s drawn from 120 s, against the source counted at its full rate."""
    print("channel, dB: the worst gap in % of outage, LCR and 10 ms packet outage, of four records")
    with tempfile.TemporaryDirectory() as folder:
        source, drawn = Path(folder, "source.npy"), Path(folder, "drawn.npy")
        for name, threshold_db in CHANNELS:
            gaps = []
            for seed in SEEDS[:4]:
                np.save(source, samples := Channel(name, RATE_HZ, seed).read(120 * RATE_HZ))
                drawing = command(
                    "channel", source, "--rate", RATE_HZ, "--seconds=600", "-o", drawn
                )
                subprocess.run(drawing, check=True, capture_output=True)
                wanted = statistics(samples / samples.mean(), RATE_HZ, threshold_db)
                gaps.append(100 * (statistics(np.load(drawn), 1000, threshold_db) / wanted - 1))
            worst = [f"{max(column, key=abs):+.1f}" for column in np.transpose(gaps)]
            print(f"{name}, {threshold_db}: {', '.join(worst)}", flush=True)


def cost():
    """Whole commands on files at 1 kS/s, where the trace is as long as the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.npy")
        code = ["--threshold=-6", "--erasure-share=0.25"]
        for hours in (1, 10, 30):
            simulating = ["simulate", "large-tap", "--seconds", 3600 * hours, "--rate=1000"]
            subprocess.run(command(*simulating, "-o", path), check=True, capture_output=True)
            for arguments in (
                ["analyze"],
                ["design", *code],
                ["design", *code, "--round-trip=0.02"],
                ["channel", "--seconds", 3600 * hours, "-o", Path(folder, "out.npy")],
            ):
                began_s = time.monotonic()
                line = command(*arguments, path, "--rate=1000")
                with subprocess.Popen(
                    line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                ) as process:
                    _, status, usage = os.wait4(process.pid, 0)
                assert status == 0
                took = f"{time.monotonic() - began_s:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB"
                print(f"{hours} h, {' '.join(map(str, arguments[:4]))}: {took}", flush=True)


if __name__ == "__main__":
    # The cost first, since a child's peak memory starts from its parent's.
    for part in sys.argv[1:] or ["cost", "spans", "channels"]:
        {"spans": spans, "channels": channels, "cost": cost}[part]()
