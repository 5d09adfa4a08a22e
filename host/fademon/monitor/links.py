"""All links by name, past and present."""

from __future__ import annotations

import logging
from collections.abc import Collection

from fademon.errors import NotFoundError
from fademon.monitor.link import Link, Outlets

MOST_LINKS_A_BOARD = 128

_log = logging.getLogger(__name__)


class Links:
    """A name belongs to the board that had it first, for as long as that board is followed."""

    def __init__(self, outlets: Outlets, boards: Collection[str]) -> None:
        self._outlets = outlets
        self._boards = boards
        self._by_name: dict[str, Link] = {}
        for cursor, anchors in outlets.store.known_links():
            link = self._by_name[cursor.name] = Link(cursor.name, outlets, cursor, anchors)
            link.followed = cursor.board in boards

    def all(self) -> list[Link]:
        """Those that have had a block, by name."""
        return [link for _, link in sorted(self._by_name.items()) if link.cursor]

    def named(self, name: str) -> Link:
        link = self._by_name.get(name)
        if link is None or link.cursor is None:
            known = ", ".join(repr(link.name) for link in self.all()[:10])
            remedy = f"choose from {known}" if known else "wait for a board's first block"
            raise NotFoundError(f"there is no link {name!r}: {remedy}")
        return link

    def claim(self, board: str, source: str) -> Link:
        """The link that a board calls `source`."""
        for link in self._by_name.values():
            if (link.board, link.source) == (board, source):
                return link
        name = source
        while (holder := self._by_name.get(name)) and holder.board in self._boards:
            name = f"{name}@{board.replace('/', '-')}"
            _log.warning(
                "%s has a link %r already, so %s's is %r", holder.board, source, board, name
            )
        link = self._by_name.get(name) or Link(name, self._outlets)
        link.board, link.source = board, source
        self._by_name = {**self._by_name, name: link}  # readers may be walking the old one
        return link
