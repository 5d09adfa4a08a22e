"""How long from the end of a block to its alarm, and how long `fademon --help` takes."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from fademon.client import Client
from fademon.simulation.process import EmulatedBoard
from support.daemon import daemon_on
from support.host import host_on
from support.processes import fademon

RATE_HZ, BLOCK_S, BLOCKS = 2.5e6, 0.5, 200
# A sine of 1 Hz is bright for one block and dim for the next, so every block changes this rule.
RULE = """
[[rules]]
name = "dim"
metric = "mean_v"
below = 0.125
clear = 0.126
window_s = 0.5
"""


def first_sample_s(board):
    """When the emulated FPGA began. Each answer is a little stale, so the earliest is the best."""
    return min(-board.samples_written() / RATE_HZ + time.monotonic() for _ in range(500))


def alarm_delays_s(folder):
    with (
        EmulatedBoard(sine_hz=1) as board,
        daemon_on(board.root, folder) as daemon,
        host_on(folder, daemon.address, toml=RULE, stderr=subprocess.DEVNULL) as host,
        Client(host.address) as client,
    ):
        host.link("tank")
        began_s = first_sample_s(board)
        delays_s = []
        for kind, event in client.events():
            if kind == "alarm" and event["rule"] == "dim":
                # Dim blocks end on whole seconds, and bright ones halfway between.
                ended_s = began_s + (0 if event["event"] == "fired" else BLOCK_S)
                delays_s.append((time.monotonic() - ended_s) % 1)
                if len(delays_s) == BLOCKS:
                    break
    return delays_s


def seconds_for(command):
    started_s = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started_s


if __name__ == "__main__":
    help_s = np.median([seconds_for(fademon("--help")) for _ in range(11)])
    print(f"fademon --help: {help_s:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        median, high = np.percentile(alarm_delays_s(Path(scratch)), [50, 99]) * 1000
    print(
        f"end of a block in the emulated ring to the alarm in the host's event stream: "
        f"median {median:.0f} ms, 99th percentile {high:.0f} ms, of {BLOCKS}"
    )
