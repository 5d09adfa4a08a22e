"""The driver for the stock bitstream: 2.5 MS/s from a ring in DDR memory."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from fademon_edge.board import registers
from fademon_edge.board.calibration import read_calibration
from fademon_edge.board.identity import identify, read_eeprom, wait_out_load
from fademon_edge.board.laps import LapTracker
from fademon_edge.board.memory import NotReadyError, Region, Window, reserved_region
from fademon_edge.board.registers import CLIP_COUNTS, RATE_HZ, STARTUP_SAMPLES
from fademon_edge.board.scope import STEP_TIMEOUT_S, DisturbedError, Scope
from fademon_edge.board.source import BoardError, Chunk, InputRange
from fademon_protocol.errors import InputError

MAX_READ_SAMPLES = 500_000  # of each input
_IN_FLIGHT_SAMPLES = 1024  # the pointer moves before its words reach memory
_RING_ALIGNMENT_BYTES = 1 << 16  # whole pages, also under an emulator on a host with large ones
_PATIENCE_S = 2.0  # with a writer that rests, or that disagrees with the clock
_MOST_RESTARTS = 5
_RESTART_WINDOW_S = 60


class StockSource:
    """The `Source` for the stock bitstream, at 2.5 MS/s. The FPGA is untouched until `start`.

    `gains` are by input, and take the place of the EEPROM's.
    """

    name = "stock"

    def __init__(
        self,
        root: Path,
        inputs: dict[int, InputRange],
        clock: Callable[[], float] = time.monotonic,
        register_base: int = registers.BASE,
        gains: dict[int, float] | None = None,
    ) -> None:
        if not inputs or set(inputs) - {1, 2} or set(inputs.values()) - {"LV", "HV"}:
            raise InputError(f"cannot acquire {inputs}: choose input 1, 2 or both, on LV or HV")
        self._root, self._clock, self._register_base = root, clock, register_base
        eeprom = read_eeprom(root)
        self.identity = identify(root, eeprom)
        self.identity.require_supported()
        self.formats = {}
        for number, jumpers in sorted(inputs.items()):
            found = read_calibration(eeprom, number, jumpers, (gains or {}).get(number))
            self.formats[number] = replace(found.for_adc_codes(RATE_HZ), clip_counts=CLIP_COUNTS)
        region = reserved_region(root)
        size = region.size // len(inputs) // _RING_ALIGNMENT_BYTES * _RING_ALIGNMENT_BYTES
        self._rings = {n: Region(region.start + i * size, size) for i, n in enumerate(self.formats)}
        self._ring_samples = size // 2
        self._safe_samples = self._ring_samples * 15 // 16  # the rest allows for clock error
        self.ring_s = self._safe_samples / RATE_HZ
        self._faults: list[str] = []
        self._restarts_s: deque[float] = deque(maxlen=_MOST_RESTARTS)
        self._held: ExitStack | None = None

    def start(self) -> None:
        """Takes the board for this process and starts the FPGA's writer, or raises BoardError."""
        with ExitStack() as held:
            window = Window(self._root, self._register_base, registers.SPAN, exclusive=True)
            held.callback(window.close)
            self._inputs = [
                (
                    number,
                    held.enter_context(closing(Window(self._root, *ring))),
                    np.empty(MAX_READ_SAMPLES, np.int16),
                )
                for number, ring in self._rings.items()
            ]
            self._scope = Scope(self._root, window, self._rings, self._clock)
            held.callback(self._scope.disarm)
            self._arm()
            self._position_shift = -STARTUP_SAMPLES  # from the FPGA's count to a chunk's position
            self._held = held.pop_all()

    def read(self) -> list[Chunk]:
        """The samples that have arrived, as int16 counts. A disturbed writer is restarted."""
        if self._held is None:
            raise BoardError("the board is not acquiring: start it first")
        try:
            return self._read()
        except (DisturbedError, NotReadyError) as fault:
            self._recover(str(fault).partition(": ")[0], isinstance(fault, NotReadyError))
            return []

    def take_faults(self) -> list[str]:
        """One line for each fault mended since the last call."""
        faults, self._faults = self._faults, []
        return faults

    def stop(self) -> None:
        """Stops the writer and releases the board. It is safe to call twice."""
        held, self._held = self._held, None
        if held is not None:
            held.close()

    def _arm(self) -> None:
        self._scope.arm()
        counted = self._scope.poll()[1]
        written = counted[0] if counted else 0
        self._laps = LapTracker(self._ring_samples, RATE_HZ, written // 4 * 4, self._clock())
        self._cursor = STARTUP_SAMPLES  # the next sample to hand out, by the FPGA's count
        self._doubted_since_s: float | None = None

    def _read(self) -> list[Chunk]:
        laps, cursor = self._laps, self._cursor
        written_before = laps.written
        agrees = self._observe()
        if agrees and laps.written > written_before:
            self._doubted_since_s = None
        else:
            self._doubt(agrees)
        count = min(laps.written - _IN_FLIGHT_SAMPLES - cursor, MAX_READ_SAMPLES)
        if not agrees or count <= 0 or self._skip_if_overwritten():
            return []
        chunks = []
        for number, ring, buffer in self._inputs:
            samples = buffer[:count]
            ring.copy_ring(cursor % self._ring_samples * 2, samples)
            chunks.append(Chunk(number, cursor + self._position_shift, samples))
        if not self._observe() or self._skip_if_overwritten():
            return []
        self._cursor += count
        self._doubted_since_s = None
        return chunks

    def _observe(self) -> bool:
        """Look at the FPGA, and say whether what it shows can be believed."""
        indices, counted = self._scope.poll()
        return self._laps.observe(self._clock(), indices, counted)

    def _skip_if_overwritten(self) -> bool:
        """Resuming at the pointer, not at the oldest sample, buys a whole ring to catch up in."""
        laps = self._laps
        if max(laps.written, laps.scheduled(self._clock())) - self._cursor <= self._safe_samples:
            return False
        self._cursor = laps.written
        return True

    def _doubt(self, agrees: bool) -> None:
        now_s = self._clock()
        if self._doubted_since_s is None:
            self._doubted_since_s = now_s
        elif now_s - self._doubted_since_s > _PATIENCE_S:
            raise DisturbedError(
                "the DDR writer stalled"
                if agrees
                else "the DDR writer fell out of step with the clock or the sample counter"
            )

    def _recover(self, fault: str, may_be_loading: bool) -> None:
        """Start the writer afresh. The clock measures the gap, as the FPGA's count starts over."""
        now_s, restarts_s = self._clock(), self._restarts_s
        if len(restarts_s) == _MOST_RESTARTS and now_s - restarts_s[0] < _RESTART_WINDOW_S:
            self.stop()
            raise BoardError(
                f"{fault}, after {_MOST_RESTARTS} other faults within a minute: "
                "stop whatever else uses the FPGA, and check the ADC clock"
            )
        restarts_s.append(now_s)
        old_laps, old_cursor = self._laps, self._cursor
        try:
            self._arm_when_ready(now_s + STEP_TIMEOUT_S, may_be_loading)
        except BoardError as error:
            self.stop()
            raise BoardError(f"{fault}, and restarting failed because {error}") from None
        now_s = self._clock()
        restarted_at = old_laps.scheduled(now_s) - self._laps.scheduled(now_s)
        self._position_shift += max(restarted_at, old_cursor)
        self._faults.append(f"{fault}; acquisition was restarted")

    def _arm_when_ready(self, deadline_s: float, may_be_loading: bool) -> None:
        while True:
            if may_be_loading:
                wait_out_load(self._root)
            try:
                return self._arm()
            except (DisturbedError, NotReadyError):
                if self._clock() > deadline_s:
                    raise
                may_be_loading = True
