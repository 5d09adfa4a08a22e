"""Has this version's commands write one of each kept file, into a new folder beside the others.

    PYTHONPATH=tests python tests/formats/write_fixtures.py tests/formats/v6

Do so when a format changes. Never rewrite an earlier folder: users have such files.
"""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from fademon.boards import register_board
from fademon.simulation.process import EmulatedBoard
from fademon_protocol.messages import Receiver
from support.daemon import daemon_on
from support.host import host_on, stored_rows
from support.processes import fademon, fademon_edge, wait_for
from support.scripted_board import RATE_HZ, ScriptedBoard
from support.tallies import traced_blocks

RULE = {"metric": "lcr_hz", "threshold_db": -3, "above": 15, "window_s": 2}
BOARD_KEY = "0123456789" * 4


def write_history(scratch, folder):
    """60 s of a 10 Hz sine, less 0.2 s; a run of 4 s at 20 Hz; a restart; 8 s at 10 Hz.

    The last of those are in a timed run of 3 s, and then in one that is still going.
    """
    retention = "[retention]\nblock_hours = 0.001"
    with ScriptedBoard() as board, host_on(scratch, board.address, toml=retention) as host:

        def play(blocks):
            board.play(blocks, receiver=Receiver(volts_per_watt=2500.0, simulated=True))
            sent = len(board.sent["tank"])
            wait_for(
                lambda: host.http.get("/links/tank/health").json().get("blocks") == sent, "blocks"
            )

        host.http.put("/rules/fade-rate", json=RULE).raise_for_status()
        gapped = sine(10, 60)
        gapped[round(20.25 * RATE_HZ) : round(20.45 * RATE_HZ)] = np.nan
        play(counted(gapped))
        run = {"label": "Málaga, 20 Hz", "notes": "a sine"}
        host.http.post("/runs", json=run).raise_for_status()
        play(counted(sine(20, 4), start_s=60))
        host.http.post("/runs/1/stop").raise_for_status()
        seen = {"rule": "fade-rate", "link": "tank", "comment": "seen"}
        host.http.post("/alarms/acknowledge", json=seen).raise_for_status()
        board.reboot()
        last = counted(sine(10, 8))
        play(last[:8])
        timed = {"label": "timed", "seconds": 3, "conditions": {"water": "tap", "air": "4 L/min"}}
        host.http.post("/runs", json=timed).raise_for_status()
        play(last[8:14])
        host.http.post("/runs", json={"label": "going", "seconds": 60}).raise_for_status()
        play(last[14:])
        expired = "SELECT sum(tier = 0) < 70 AND max(tier) >= 60 FROM pieces"
        wait_for(lambda: stored_rows(host.data_dir, expired) == [(1,)], "old blocks to expire")
    for name in ("history.db", "alarms.db"):
        with contextlib.closing(sqlite3.connect(host.data_dir / name)) as database:
            database.execute("VACUUM")
        shutil.copyfile(host.data_dir / name, folder / name)


def counted(volts, start_s=0):
    first = round(start_s * RATE_HZ)
    return traced_blocks(volts, RATE_HZ, 200, first, frame_samples=256, frame_period=256)


def sine(frequency_hz, seconds):
    turns = np.arange(round(seconds * RATE_HZ)) * frequency_hz / RATE_HZ
    return 0.125 * (1 + 0.8 * np.sin(2 * np.pi * turns))


def write_dark_and_recording(scratch, folder):
    with EmulatedBoard(sine_hz=500, noise_rms=0.02, dark_v=0.011) as board:
        board.block_beam(True)
        subprocess.run(fademon_edge("dark", "--seconds=1", "--root", board.root), check=True)
        shutil.copyfile(board.root / "var/lib/fademon/dark.json", folder / "dark.json")
        board.block_beam(False)
        toml = '[[links]]\nname = "tank"\nvolts_per_watt = 2500'
        with daemon_on(board.root, scratch, toml=toml) as daemon:
            record = fademon("record", daemon.address, "--seconds=0.02", "-o", folder / "sine.wav")
            subprocess.run(record, check=True)


def write_report(scratch, folder):
    """Of the ramp, since noise would not compress."""
    with EmulatedBoard(ramp=True) as board, daemon_on(board.root, scratch) as daemon:
        subprocess.run(fademon("doctor", daemon.address, "--report", folder / "report.zip"))


def write_boards(scratch, folder):
    register_board("tank", "rp-f01234.local", BOARD_KEY)
    register_board("bench", "[::1]:6000")
    shutil.copyfile(scratch / "boards.json", folder / "boards.json")


def main():
    folder = Path(sys.argv[1])
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["FADEMON_CONFIG_DIR"] = scratch
        for write in (write_history, write_dark_and_recording, write_report, write_boards):
            write(Path(scratch), folder)


if __name__ == "__main__":
    main()
