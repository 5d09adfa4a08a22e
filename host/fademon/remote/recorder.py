"""Saves a link's raw samples while the board goes on monitoring."""

from __future__ import annotations

import math
import secrets
import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

from fademon.boards import Board
from fademon.captures.sidecar import Sidecar, sidecar_path
from fademon.remote.listening import SAMPLE_BYTES, Heard, listen, raw_messages
from fademon.remote.raw_file import RawFile, require_new_files
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.messages import RawMessage

_PATIENCE_S = 15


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
                messages = raw_messages(self._board, self.link, should_stop)
                for message in cleanup.enter_context(closing(messages)):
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
        width, end = SAMPLE_BYTES[message.sample_type], file.sidecar.first_position + self.wanted
        message_end = message.position + len(message.samples) // width
        first, last = min(max(message.position, file.position), end), min(message_end, end)
        if first <= last:  # with no samples between them, a gap may still run to the end
            skipped, taken = first - message.position, last - message.position
            file.append(first, message.samples[skipped * width : taken * width])
        return message_end >= end

    def _open(self, message: RawMessage) -> RawFile:
        needed = self.wanted * SAMPLE_BYTES[message.sample_type]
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
            cic=message.cic,
            shelf_hz=message.shelf_hz,
        )
        return RawFile(self._path, sidecar, message.sample_type)


def _require_new_wav(path: Path) -> None:
    if path.suffix.lower() != ".wav":
        raise InputError(f"{path} would hold a WAV: end its name in .wav")
    require_new_files(path, sidecar_path(path))


def _choose_link(links: dict[str, Heard], name: str | None) -> tuple[str, Heard]:
    if name is None and len(links) == 1:
        (name,) = links
    if name is None or name not in links:
        raise InputError(f"the board's links are {sorted(links)}: choose one with --link")
    return name, links[name]
