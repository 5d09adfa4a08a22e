"""Puts the unit in place and starts it, or takes it away, through systemctl and loginctl."""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
from pathlib import Path

from fademon.systemd.account import Account
from fademon.systemd.unit import FIRST_LINE, TOKEN_FILE, UNIT
from fademon_edge.atomic_write import write_whole
from fademon_protocol.errors import FademonError, InputError

SYSTEM_UNITS = Path("/etc/systemd/system")


class Manager:
    """The systemd that runs an account's service: the system's, or the user's own."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._scope = [] if account.is_system else ["--user"]
        self._user_units = account.home / ".config/systemd/user"
        self._folder = SYSTEM_UNITS if account.is_system else self._user_units

    @property
    def unit_path(self) -> Path:
        """Where the unit is, or will be."""
        return self._folder / UNIT

    @property
    def token_path(self) -> Path:
        """The file beside it that holds FADEMON_TOKEN, if there is one."""
        return self._folder / TOKEN_FILE

    @property
    def log_command(self) -> str:
        """What to type to read the service's log."""
        return " ".join(["journalctl", *self._scope, "--unit", "fademon"])

    def reach(self) -> None:
        """Raises FademonError unless this systemd answers. Learns where it looks for units."""
        remedy = "run `fademon serve` from this system's own service manager"
        if not self._account.is_system:
            remedy = f"log in directly and not through su, or use sudo; with no systemd, {remedy}"
        environment = self._systemctl("show-environment", remedy=remedy)
        # Its own setting counts, and not the shell's.
        moved = re.search(r"(?m)^XDG_CONFIG_HOME=(/.*)", environment)
        if moved and not self._account.is_system:
            self._folder = Path(moved[1], "systemd/user")

    def stored_token(self) -> str | None:
        """The token of an earlier install."""
        found = re.search(r"(?m)^FADEMON_TOKEN=(.+)", _read(self.token_path) or "")
        return found[1] if found else None

    def install(self, text: str, token: str | None) -> Path | None:
        """Starts the service, now and at each boot. If a step fails, it puts back what was there.

        Gives the path at which it has kept a unit that somebody else wrote.
        """
        self._refuse_second_unit()
        if not self._account.is_system:
            self._linger()
        earlier_text, earlier_token = _read(self.unit_path), self.stored_token()
        kept = None
        if earlier_text and not earlier_text.startswith(FIRST_LINE):
            kept = self._folder / f"{UNIT}.old"
            write_whole(kept, earlier_text, mode=0o600)  # it may hold a token
        earlier_mode = self.unit_path.stat().st_mode & 0o777 if earlier_text else 0
        try:
            self._write(text, token)
            self._systemctl("daemon-reload")
            self._systemctl("enable", UNIT)
            self._systemctl("restart", UNIT, remedy=f"`{self.log_command}` says why")
        except FademonError as error:
            try:
                if earlier_text:
                    self._write(earlier_text, earlier_token, earlier_mode)
                    self._systemctl("daemon-reload")
                    self._systemctl("restart", "--no-block", UNIT)
                else:
                    with contextlib.suppress(FademonError):  # it may never have been enabled
                        self._systemctl("disable", "--now", UNIT)
                    self._remove()
            except FademonError:
                raise error from None
            outcome = "The earlier unit is back" if earlier_text else "No unit is left"
            raise FademonError(f"{error}. {outcome}") from None
        return kept

    def uninstall(self) -> bool:
        """Stops the service and removes its files. Says whether there was one."""
        if not self.unit_path.exists():
            self._refuse_second_unit()
            return False
        self._systemctl("disable", "--now", UNIT)
        self._remove()
        return True

    def _refuse_second_unit(self) -> None:
        """Two would fight over the port and the history, and one would fail for ever."""
        if self._account.is_system:
            other, how = self._user_units / UNIT, "without sudo"
            is_there = os.path.lexists(other)  # which is false where root may not look, as on NFS
        else:
            other, how = SYSTEM_UNITS / UNIT, "with sudo"
            is_there = False
            with contextlib.suppress(FademonError):
                is_there = f"User={self._account.name}" in (_read(other) or "").splitlines()
        if is_there:
            raise InputError(
                f"{other} runs fademon for {self._account.name}: "
                f"remove it by running `fademon service uninstall` {how}"
            )

    def _linger(self) -> None:
        """Without this, a user's services start at login and end at logout."""
        name = self._account.name
        with contextlib.suppress(FademonError):  # asked first, since turning it on may be denied
            if _run(["loginctl", "show-user", name, "--property=Linger"], "") == "Linger=yes":
                return
        remedy = f"run `sudo loginctl enable-linger {name}`, and install again"
        _run(["loginctl", "enable-linger", name], remedy)

    def _write(self, text: str, token: str | None, mode: int = 0o644) -> None:
        if token:
            write_whole(self.token_path, f"FADEMON_TOKEN={token}\n", mode=0o600)
        else:
            _delete(self.token_path)
        write_whole(self.unit_path, text, mode)

    def _remove(self) -> None:
        _delete(self.unit_path)
        _delete(self.token_path)
        self._systemctl("daemon-reload")

    def _systemctl(self, *arguments: str, remedy: str = "mend that, and try again") -> str:
        return _run(["systemctl", *self._scope, *arguments], remedy)


def _run(command: list[str], remedy: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise FademonError(f"cannot run {command[0]}: {error.strerror}; {remedy}") from None
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0].rstrip(".") or f"status {done.returncode}"
        raise FademonError(f"`{' '.join(command)}` failed: {cause}; {remedy}")
    return done.stdout.strip()


def _read(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FademonError(f"cannot read {path}: {error.strerror}; check its owner") from None


def _delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise FademonError(f"cannot remove {path}: {error.strerror}; check its owner") from None
