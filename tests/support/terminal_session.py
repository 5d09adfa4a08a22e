"""Runs a command with a terminal of its own, on which keys such as Ctrl-C can be typed."""

import contextlib
import os
import subprocess
import threading
from dataclasses import dataclass

from support.tools import require_tool


@dataclass
class Session:
    process: subprocess.Popen
    keyboard: int
    seen: str = ""  # complete once the block has ended

    def press_ctrl_c(self):
        os.write(self.keyboard, b"\x03")

    def _watch(self):
        with contextlib.suppress(OSError):  # the last process has let go of the terminal
            while shown := os.read(self.keyboard, 4096):
                self.seen += shown.decode(errors="replace")


@contextlib.contextmanager
def typed_at(command, **options):
    keyboard, device = os.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], device)
    own_terminal = [require_tool("setsid", "util-linux"), "--ctty", "--wait"]
    session = Session(subprocess.Popen([*own_terminal, *command], **streams, **options), keyboard)
    os.close(device)
    watcher = threading.Thread(target=session._watch, daemon=True)
    watcher.start()
    try:
        yield session
    finally:
        session.process.kill()
        session.process.wait()
        watcher.join(10)
        os.close(keyboard)
