"""A recording as an endless signal at the board's rate.

Every weight in the resampling is positive, so no output lies outside the samples around it: the
replay never holds a fade that the recording does not. Gaps are closed up.
"""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fademon.captures import Capture, ReadOptions, open_capture
from fademon.simulation.noise import Samples
from fademon_edge.board.registers import RATE_HZ
from fademon_protocol.errors import FademonError, InputError

Values = NDArray[np.float64]

PEAK_LEVEL = 0.9  # of full scale
_SMOOTHING_S = 0.35e-6  # Gaussian deviation: -0.2 dB at 100 kHz, -33 dB at 1.25 MHz, -84 at 2
_SMOOTHING_DEVIATIONS = 5
_FASTEST_HZ = 1e12


class Replay:
    """A recording, looped at the board's rate.

    It is kept in a temporary file, at 10 MS/s at most.
    """

    def __init__(self, path: str, options: dict[str, Any]) -> None:
        with open_capture(path, ReadOptions(**options)) as capture:
            rate_hz = capture.require_rate()
            if rate_hz > _FASTEST_HZ:
                raise InputError(
                    f"{capture.name}: {rate_hz:g} Hz is too fast to replay: check --rate"
                )
            gain = PEAK_LEVEL / _peak(capture)
            pieces: Iterable[Values] = (piece * gain for piece in _light(capture))
            ratio = max(1, int(rate_hz / (2 * RATE_HZ)))
            if rate_hz > 1.001 * RATE_HZ:  # a board's own recording plays as it is
                pieces = _smoothed(pieces, _SMOOTHING_S * rate_hz, ratio)
            self._store(pieces)
        self._step = rate_hz / ratio / RATE_HZ

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on, as shares of full scale."""
        places = np.arange(position, position + count, dtype=np.float64) * self._step
        first = math.floor(position * self._step)
        end = math.floor((position + count) * self._step) + 2
        known = np.arange(first, end, dtype=np.float64)
        return np.asarray(np.interp(places, known, self._looped(first, end - first)), np.float32)

    def _store(self, pieces: Iterable[Values]) -> None:
        try:
            self._file = _scratch_file()
            weakref.finalize(self, self._file.close)
            for piece in pieces:
                self._file.write(piece.astype(np.float32).data)
            self._file.flush()
        except OSError as error:
            raise FademonError(
                f"cannot keep the replay in {tempfile.gettempdir()} ({error.strerror}): "
                "set TMPDIR, or shorten it with --end"
            ) from None
        self._length: int = self._file.tell() // 4

    def _looped(self, first: int, count: int) -> Samples:
        first %= self._length
        to_end = self._read(first, min(count, self._length - first))
        from_start = self._read(0, min(count - to_end.size, first))
        return np.resize(np.concatenate([to_end, from_start]), count)

    def _read(self, first: int, count: int) -> Samples:
        self._file.seek(4 * first)
        return np.frombuffer(self._file.read(4 * count), np.float32)


def _scratch_file() -> Any:
    return tempfile.TemporaryFile(prefix="fademon-replay-")


def _light(capture: Capture) -> Iterator[Values]:
    for _, values in capture.stretches():
        yield (values.astype(np.float64) - capture.offset) * capture.gain


def _peak(capture: Capture) -> float:
    peak = total = 0.0
    for piece in _light(capture):
        peak, total = max(peak, float(np.abs(piece).max())), total + float(piece.sum())
    if not total > 0:
        raise InputError(
            f"{capture.name}: its mean is not above zero, so there is no light to replay: "
            "check --channel, --unit, --dark and --invert"
        )
    return peak


def _smoothed(pieces: Iterable[Values], deviation: float, ratio: int) -> Iterator[Values]:
    """Every `ratio`th sample after a Gaussian filter whose `deviation` is in samples."""
    reach = math.ceil(_SMOOTHING_DEVIATIONS * deviation)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    weights /= weights.sum()
    pending = np.empty(0)
    for piece in _with_ends_held(pieces, reach):
        pending = np.concatenate([pending, piece])
        if pending.size >= weights.size:
            windows = sliding_window_view(pending, weights.size)[::ratio]
            yield np.einsum("ij,j->i", windows, weights)
            pending = pending[len(windows) * ratio :]


def _with_ends_held(pieces: Iterable[Values], count: int) -> Iterator[Values]:
    for index, piece in enumerate(pieces):
        if index == 0:
            yield np.full(count, piece[0])
        yield piece
    yield np.full(count, piece[-1])
