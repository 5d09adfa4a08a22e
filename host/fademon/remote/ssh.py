"""Runs commands on a board, over one login of the system's ssh."""

from __future__ import annotations

import base64
import contextlib
import json
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import IO, Any

from fademon_edge import operating_system
from fademon_edge.deploy import command_server
from fademon_protocol.errors import FademonError, InputError

PYTHON = "/usr/bin/python3"

_SSH_FAILED = 255
_PATIENCE = ["-oConnectTimeout=30", "-oServerAliveInterval=20"]
_LOGOUT_S = 5
_REMEDIES = {
    "resolve": "check the name on the board's label, or give its IP address",
    "Permission denied|authentication failures": "log in as root; the factory password is root",
    "Host key|HOST IDENTIFICATION": "if the SD card was rewritten, run `ssh-keygen -R HOST`",
    "": "check the board's power and cable, and allow it a minute to boot",
}
_NO_FORWARDING = "the board refuses to forward a port: set AllowTcpForwarding there"


class Ssh:
    """Runs commands as root on a board, over one login, which each command's ssh shares.

    Each argument arrives on the board as it is: none is read as shell text.
    """

    def __init__(self, host: str, control_path: Path) -> None:
        self._host = host
        try:
            program = operating_system.split_command(os.environ.get("FADEMON_SSH", "")) or ["ssh"]
        except ValueError as error:
            raise InputError(f"FADEMON_SSH is no command ({error}): mend its quotes") from None
        self._prefix = [*program, "-l", "root", "-S", str(control_path).replace("%", "%%")]

    def run(self, *command: str, doing: str, feed: bytes = b"") -> str:
        """Runs a command with `feed` as its input, and gives its output.

        `doing` names the step in the error, should it fail.
        """
        return "".join(self._output(shlex.join(command), feed, doing))

    def lines(self, *command: str, doing: str) -> Iterator[str]:
        """Runs a command, and yields each line of its output as it comes."""
        return (line.rstrip("\r\n") for line in self._output(shlex.join(command), b"", doing))

    def address(self) -> str:
        """The host that ssh connects to, which differs for an alias in its configuration."""
        found = re.search(r"(?m)^hostname (\S+)", self._ask("-G", "--", self._host))
        return found[1] if found else self._host

    def lend_port(self, port: int) -> int:
        """Returns a port on the board's loopback that leads to that one on ours."""
        answer = self._ask("-O", "forward", "-R", _forward_to(port), "--", self._host).strip()
        if not answer.isdigit():
            raise FademonError(_NO_FORWARDING)
        return int(answer)

    def log_in(self) -> None:
        """Opens the connection, and may ask for a password."""
        master = ["-M", "-oControlPersist=600", *_PATIENCE, "--", self._host, "true"]
        # A file, because the connection's process would hold a pipe open.
        with tempfile.TemporaryFile() as errors:
            quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": errors}
            with self._start(*master, **quiet) as process:
                if process.wait():
                    raise self._refused(_text_of(errors))

    def log_out(self) -> None:
        """Closes the connection."""
        self._ask("-O", "exit", "--", self._host)

    def _output(self, command: str, feed: bytes, doing: str) -> Iterator[str]:
        """Yields the lines that a shell command prints, and raises if it fails."""
        session = ["-T", "-oControlMaster=no", "-oBatchMode=yes", "--", self._host, command]
        with tempfile.TemporaryFile() as fed, tempfile.TemporaryFile() as errors:
            fed.write(feed)
            fed.seek(0)
            with self._start(*session, stdin=fed, stdout=subprocess.PIPE, stderr=errors) as process:
                try:
                    yield from (line.decode(errors="replace") for line in process.stdout or ())
                    self._require_success(process.wait(), _text_of(errors), doing)
                finally:
                    process.terminate()

    def _start(self, *arguments: str, **streams: Any) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen([*self._prefix, *arguments], **streams)
        except OSError as error:
            raise FademonError(
                f"cannot run {self._prefix[0]} ({error.strerror}): install OpenSSH's client"
            ) from None

    def _ask(self, *arguments: str) -> str:
        with self._start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            return process.communicate()[0].decode(errors="replace")

    def _refused(self, errors: str) -> FademonError:
        reason = _last_line(errors)
        remedy = next(text for sign, text in _REMEDIES.items() if re.search(sign, reason))
        return FademonError(f"cannot log in to {self._host} ({reason}): {remedy}")

    def _require_success(self, status: int, errors: str, doing: str) -> None:
        if status == 0:
            return
        reason = _last_line(errors)
        if status == _SSH_FAILED:
            raise FademonError(f"lost the connection to {self._host} while {doing}: try again")
        if reason.startswith("fademon-edge: "):  # our own words, remedy included
            kind = InputError if status == 2 else FademonError
            raise kind(f"on the board, {reason.removeprefix('fademon-edge: ')}")
        raise FademonError(f"{doing} failed on the board ({reason}): mend that, and try again")


class _OneSession(Ssh):
    """For Windows' ssh, which shares no connection: one session carries every command."""

    def __init__(self, host: str) -> None:
        super().__init__(host, Path("none"))  # which also overrides the user's configuration
        self._held = contextlib.ExitStack()
        self._commands = 0

    def lend_port(self, port: int) -> int:
        """A port can be asked for only at a login, so this logs in again."""
        self.log_out()
        self.log_in("-oLogLevel=INFO", "-R", _forward_to(port))
        if not (found := re.search(r"Allocated port (\d+)", _text_of(self._errors))):
            raise FademonError(_NO_FORWARDING)
        return int(found[1])

    def log_in(self, *options: str) -> None:
        start = [PYTHON, "-c", "import json;exec(json.loads(input()))"]
        session = ["-T", *_PATIENCE, *options, "--", self._host, shlex.join(start)]
        server = resources.files("fademon_edge.deploy").joinpath("command_server.py")
        with contextlib.ExitStack() as held:
            self._errors = held.enter_context(tempfile.TemporaryFile("a+b"))
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
            self._process = self._start(*session, **pipes)
            held.callback(self._end)
            self._send(server.read_text(encoding="utf-8"))
            if command_server.READY.encode() not in map(bytes.strip, self._process.stdout or ()):
                status, errors = self._process.wait(), _text_of(self._errors)
                if status != _SSH_FAILED:
                    self._require_success(status, errors, "running Python")
                raise self._refused(errors)
            self._held = held.pop_all()

    def log_out(self) -> None:
        self._held.close()

    def _output(self, command: str, feed: bytes, doing: str) -> Iterator[str]:
        self._commands = number = self._commands + 1
        self._send({"number": number, "command": command, "feed": base64.b64encode(feed).decode()})
        for line in self._process.stdout or ():
            answer = json.loads(line) if line.endswith(b"\n") else {}  # or it was cut short
            if answer.get("number") != number:
                continue
            if "status" in answer:
                self._require_success(answer["status"], answer["errors"], doing)
                return
            yield answer["line"]
        self._require_success(_SSH_FAILED, "", doing)

    def _send(self, request: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # a broken pipe, which the missing answer will show
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()

    def _end(self) -> None:
        try:
            self._process.communicate(timeout=_LOGOUT_S)
        except (subprocess.TimeoutExpired, OSError):
            self._process.kill()
            self._process.wait()


@contextlib.contextmanager
def logged_in(host: str) -> Iterator[Ssh]:
    """An Ssh that is logged in to the host for the length of the block."""
    with contextlib.ExitStack() as held:
        if operating_system.SSH_SHARES_CONNECTIONS:
            # Not under TMPDIR, which may be too long for a socket's name.
            folder = held.enter_context(tempfile.TemporaryDirectory(prefix="fademon-", dir="/tmp"))
            ssh = Ssh(host, Path(folder) / "ssh")
        else:
            ssh = _OneSession(host)
        ssh.log_in()
        held.callback(ssh.log_out)
        yield ssh


def _forward_to(port: int) -> str:
    return f"127.0.0.1:0:127.0.0.1:{port}"


def _text_of(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


def _last_line(text: str) -> str:
    """Or the first that speaks of an error: a compiler's last line says little."""
    lines = text.strip().splitlines() or ["it gave no reason"]
    errors = [line for line in lines if re.search(r"\berror: |^E: ", line)]
    line = errors[0] if errors and not lines[-1].startswith("fademon-edge: ") else lines[-1]
    return "".join(letter for letter in line if letter.isprintable()).strip().rstrip(".")
