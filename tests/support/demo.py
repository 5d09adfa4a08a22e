"""Starts the real `fademon demo`."""

import contextlib
import subprocess

import httpx

from support.host import RunningHost
from support.processes import fademon, running


@contextlib.contextmanager
def demo_running(*arguments, command=None, **options):
    """`command` stands in for `fademon`, as for one that is installed elsewhere."""
    command = [*(command or fademon()), "demo", "--no-browser", "--port", "0", *map(str, arguments)]
    with running(command, stdout=subprocess.PIPE, text=True, **options) as process, process.stdout:
        line = process.stdout.readline()
        assert line.startswith("serving on "), "the demo did not start"
        address = line.split()[-1]
        with httpx.Client(base_url=f"{address}/api/v1", timeout=90, trust_env=False) as http:
            yield RunningHost(process, address, None, http)
