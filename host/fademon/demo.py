"""The whole product on one computer: an emulated board, the real daemon and the host."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from fademon.monitor.config import HostConfig, Web
from fademon.simulation.process import EmulatedBoard
from fademon.web.demo_routes import demo_router
from fademon.web.server import serve
from fademon_edge.operating_system import (
    HANG_UP_SIGNALS,
    OWN_GROUP,
    STOP_SIGNALS,
    interrupt_when_stopped,
)
from fademon_protocol.alarms import parse_rule
from fademon_protocol.errors import FademonError

_EDGE_CONFIG = """
[network]
port = 0

[[links]]
name = "demo"
volts_per_watt = 2500  # made up, like the signal, so that the pages can show power
sent_w = 0.116
"""

# At the dashboard's threshold the paper's small bubbles fade 34 to 39 times a second, and its large
# ones 12 to 18.
_FADE_RATE_RULE = {
    "name": "fade-rate",
    "metric": "lcr_channel_hz",
    "threshold_db": -3,
    "above": 26,
    "clear": 23,
    "window_s": 10,
}
_STOP_TIMEOUT_S = 10

# Each of thermal and shot noise, at 2.5 MS/s. Behind the 5 kHz filter they are 0.5 % of the mean.
NOISE_RMS = 0.055


def simulated_board(scenario: str) -> EmulatedBoard:
    """A board, not yet started, that sees the channel of that name through a noisy receiver."""
    return EmulatedBoard(scenario=scenario, noise_rms=NOISE_RMS, shot_rms=NOISE_RMS)


def run_demo(board: EmulatedBoard, port: int, on_ready: Callable[[str], None]) -> None:
    """Runs the emulated board, a daemon and a host on that port, until a signal ends them.

    `on_ready` is given the dashboard's address. No process and no file is left behind.
    """
    interrupt_when_stopped()
    for number in HANG_UP_SIGNALS:
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGTERM))
    with (
        contextlib.suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="fademon-demo-") as folder,
        board,
        _daemon(board.root, Path(folder)) as address,
    ):
        config = HostConfig(
            boards=(address,),
            data_dir=Path(folder) / "history",
            web=Web(port=port),
            rules=(parse_rule(_FADE_RATE_RULE),),
        )
        serve(config, on_ready, [demo_router(board)])
        for number in STOP_SIGNALS:  # a second Ctrl-C must not cut the clean-up
            signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def _daemon(root: Path, folder: Path) -> Iterator[str]:
    """Gives its address. Should the demo be killed, it ends when the emulated board does."""
    config = folder / "edge.toml"
    config.write_text(_EDGE_CONFIG, encoding="utf-8")
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "fademon_edge", "run", f"--config={config}", f"--root={root}"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        **OWN_GROUP,  # Ctrl-C stops the host first, then this, then the board
    ) as process:
        try:
            assert process.stdout
            if not (line := process.stdout.readline()):
                raise FademonError("the daemon did not start: its reason is above")
            yield line.split()[-1]
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_TIMEOUT_S)
            process.kill()
