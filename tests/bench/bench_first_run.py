"""From a fresh clone to the first live plot of `make demo`, with no cached download.

Give commits to compare as arguments. The default is the last one.
"""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect

from support.browser import chromium
from support.processes import running
from support.tools import ROOT

RUNS = 2


def first_run(commit, browser):
    """The seconds to the plot, the longest that nothing was printed, and the megabytes on disk."""
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "-C", clone, "checkout", "--quiet", commit], check=True)
        new_user = dict.fromkeys(["CI", "MAKEFLAGS", "PYTHONPATH"], "") | {"PIP_NO_CACHE_DIR": "1"}
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        demo = ["make", "demo", "ARGS=--no-browser --port 0"]
        printed_s = [time.monotonic()]
        with running(demo, cwd=clone, env=os.environ | new_user, **output) as process:
            for line in process.stdout:
                printed_s.append(time.monotonic())
                if line.startswith("serving on "):
                    break
            with browser.new_page() as page:
                page.goto(f"{line.split()[-1]}/#link")
                expect(page.locator(".scatterlayer .trace").first).to_be_visible()
                plotted_s = time.monotonic() - printed_s[0]
        silent_s = max(b - a for a, b in itertools.pairwise(printed_s))
        used = subprocess.check_output(["du", "-sk", Path(clone, ".venv")]).split()[0]
        return plotted_s, silent_s, int(used) * 1024 / 1e6


def main(commits):
    with chromium() as browser:
        runs = [[first_run(commit, browser) for commit in commits] for _ in range(RUNS)]
    for commit, own in zip(commits, zip(*runs, strict=True), strict=True):
        plotted_s, silent_s, megabytes = zip(*own, strict=True)
        print(
            f"{commit}: first plot after {statistics.median(plotted_s):.0f} s "
            f"({min(plotted_s):.0f} to {max(plotted_s):.0f}), silent for up to "
            f"{statistics.median(silent_s):.0f} s, {max(megabytes):.0f} MB in .venv"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["HEAD"])
