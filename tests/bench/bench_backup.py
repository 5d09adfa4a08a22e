"""`fademon backup` of a large history, while its host stores ten simulated links.

PYTHONPATH=tests python tests/bench/bench_backup.py [--megabytes 1000]
"""

import argparse
import itertools
import os
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from bench_host import BLOCK_S, tallies

from fademon.monitor.storage.schema import Piece
from fademon.monitor.storage.store import insert_piece
from support.history import Recorder
from support.host import host_on, stored_payloads
from support.processes import fademon, repeating, run, wait_for
from support.scripted_board import ScriptedBoard

LINKS = [f"link-{number}" for number in range(10)]


def fill(data_dir, blocks, megabytes):
    """With copies of real blocks, under a name that retention does not know."""
    recorder = Recorder(data_dir)
    recorder.play(blocks)
    pieces = itertools.cycle(Piece(*row) for row in recorder.rows("SELECT * FROM pieces"))
    starts_us = itertools.count(0, 500_000)
    while recorder.store.path.stat().st_size < megabytes * 1e6:
        with recorder.store.file.writing() as database:
            for start_us in itertools.islice(starts_us, 1000):
                span = {"start_us": start_us, "end_us": start_us + 500_000}
                insert_piece(database, next(pieces)._replace(link="old", **span))
    recorder.store.close()


def play_next(board, tallies_to_come):
    tally = next(tallies_to_come)
    for link in LINKS:
        board.play([tally], link)


def bench(folder, megabytes):
    blocks = list(itertools.islice(tallies("large-tap"), 20))
    fill(folder / "data", blocks, megabytes)
    with (
        ScriptedBoard() as board,
        host_on(folder, board.address, stderr=subprocess.DEVNULL) as host,
    ):
        with repeating(BLOCK_S, play_next, board, itertools.cycle(blocks)):
            wait_for(lambda: stored_payloads(host.data_dir, LINKS[-1]), "the host to write")
            for _ in range(3):
                time_a_backup(host, folder / "copy")
        wait_for(
            lambda: all(stored_payloads(host.data_dir, k) == board.sent[k] for k in LINKS), "all"
        )
        fired = [e for e in host.get("/alarms/history") if e["event"] == "fired"]
        print(f"the host stored every block, and {len(fired)} alarms fired")


def time_a_backup(host, copy):
    os.sync()
    before, started_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    run(fademon("backup", copy, "--data-dir", host.data_dir), check=True)
    took_s, after = time.monotonic() - started_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    written_mb = (after.ru_oublock - before.ru_oublock) * 512 / 1e6
    size_mb = (copy / "history.db").stat().st_size / 1e6
    newer = sum(
        len(stored_payloads(host.data_dir, k)) - len(stored_payloads(copy, k)) for k in LINKS
    )
    print(
        f"{size_mb:.0f} MB in {took_s:.1f} s, with {written_mb:.0f} MB written; "
        f"meanwhile the host stored {newer} blocks"
    )
    shutil.rmtree(copy)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--megabytes", type=int, default=1000)
    with tempfile.TemporaryDirectory() as scratch:
        bench(Path(scratch), parser.parse_args().megabytes)
