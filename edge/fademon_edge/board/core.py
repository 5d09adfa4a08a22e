"""The driver for fademon's own FPGA core: samples at the counting rate, from block RAM."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fademon_edge.board import core_registers as reg
from fademon_edge.board.calibration import read_calibration
from fademon_edge.board.core_bus import RING_SAMPLES, CoreBus, CoreCounts
from fademon_edge.board.core_settings import FadePin, pin_registers, steps_per_count
from fademon_edge.board.identity import identify, read_eeprom, wait_out_load
from fademon_edge.board.memory import NotReadyError
from fademon_edge.board.registers import ADC_RATE_HZ
from fademon_edge.board.scope import STEP_TIMEOUT_S, DisturbedError
from fademon_edge.board.source import BoardError, Chunk, InputRange

_PATIENCE_S = 10.0  # with no new sample at all; a slow core is no fault

_log = logging.getLogger(__name__)


def core_is_loaded(root: Path) -> bool:
    """Whether the FPGA of the board under `root` holds fademon's core."""
    identify(root, read_eeprom(root)).require_supported()  # before touching any address
    with contextlib.closing(CoreBus(root)) as bus:
        return bus.is_loaded()


class CoreSource:
    """The `Source` for fademon's FPGA core. The FPGA is untouched until `start`.

    Losses come from the core's own count. The clock only times stalls and restarts. `gains` are by
    input, and take the place of the EEPROM's.
    """

    name = "core"

    def __init__(
        self,
        root: Path,
        inputs: dict[int, InputRange],
        clock: Callable[[], float] = time.monotonic,
        ratio: int = reg.DIVIDER_VALUE + 1,
        pin: FadePin | None = None,
        gains: dict[int, float] | None = None,
    ) -> None:
        self._root, self._clock = root, clock
        eeprom = read_eeprom(root)
        self.identity = identify(root, eeprom)
        self.identity.require_supported()
        self._rate_hz = ADC_RATE_HZ / ratio
        self.formats = {}
        for number, jumpers in sorted(inputs.items()):
            found = read_calibration(eeprom, number, jumpers, (gains or {}).get(number))
            form = found.for_adc_codes(self._rate_hz)
            self.formats[number] = replace(form, cic=(reg.CIC_ORDER, ratio))
        self.ring_s = RING_SAMPLES / self._rate_hz
        self.counts = CoreCounts()  # as of the last read
        self._counts_per_step = 1 / steps_per_count(ratio)
        self._settings = {reg.DIVIDER: ratio - 1}
        self._settings |= (
            pin_registers(pin, self.formats[pin.input], ratio) if pin else {reg.PIN: 0}
        )
        self._faults: list[str] = []
        self._bus: CoreBus | None = None

    def start(self) -> None:
        """Takes the board for this process and starts the core, or raises BoardError."""
        self._bus = CoreBus(self._root, exclusive=True)
        self._origin = 0  # the position of the run's first sample
        try:
            self._start_run(self._bus)
        except BoardError:
            self.stop()
            raise

    def read(self) -> list[Chunk]:
        """The samples that have arrived, as float32 counts. A disturbed core is restarted."""
        if self._bus is None:
            raise BoardError("the core is not acquiring: start it first")
        try:
            return self._read(self._bus)
        except (DisturbedError, NotReadyError) as fault:
            cause = str(fault).partition(": ")[0]
            self._restart(self._bus, cause, isinstance(fault, NotReadyError))
            return []

    def take_faults(self) -> list[str]:
        """One line for each fault mended since the last call."""
        faults, self._faults = self._faults, []
        return faults

    def stop(self) -> None:
        """Stops the core and releases the board. It is safe to call twice."""
        bus, self._bus = self._bus, None
        if bus is not None:
            bus.stop_run()
            bus.close()
            if self.counts.samples:
                _log.info("%s", self._describe_counts())

    def _start_run(self, bus: CoreBus) -> None:
        bus.start_run(self._settings, self._clock)
        self.counts = CoreCounts()
        self._advanced_s = self._clock()
        self._waiting_since_s: float | None = None

    def _read(self, bus: CoreBus) -> list[Chunk]:
        now_s = self._clock()
        counts = bus.latch() or self.counts
        end = counts.samples
        first = max(self.counts.samples, end - RING_SAMPLES)
        words = {n: bus.copy(n, first, max(0, end - first)) for n in self.formats}
        written = bus.written(end)
        if end < first:
            raise DisturbedError("another program restarted the core")
        if end == first:
            self._note_no_samples(now_s)
            return []
        self.counts, self._advanced_s, self._waiting_since_s = counts, now_s, None
        intact = max(first, written - RING_SAMPLES)  # the writer may have caught up with the copy
        if intact >= end:
            return []
        return [self._chunk(n, intact, copied[intact - first :]) for n, copied in words.items()]

    def _note_no_samples(self, now_s: float) -> None:
        if self._waiting_since_s is None:
            self._waiting_since_s = now_s
        elif now_s - self._waiting_since_s > _PATIENCE_S:
            raise DisturbedError("the core stalled")

    def _chunk(self, number: int, first: int, words: NDArray[np.uint32]) -> Chunk:
        steps = words.view(np.int32) >> reg.RING_SAMPLE_SHIFT
        counts = (steps * self._counts_per_step).astype(np.float32)
        clipped = int(np.count_nonzero(words & (1 << reg.RING_CLIPPED_BIT)))
        return Chunk(number, self._origin + first, counts, clipped)

    def _restart(self, bus: CoreBus, fault: str, may_be_loading: bool) -> None:
        """The core's count starts over, so here alone the clock measures the gap."""
        end, ended_s = self._origin + self.counts.samples, self._advanced_s
        deadline_s = self._clock() + STEP_TIMEOUT_S
        while True:
            if may_be_loading:
                wait_out_load(self._root)
            try:
                self._start_run(bus)
                break
            except BoardError as error:
                if not isinstance(error, NotReadyError) or self._clock() > deadline_s:
                    self.stop()
                    raise BoardError(f"{fault}, and {error}") from None
                may_be_loading = True
        self._origin = end + round((self._advanced_s - ended_s) * self._rate_hz) + reg.CIC_ORDER
        self._faults.append(f"{fault}; the core was restarted")

    def _describe_counts(self) -> str:
        samples, clips_1, clips_2, crossings, faded = self.counts
        text = f"the core made {samples} samples; the ADC clipped {clips_1} and {clips_2} times"
        if self._settings[reg.PIN]:
            text += f"; the pin saw {crossings} crossings and {faded} faded samples"
        return text
