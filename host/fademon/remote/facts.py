"""What a board is, and what it has."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from importlib import resources
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from fademon.boards import Board, ssh_host
from fademon.remote.ssh import PYTHON, Ssh, logged_in
from fademon_edge.board.identity import Identity, parse_identity
from fademon_edge.deploy.layout import LAUNCHER
from fademon_protocol.errors import FademonError

EDGE = f"/{LAUNCHER}"

Answer = TypeVar("Answer", bound=BaseModel)

_LEAST_MONITOR = (0, 4)  # the first that takes settings, a date and a request for a report
_LEAST_PYTHON = (3, 10)
_NEEDED = {  # module: its system package, and the oldest version that works
    "numpy": ("python3-numpy", (1, 21)),
    "_cffi_backend": ("python3-cffi-backend", (1, 15)),
    "zmq": ("python3-zmq", (22,)),
}


class Facts(BaseModel):
    """A board's model, software and services, as `fademon_edge.deploy.probe` prints them."""

    machine: str
    python: str
    eeprom: str
    banner: str
    design: str
    modules: dict[str, str]
    headers: str | None
    tools: list[str]
    free_bytes: int
    release: str | None
    has_bitstream: bool
    units: dict[str, dict[str, str]]
    last_words: str

    def describe_supported(self) -> str:
        """The model and the OS, or an error that says why fademon cannot run there."""
        identity = self._identity()
        identity.require_supported()
        if _numbers(self.python) < _LEAST_PYTHON or self.machine != "armv7l":
            raise FademonError(
                f"the board has Python {self.python} on {self.machine}, and fademon needs 3.10 or "
                "later on armv7l: write Red Pitaya OS 2 or 3 to the SD card"
            )
        return f"{identity.model}, OS {identity.os_version or 'unknown'}, Python {self.python}"

    @property
    def missing_packages(self) -> list[str]:
        """The system packages that the daemon needs, and that are absent or too old."""
        return [
            package
            for module, (package, least) in _NEEDED.items()
            if _numbers(self.modules.get(module, "")) < least
        ]

    @property
    def can_compile(self) -> bool:
        """Whether the board has gcc and Python's headers."""
        return "gcc" in self.tools and self.headers is not None

    def require_current_monitor(self) -> None:
        """Raises FademonError unless the board has a monitor that this host can command."""
        if self.release is None:
            raise FademonError("fademon is not installed on the board: run `fademon deploy` first")
        if _numbers(self.release) < _LEAST_MONITOR:
            raise FademonError(
                f"the board has fademon {self.release.partition('-')[0]}, which is too old for "
                "this: run `fademon deploy`, which keeps its settings"
            )

    def _identity(self) -> Identity:
        if not self.eeprom:
            raise FademonError("that machine has no Red Pitaya's EEPROM: check the board's name")
        return parse_identity(bytes.fromhex(self.eeprom), self.banner)


def gather_facts(ssh: Ssh) -> Facts:
    """Runs the probe on the board, which changes nothing there, and gives its answer."""
    probe = resources.files("fademon_edge.deploy").joinpath("probe.py").read_bytes()
    return last_line_as(Facts, ssh.run(PYTHON, "-", "/", feed=probe, doing="running Python"))


@contextlib.contextmanager
def logged_in_to_monitor(board: Board) -> Iterator[Ssh]:
    """An Ssh to a board that has a monitor which this host can command."""
    with logged_in(ssh_host(board)) as ssh:
        gather_facts(ssh).require_current_monitor()
        yield ssh


def last_line_as(model: type[Answer], answer: str) -> Answer:
    """The JSON in the last line of a command's output, which a shell's greeting may precede."""
    try:
        return model.model_validate_json(answer.strip().rpartition("\n")[2])
    except ValidationError:
        raise FademonError(
            f"the board answered {answer[-60:]!r}: check that root's shell runs commands"
        ) from None


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))
