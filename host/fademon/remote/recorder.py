"""Saves a link's raw samples while the board goes on monitoring."""

from __future__ import annotations

import math
import os
import secrets
import shutil
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

import zmq

from fademon.boards import Board, connect
from fademon.captures.sidecar import Sidecar, sidecar_path
from fademon.remote.listening import Heard, listen
from fademon.remote.raw_file import RawFile
from fademon_protocol import wire
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.messages import RawMessage
from fademon_protocol.packing import DecodeError

_PATIENCE_S = 15
_SAMPLE_BYTES = {"<i2": 2, "<f4": 4}


class Recorder:
    """Saves `seconds` of one link's raw samples as a new WAV file with its sidecar.

    It starts as a block does, so that the file lines up with the live tallies.
    """

    def __init__(self, board: Board, link: str | None, seconds: float, path: Path) -> None:
        if not 1e-3 <= seconds < 1e6:
            raise InputError(f"--seconds is {seconds:g}: give a number from 0.001 to a million")
        _require_new_wav(path)
        self._board, self._path = board, path
        self.link, self._heard = _choose_link(listen(board, 0, _PATIENCE_S), link)
        self.rate_hz = self._heard.blocks[-1].tally.settings.input_rate_hz
        self.wanted = max(1, round(seconds * self.rate_hz))
        self.file: RawFile | None = None

    def run(self, should_stop: Callable[[], bool], progress: Callable[[int], None]) -> None:
        """Records until it is complete or `should_stop` says so.

        `progress` is told of the samples passed. Whatever ends it, what has been saved stays
        readable.
        """
        try:
            with ExitStack() as cleanup:
                for message in cleanup.enter_context(closing(self._messages(should_stop))):
                    self.file = self.file or cleanup.enter_context(closing(self._open(message)))
                    before = self.file.position
                    is_complete = self._save(self.file, message)
                    progress(self.file.position - before)
                    if is_complete:
                        return
        except OSError as error:
            raise FademonError(
                f"writing {self._path} failed ({error.strerror}): use another disk"
            ) from None

    def _save(self, file: RawFile, message: RawMessage) -> bool:
        """Whether the recording is complete."""
        if message.header.boot != file.sidecar.boot:
            raise FademonError(
                "the board's daemon restarted, which ends a recording: start another"
            )
        width, end = _SAMPLE_BYTES[message.sample_type], file.sidecar.first_position + self.wanted
        message_end = message.position + len(message.samples) // width
        first, last = min(max(message.position, file.position), end), min(message_end, end)
        if first <= last:  # with no samples between them, a gap may still run to the end
            skipped, taken = first - message.position, last - message.position
            file.append(first, message.samples[skipped * width : taken * width])
        return message_end >= end

    def _open(self, message: RawMessage) -> RawFile:
        needed = self.wanted * _SAMPLE_BYTES[message.sample_type]
        if needed > (free := shutil.disk_usage(self._path.parent).free):
            raise InputError(
                f"{self._path} needs {needed / 1e9:.3g} GB and {free / 1e9:.3g} GB is free: "
                "lower --seconds, or use another disk"
            )
        block = self._heard.blocks[-1]
        block_samples = round(block.block_s * message.rate_hz)
        low, high = message.low_clip_counts, message.high_clip_counts
        sidecar = Sidecar(
            id=secrets.token_hex(8),
            link=self.link,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            boot=message.header.boot,
            first_position=math.ceil(message.position / block_samples) * block_samples,
            rate_hz=message.rate_hz,
            volts_per_count=message.volts_per_count,
            offset_counts=message.offset_counts,
            clip_counts=None if low is None or high is None else (low, high),
            calibration=self._heard.reports[-1].calibration,
            receiver=message.receiver,
            cutoff_hz=block.tally.settings.cutoff_hz,
            filter_shape=block.tally.settings.filter_shape,
        )
        return RawFile(self._path, sidecar, message.sample_type)

    def _messages(self, should_stop: Callable[[], bool]) -> Generator[RawMessage, None, None]:
        with zmq.Context() as context, connect(context, self._board) as socket:
            socket.subscribe(wire.topic("raw", self.link))
            heard_s = time.monotonic()
            while not should_stop():
                if socket.poll(100):
                    if message := _raw_message(socket.recv_multipart()):
                        heard_s = time.monotonic()
                        yield message
                elif time.monotonic() - heard_s > _PATIENCE_S:
                    raise FademonError(
                        f"no samples from {self._board.address} for {_PATIENCE_S} s: "
                        "try `fademon doctor`"
                    )


def _raw_message(frames: list[bytes]) -> RawMessage | None:
    """One that cannot be read becomes a gap."""
    try:
        message = wire.decode(frames)
    except DecodeError:
        return None
    if isinstance(message, RawMessage) and message.sample_type in _SAMPLE_BYTES:
        return message
    return None


def _require_new_wav(path: Path) -> None:
    if path.suffix.lower() != ".wav":
        raise InputError(f"{path} would hold a WAV: end its name in .wav")
    for taken in (path, sidecar_path(path)):
        if os.path.lexists(taken):
            raise InputError(f"{taken} exists, and is never overwritten: choose another name")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"cannot write in {path.parent}: choose another folder")


def _choose_link(links: dict[str, Heard], name: str | None) -> tuple[str, Heard]:
    if name is None and len(links) == 1:
        (name,) = links
    if name is None or name not in links:
        raise InputError(f"the board's links are {sorted(links)}: choose one with --link")
    return name, links[name]
