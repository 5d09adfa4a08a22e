"""Which board a command means."""

from __future__ import annotations

from fademon.boards import Board, parse_address, registered_boards, resolve_board
from fademon_protocol.errors import InputError


def find_board(text: str | None) -> Board:
    """With no text, the only board that was deployed from this computer."""
    if text:
        return resolve_board(text.removeprefix("root@"))
    boards = registered_boards()
    if len(boards) != 1:
        names = ", ".join(board.name for board in boards) or "rp-xxxxxx.local, as on its label"
        raise InputError(f"name the board (with make, BOARD=...): {names}")
    return boards[0]


def ssh_host(board: Board) -> str:
    """As the user wrote it, so that their ssh configuration applies."""
    return parse_address(board.name)[0]
