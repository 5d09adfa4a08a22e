"""Reads and changes a deployed board's settings, over ssh."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from fademon import boards
from fademon.boards import Board
from fademon.remote.deploying import Access, Say, reached_at
from fademon.remote.facts import EDGE, last_line_as
from fademon.remote.listening import Heard, listen
from fademon.remote.settings_text import with_changes
from fademon.remote.ssh import Ssh
from fademon_protocol.alarms import parse_rule
from fademon_protocol.errors import FademonError, InputError

_LISTEN_S = 2
_PATIENCE_S = 30


class Settings(BaseModel):
    """A board's configuration file, as `fademon-edge settings` prints it."""

    text: str
    digest: str
    tables: dict[str, Any] | None = None  # the settings in force; None if the file is refused
    problem: str | None = None  # why it is refused

    def lines(self) -> Iterator[str]:
        """Every setting in force, under the name that `fademon configure --set` takes."""
        for name, table in (self.tables or {}).items():
            if name == "rules":
                for rule in map(parse_rule, table):
                    yield f"rule {rule.name}: {rule.describe() if rule.enabled else 'disabled'}"
            elif isinstance(table, str):
                yield f"{name} = {json.dumps(table)}"
            else:
                for entry in table if isinstance(table, list) else [table]:
                    for key, value in entry.items():
                        yield f"{name}.{key} = {json.dumps(value, ensure_ascii=False)}"
                    yield ""

    def changed(self, changes: dict[str, Any], link: str | None) -> str:
        """The file's text with each TABLE.KEY set, or removed for None. `links` means that link."""
        if link is None and not any(key.startswith("links.") for key in changes):
            return with_changes(self.text, changes)
        index = self._link_index(link)
        present = (self.tables or {})["links"][index]
        is_moved = any(
            str(changes.get(f"links.{key}", present[key])).upper() != str(present[key])
            for key in ("input", "range")
        )
        for key in ("calibration_gain", "dark_v"):
            if is_moved and key in present and f"links.{key}" not in changes:
                raise InputError(
                    f"the link's {key} holds only for input {present['input']} on "
                    f"{present['range']}: give a new one too, or add --unset links.{key}"
                )
        return with_changes(self.text, changes, index)

    def _link_index(self, name: str | None) -> int:
        if self.tables is None:
            raise InputError(f"{self.problem}. Mend that with --edit")
        names = [link["name"] for link in self.tables["links"]]
        if name is None and len(names) == 1:
            return 0
        if name not in names:
            raise InputError(f"the board's links are {names}: choose one with --link")
        return names.index(name)


def read_settings(ssh: Ssh) -> Settings:
    """The board's present configuration."""
    return last_line_as(Settings, ssh.run(EDGE, "settings", doing="reading the settings"))


def apply_settings(ssh: Ssh, board: Board, old: Settings, text: str, say: Say) -> dict[str, Heard]:
    """Has the board check the text and restart with it, and gives what each link then sends.

    If the monitor does not come up, or new network settings put it out of this computer's reach,
    the old settings are put back. A board that was not deployed from here is not listened to.
    """
    if not text.strip():
        raise InputError("the new settings are empty, so nothing was changed: check the file")
    is_ours = board in boards.registered_boards()
    say("checking the settings, and restarting the monitor; its history will show a gap")
    access = _send(ssh, text, old.digest, is_ours)
    if not is_ours:
        return {}
    reached = reached_at(board, board.host, access)
    try:
        links = listen(reached, _LISTEN_S, _PATIENCE_S)
    except FademonError as error:
        new = read_settings(ssh)
        if not old.tables or (reached == board and _network(new) == _network(old)):
            raise FademonError(
                f"the new settings are in force, but there are {error}: run `fademon doctor`"
            ) from None
        _send(ssh, old.text, new.digest, is_ours=False)
        raise FademonError(
            f"with the new [network] settings there were {error}, so the old ones are back in force"
        ) from None
    if reached != board:
        boards.register_board(board.name, reached.address, reached.server_key)
        say(f"the board now answers at {reached.address}; restart any `fademon serve`")
    return links


def _send(ssh: Ssh, text: str, digest: str, is_ours: bool) -> Access:
    command = [EDGE, "configure", f"--digest={digest}"]
    if is_ours:
        command.append(f"--client-key={boards.host_keys().public}")
    feed = json.dumps({"text": text}).encode()
    return last_line_as(Access, ssh.run(*command, feed=feed, doing="changing the settings"))


def _network(settings: Settings) -> tuple[str, int] | None:
    network = (settings.tables or {}).get("network")
    return (network["listen"], network["port"]) if network else None
