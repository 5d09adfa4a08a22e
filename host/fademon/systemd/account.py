"""Whose service it is. Under sudo that is the user who called it, and not root."""

from __future__ import annotations

import contextlib
import os
import pwd
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fademon_protocol.errors import InputError


@dataclass(frozen=True)
class Account:
    """The user as whom the host will run."""

    name: str
    uid: int
    gid: int
    home: Path
    is_system: bool  # the command has root's rights, so the unit is the system's

    @staticmethod
    def of_caller() -> Account:
        """The account that runs this command, or that called sudo to run it."""
        uid = os.geteuid()
        is_system = uid == 0
        if is_system and os.environ.get("SUDO_UID", "").isdecimal():
            uid = int(os.environ["SUDO_UID"])
        try:
            entry = pwd.getpwuid(uid)
        except KeyError:
            raise InputError(f"user {uid} has no account here: run this as one who has") from None
        return Account(entry.pw_name, uid, entry.pw_gid, Path(entry.pw_dir), is_system)

    @contextlib.contextmanager
    def assumed(self) -> Iterator[None]:
        """Takes on the account's home and rights, and the service's working directory.

        So a check finds what the service will find, and leaves no file of root's in that home.
        """
        with contextlib.ExitStack() as undo:
            undo.enter_context(contextlib.chdir("/"))
            if self.uid != os.geteuid():
                undo.callback(os.environ.__setitem__, "HOME", str(Path.home()))
                os.environ["HOME"] = str(self.home)
                undo.callback(os.setgroups, os.getgroups())
                os.initgroups(self.name, self.gid)
                undo.callback(os.setegid, os.getegid())
                os.setegid(self.gid)
                undo.callback(os.seteuid, 0)
                os.seteuid(self.uid)
            yield
