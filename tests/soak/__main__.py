"""Strikes three emulated boards and a host with random faults, then checks the history."""

import argparse
import signal
import sys
import tempfile
from pathlib import Path

from soak.rig import faketime_library
from soak.running import soak


def main():
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if faketime_library() is None:
        sys.exit("libfaketime is missing: install the package libfaketime")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="fademon-soak-"))
    print(f"seed {options.seed}, {options.minutes:g} minutes, in {folder}", flush=True)
    soak(folder, options.seed, 60 * options.minutes)


if __name__ == "__main__":
    main()
