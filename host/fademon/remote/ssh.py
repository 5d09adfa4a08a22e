"""Runs commands on a board, through one shared connection of the system's ssh."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from fademon_protocol.errors import FademonError, InputError

_SSH_FAILED = 255
_REMEDIES = {
    "resolve": "check the name on the board's label, or give its IP address",
    "Permission denied|authentication failures": "log in as root; the factory password is root",
    "Host key|HOST IDENTIFICATION": "if the SD card was rewritten, run `ssh-keygen -R HOST`",
    "": "check the board's power and cable, and allow it a minute to boot",
}


class Ssh:
    """Runs commands as root on a board, over one login.

    Each argument arrives on the board as it is: none is read as shell text.
    """

    def __init__(self, host: str, control_path: Path) -> None:
        self._host = host
        try:
            program = shlex.split(os.environ.get("FADEMON_SSH", "")) or ["ssh"]
        except ValueError as error:
            raise InputError(f"FADEMON_SSH is no command ({error}): mend its quotes") from None
        self._prefix = [*program, "-l", "root", "-S", str(control_path).replace("%", "%%")]

    def run(self, *command: str, doing: str, feed: bytes = b"") -> str:
        """Runs a command with `feed` as its input, and gives its output.

        `doing` names the step in the error, should it fail.
        """
        with tempfile.TemporaryFile() as errors:
            done = self._ssh(*self._session(command), stderr=errors, input=feed)
            self._require_success(done.returncode, errors, doing)
        return done.stdout.decode(errors="replace")

    def lines(self, *command: str, doing: str) -> Iterator[str]:
        """Runs a command, and yields each line of its output as it comes."""
        with (
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(
                [*self._prefix, *self._session(command)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            ) as process,
        ):
            try:
                for line in process.stdout or ():
                    yield line.decode(errors="replace").rstrip("\r\n")
                self._require_success(process.wait(), errors, doing)
            finally:
                process.terminate()

    def address(self) -> str:
        """The host that ssh connects to, which differs for an alias in its configuration."""
        settings = self._ssh("-G", "--", self._host).stdout.decode(errors="replace")
        found = re.search(r"(?m)^hostname (\S+)", settings)
        return found[1] if found else self._host

    def lend_port(self, port: int) -> int:
        """Returns a port on the board's loopback that leads to that one on ours."""
        forward = f"127.0.0.1:0:127.0.0.1:{port}"
        answer = self._ssh("-O", "forward", "-R", forward, "--", self._host).stdout.strip()
        if not answer.isdigit():
            raise FademonError("the board refuses to forward a port: set AllowTcpForwarding there")
        return int(answer)

    def log_in(self) -> None:
        """Opens the shared connection. This is the only step that may ask for a password."""
        options = ["-M", "-oControlPersist=600", "-oConnectTimeout=30", "-oServerAliveInterval=20"]
        # A file, because the connection's process would hold a pipe open.
        with tempfile.TemporaryFile() as errors:
            quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": errors}
            if self._ssh(*options, "--", self._host, "true", **quiet).returncode:
                reason = _last_line(errors)
                remedy = next(text for sign, text in _REMEDIES.items() if re.search(sign, reason))
                raise FademonError(f"cannot log in to {self._host} ({reason}): {remedy}")

    def log_out(self) -> None:
        """Closes the shared connection."""
        self._ssh("-O", "exit", "--", self._host)

    def _session(self, command: tuple[str, ...]) -> list[str]:
        options = ["-T", "-oControlMaster=no", "-oBatchMode=yes"]
        return [*options, "--", self._host, shlex.join(command)]

    def _ssh(self, *arguments: str, **options: Any) -> subprocess.CompletedProcess[bytes]:
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL} | options
        try:
            return subprocess.run([*self._prefix, *arguments], **options)
        except OSError as error:
            raise FademonError(
                f"cannot run {self._prefix[0]} ({error.strerror}): install OpenSSH's client"
            ) from None

    def _require_success(self, status: int, errors: IO[bytes], doing: str) -> None:
        if status == 0:
            return
        reason = _last_line(errors)
        if status == _SSH_FAILED:
            raise FademonError(f"lost the connection to {self._host} while {doing}: try again")
        if reason.startswith("fademon-edge: "):  # our own words, remedy included
            kind = InputError if status == 2 else FademonError
            raise kind(f"on the board, {reason.removeprefix('fademon-edge: ')}")
        raise FademonError(f"{doing} failed on the board ({reason}): mend that, and try again")


@contextlib.contextmanager
def logged_in(host: str) -> Iterator[Ssh]:
    """An Ssh that is logged in to the host for the length of the block."""
    if os.name == "nt":
        raise FademonError("Windows' ssh cannot share a connection: run this command under WSL")
    # Not under TMPDIR, which may be too long for a socket's name.
    with tempfile.TemporaryDirectory(prefix="fademon-", dir="/tmp") as folder:
        ssh = Ssh(host, Path(folder) / "ssh")
        ssh.log_in()
        try:
            yield ssh
        finally:
            ssh.log_out()


def _last_line(file: IO[bytes]) -> str:
    """Or the first that speaks of an error: a compiler's last line says little."""
    file.seek(0)
    lines = file.read().decode(errors="replace").strip().splitlines() or ["it gave no reason"]
    errors = [line for line in lines if re.search(r"\berror: |^E: ", line)]
    line = errors[0] if errors and not lines[-1].startswith("fademon-edge: ") else lines[-1]
    return "".join(letter for letter in line if letter.isprintable()).strip().rstrip(".")
