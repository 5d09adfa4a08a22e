"""Runs the stock bitstream's oscilloscope block as an endless DDR writer, and watches over it."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from fademon_edge.board import registers as reg
from fademon_edge.board.calibration import PASS_THROUGH
from fademon_edge.board.identity import require_stock_housekeeping, require_stock_name
from fademon_edge.board.memory import Region, Window
from fademon_edge.board.source import BoardError

STEP_TIMEOUT_S = 5.0
_STOP_TIMEOUT_S = 1.0
_REMEDY = "load the stock bitstream again (overlay.sh v0.94), or reboot the board"


class DisturbedError(BoardError):
    """The writer is no longer as it was set up. Setting it up again may mend that."""


class Scope:
    """The stock bitstream's oscilloscope block, set up to write each input into a ring for ever.

    `rings` are by input, and of one size.
    """

    def __init__(
        self,
        root: Path,
        window: Window,
        rings: dict[int, Region],
        clock: Callable[[], float],
    ) -> None:
        self._root, self._window, self._rings, self._clock = root, window, rings, clock
        self._settings = _settings(rings)
        self._neutral = _neutral_correction(rings)
        self._enables = {reg.INPUTS[n].enable: int(n in rings) for n in reg.INPUTS}
        self._writing = sum(reg.WRITING[n] for n in rings)
        self._watched = [reg.DESIGN_ID, *self._settings, *self._neutral, *self._enables]
        self._as_armed: list[int] = []
        pointers = [reg.INPUTS[n].pointer for n in rings]
        self._load_pointers = window.loader(pointers)
        # Settings come last, so that they vouch for every sample behind the pointers.
        self._load_all = window.loader(
            [reg.SAMPLE_COUNT, *pointers, reg.SAMPLE_COUNT, reg.WRITER_STATE, *self._watched]
        )

    def arm(self) -> None:
        """Start writing each ring from its beginning."""
        self._require_stock_design()
        self._reset(STEP_TIMEOUT_S)
        # These are not read back: older releases lack the registers.
        self._store({reg.TRIGGER_UNLOCK: 1, **self._neutral})
        self._store_and_verify(self._settings)
        self._store_and_verify(self._enables)  # only now that the addresses are known to be right
        self._reset(STEP_TIMEOUT_S)
        starts = [ring.start for ring in self._rings.values()]
        self._confirm("take the ring's address", lambda: self._load_pointers() == starts)
        self._window.store(reg.CONTROL, reg.ARM)
        self._confirm("start writing", self._has_started)
        self._as_armed = self._window.loader(self._watched)()

    def disarm(self) -> None:
        """Stop the writer, unless the FPGA is beyond reach or no longer ours to write to."""
        with contextlib.suppress(BoardError):
            self._require_stock_design()
            try:
                self._reset(_STOP_TIMEOUT_S)
            finally:
                self._store(dict.fromkeys(self._enables, 0))

    def poll(self) -> tuple[list[int], tuple[int, int] | None]:
        """Each ring's write index in samples, and the sample count around that, or None."""
        words = self._load_all()
        count = len(self._rings)
        state, watched = words[count + 2], words[count + 3 :]
        if watched != self._as_armed or state & self._writing != self._writing:
            raise DisturbedError(self._what_changed(watched))
        indices = []
        for pointer, (start, size) in zip(words[1:], self._rings.values(), strict=False):
            if not 0 <= pointer - start <= size or pointer % reg.WORD_BYTES:
                raise DisturbedError(f"the write pointer left the ring, to {pointer:#x}")
            indices.append((pointer - start) % size // 2)
        counted = words[0], words[count + 1]
        return indices, None if counted[1] == reg.SATURATED else counted

    def _what_changed(self, watched: list[int]) -> str:
        now = dict(zip(self._watched, watched, strict=True))
        if reg.UNLOCKED in watched:
            return "the ADC clock was unlocked"
        if not any(now[reg.INPUTS[n].ring_first] for n in self._rings):
            return "the FPGA was reloaded"
        for (offset, value), before in zip(now.items(), self._as_armed, strict=True):
            if value != before:
                return (
                    f"another program changed register {offset:#x} from {before:#x} to {value:#x}"
                )
        return "the DDR writer was stopped"

    def _require_stock_design(self) -> None:
        require_stock_name(self._root)
        require_stock_housekeeping(self._root, self._window)

    def _has_started(self) -> bool:
        writing = self._window.load(reg.WRITER_STATE) & self._writing == self._writing
        return writing and self._window.load(reg.SAMPLE_COUNT) > 0

    def _reset(self, timeout_s: float) -> None:
        load = self._window.loader([reg.CONTROL, reg.WRITER_STATE, reg.SAMPLE_COUNT])

        def has_stopped() -> bool:
            control, state, count = load()
            return not (control & (reg.ARM | reg.RESET) or state & self._writing or count)

        self._window.store(reg.CONTROL, reg.RESET)
        self._confirm("reset", has_stopped, timeout_s)

    def _store(self, values: dict[int, int]) -> None:
        for offset, value in values.items():
            self._window.store(offset, value)

    def _store_and_verify(self, values: dict[int, int]) -> None:
        self._store(values)
        for offset, value in values.items():
            found = self._window.load(offset)
            if offset == reg.AVERAGING:
                found &= 0xFF  # from OS 2.07 the next byte shows input 2
            elif offset == reg.TRIGGER_SOURCE:
                found &= reg.TRIGGER_SOURCE_BITS
            if found != value:
                raise BoardError(
                    f"register {offset:#x} reads {found:#x} after writing {value:#x}, "
                    f"so this is a foreign bitstream: {_REMEDY}"
                )

    def _confirm(
        self, step: str, done: Callable[[], bool], timeout_s: float = STEP_TIMEOUT_S
    ) -> None:
        deadline_s = self._clock() + timeout_s
        while True:
            expired = self._clock() > deadline_s  # read first, in case we are frozen in between
            if done():
                return
            if expired:
                raise BoardError(f"the FPGA did not {step} within {timeout_s:g} s: {_REMEDY}")
            time.sleep(0.002)


def _settings(rings: dict[int, Region]) -> dict[int, int]:
    """The equaliser passes the signal through, since on OS 2.07 it would hide deep fades."""
    values = {
        reg.LOOPBACK: 0,
        reg.TRIGGER_SOURCE: 0,
        reg.DECIMATION: reg.DECIMATION_RATIO,
        reg.AVERAGING: 1,
    }
    for number, ring in rings.items():
        at = reg.INPUTS[number]
        values |= {
            at.aa: PASS_THROUGH.aa,
            at.bb: PASS_THROUGH.bb,
            at.kk: PASS_THROUGH.kk,
            at.pp: PASS_THROUGH.pp,
            at.ring_first: ring.start,
            at.ring_last: ring.start + ring.size - reg.WORD_BYTES,
            at.trigger_delay: 1,
        }
    return values


def _neutral_correction(rings: dict[int, Region]) -> dict[int, int]:
    """Calibration is applied in software, because the sign of the FPGA's differs by version."""
    values = {reg.EQUALISER_BYPASS: 0}
    for number in rings:
        values |= {reg.INPUTS[number].offset: 0, reg.INPUTS[number].gain: reg.UNIT_GAIN}
    return values
