"""Runs a host's commands over one ssh session, for a client that cannot share its connection.

The host sends this file itself, so it needs nothing but Python. Each line in is JSON: a `number`, a
`command` for the shell, and its input as `feed`, in Base64. Each line out is JSON with that number,
and either a `line` of the command's output, or at last its `status` and `errors`.
"""

from __future__ import annotations

import base64
import json
import os
import subprocess
import sys
import tempfile
import threading

READY = "fademon takes commands"

_printing = threading.Lock()


def _answer(number: int, **fields: object) -> None:
    with _printing:
        print(json.dumps({"number": number, **fields}), flush=True)


def _run(number: int, command: str, feed: str) -> None:
    try:
        with tempfile.TemporaryFile() as fed, tempfile.TemporaryFile() as errors:
            fed.write(base64.b64decode(feed))
            fed.seek(0)
            with subprocess.Popen(
                command, shell=True, stdin=fed, stdout=subprocess.PIPE, stderr=errors
            ) as process:
                for line in process.stdout or ():
                    _answer(number, line=line.decode(errors="replace"))
            errors.seek(0)
            status, said = process.returncode, errors.read().decode(errors="replace")
    except (OSError, ValueError) as error:
        status, said = 1, str(error)
    _answer(number, status=status, errors=said)


def main() -> None:
    """Serves until the session closes. As under sshd, a command that still runs is left to end."""
    print(f"\n{READY}", flush=True)  # after whatever the login's own scripts print
    for request in sys.stdin:
        # A thread each, since the host may stop listening to one that has not ended.
        threading.Thread(target=_run, kwargs=json.loads(request), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    main()
