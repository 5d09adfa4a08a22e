"""Finds a board's numeric address, and its latest keys, without making anybody wait.

ZeroMQ would look the name up itself, but for IPv4 alone, for each socket and each attempt, and on
the thread that carries the messages.
"""

from __future__ import annotations

import contextlib
import threading
from dataclasses import replace

from fademon.boards import Board, numeric_host, registered_boards
from fademon_protocol.errors import FademonError

_QUICK_LOOKUP_S = 0.005  # a number, or a name that this computer knows, takes no longer


class Locator:
    """Keeps `located`, the board as a socket should reach it; None until its name has resolved."""

    def __init__(self, board: Board) -> None:
        self.located: Board | None = None
        self.has_looked = False
        self._board = board
        self._registered = self._registration()
        self._lookup: threading.Thread | None = None
        self.look_again()

    def look_again(self) -> None:
        """Starts a lookup, unless one is going. If it fails, the last address stays in use."""
        if not (self._lookup and self._lookup.is_alive()):
            self._lookup = threading.Thread(target=self._look, daemon=True)
            self._lookup.start()
            self._lookup.join(_QUICK_LOOKUP_S)

    def _look(self) -> None:
        registered = self._registration()
        if registered and registered != self._registered:  # it has been deployed again
            self._board = self._registered = registered
        if host := numeric_host(self._board.host):
            self.located = replace(self._board, host=host)
        self.has_looked = True

    def _registration(self) -> Board | None:
        with contextlib.suppress(FademonError):
            for board in registered_boards():
                if self._board.name == board.name or self._board.address == board.address:
                    return board
        return None
