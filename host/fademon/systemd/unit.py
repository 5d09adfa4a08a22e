"""The text of fademon.service. Quoting follows systemd.syntax(7) and systemd.service(5)."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from fademon_protocol.errors import InputError

UNIT = "fademon.service"
TOKEN_FILE = "fademon.env"  # beside the unit
FIRST_LINE = "# Written by `fademon service install`. Add your own lines with `systemctl edit`."


def unit_text(
    command: Sequence[str], environment: Mapping[str, str], user: str | None, *, has_token: bool
) -> str:
    """A system unit that runs as `user`, or with None, a unit for a user's own systemd.

    Raises InputError for a word that no unit can hold.
    """
    # systemd refuses a program with these in its path, and does not read $ there as elsewhere.
    if re.search(r"""["'\\$]""", command[0]):
        command = ["/bin/sh", "-c", 'exec "$0" "$@"', *command]
    manager = "system" if user else "user"
    lines = [
        FIRST_LINE,
        "[Unit]",
        "Description=fademon, the fade monitor",
        "# Never give up, however often it fails.",
        "StartLimitIntervalSec=0",
        "",
        "[Service]",
        "Type=notify",
        *([f"User={user}"] if user else []),
        "WorkingDirectory=/",
        *(f"Environment={_quoted(f'{name}={value}')}" for name, value in environment.items()),
        # Any user can read a unit's Environment. %E is /etc, or the user's ~/.config.
        *([f"EnvironmentFile=%E/systemd/{manager}/{TOKEN_FILE}"] if has_token else []),
        "ExecStart=" + " ".join(_quoted(word).replace("$", "$$") for word in command),
        "# An upgrade may have a large history to migrate.",
        "TimeoutStartSec=15min",
        "Restart=always",
        "RestartSec=2",
        "",
        "[Install]",
        f"WantedBy={'multi-user' if user else 'default'}.target",
    ]
    return "\n".join(lines) + "\n"


def _quoted(word: str) -> str:
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", word):
        raise InputError(
            f"{word!r} has a control character, or is not UTF-8, which systemd refuses: rename it"
        )
    if not re.fullmatch(r"[\w@%+=:,./-]+", word, re.ASCII):
        word = '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
    return word.replace("%", "%%")
