"""Strikes three emulated boards and a host with random faults, then checks the history."""

import argparse
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from soak import verdict
from soak.evidence import Evidence
from soak.rig import faketime_library
from soak.running import soak


def main():
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="default: %(default)s")
    parser.add_argument("--check", type=Path, metavar="FOLDER", help="check a run that was kept")
    options = parser.parse_args()
    if options.check:
        sys.exit(0 if _passes(options.check.resolve()) else 1)
    if not (0.5 <= options.minutes <= 1440 and options.seed >= 0):
        parser.error("give 0.5 to 1440 minutes, and a seed of zero or more")
    if faketime_library() is None:
        sys.exit("libfaketime is missing: install the package libfaketime")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="fademon-soak-"))
    print(f"seed {options.seed}, {options.minutes:g} minutes, in {folder}", flush=True)
    soak(folder, options.seed, 60 * options.minutes)
    if not _passes(folder):
        sys.exit(f"the journal, logs and databases are kept in {folder}")
    shutil.rmtree(folder)


def _passes(folder):
    evidence, figures, passes = Evidence(folder), verdict.Figures(), True
    for check in verdict.CHECKS:
        found = verdict.problems(check, evidence, figures)
        title = f"{'FAIL' if found else 'ok  '} {check.__name__.replace('_', ' ')}"
        print(title, *found, sep="\n     ", flush=True)
        passes &= not found
    for name, value in figures.items():
        print(f"{round(value, 3):>18,}  {name}")
    return passes


if __name__ == "__main__":
    main()
