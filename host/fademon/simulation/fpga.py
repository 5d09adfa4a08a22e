"""The stock bitstream's oscilloscope block, played into a mapped file.

A file has no side effects on write, so commands are found by polling the control register. The
writer keeps to the clock: after a delay it writes what is due, or the last ring's worth of it.
A file cannot hang its reader either, so a read that a board would never answer is a bus error.
"""

from __future__ import annotations

import math
import os
import time
from pathlib import Path

import numpy as np

from fademon.simulation.detector import Detector
from fademon.simulation.frontend import vendor_equaliser
from fademon.simulation.input_path import BYPASSED, Correction, InputPath
from fademon.simulation.settings import FAULTS, PROFILES, BoardSettings
from fademon.simulation.system_files import note_loaded_design
from fademon_edge.board import registers as reg
from fademon_edge.operating_system import IS_LINUX
from fademon_protocol.errors import FademonError, InputError

_PIECE = 1 << 15  # samples made at once
_STALE_CODE = -8000  # what the start-up samples read
_OVERFLOW_SAMPLES = 4000
_VENDOR_DECIMATION = 1024


class Fpga:
    """Plays the FPGA's part in the emulated board's memory: its registers and its ring writer."""

    _armed_s: float | None
    _rings: dict[int, np.ndarray]  # being written, by input
    _paths: dict[int, InputPath]
    _taken: int  # samples from the ADC since arming
    _dropped: int  # of those, lost on the way to the ring
    _count_origin: int  # `_taken` when the sample counter was last cleared

    def __init__(self, root: Path, settings: BoardSettings, detector: Detector) -> None:
        self._root, self._settings, self._detector = root, settings, detector
        self._modern = PROFILES[settings.profile].modern
        self._silent_until_s = math.inf
        self._memory = memory = settings.memory(str(root))
        self._file_bytes = Path(memory.file).stat().st_size
        self._words = self._map(memory.register_base, reg.SPAN).view("<u4")
        self._region = self._map(memory.ring_start, memory.ring_bytes).view("<i2")
        self._load_stock()

    @property
    def position(self) -> int:
        """The next sample's position in the signal, which starts over at each arming."""
        return max(self._taken - reg.STARTUP_SAMPLES, 0)

    def step(self) -> None:
        """Obeys the control register, and writes the samples that are due. Call it every 10 ms."""
        if time.monotonic() >= self._silent_until_s:
            self._load_stock()
        if not self._answering:
            return
        control = self._get(reg.CONTROL)
        self._serve_trigger_lock()
        if control & reg.ARM and self._armed_s is None:
            self._arm()
        elif control & reg.RESET:
            self._reset()
        if self._armed_s is not None and self._rings and self._can_write():
            self._write_what_is_due(self._armed_s)

    def skip(self, seconds: float) -> None:
        """Act as if that long had passed. The driver's clock must be moved on as well."""
        if self._armed_s is not None:
            self._armed_s -= seconds
        self.step()

    def inject(self, fault: str) -> None:
        """Brings about one of FAULTS. Raises InputError for any other."""
        if fault not in FAULTS:
            raise InputError(f"there is no fault {fault!r}: choose from {', '.join(FAULTS)}")
        if fault == "reload" and (silence_s := self._settings.silence_after_load_s):
            self._break("bus-error")
            self._silent_until_s = time.monotonic() + silence_s
        elif fault in ("reload", "mend"):
            self._load_stock()
        elif fault == "expire":
            note_loaded_design(self._root, None)
        elif not self._answering:
            raise InputError(f"cannot inject {fault!r} into a broken FPGA: inject 'mend' first")
        elif fault == "acquire":
            self._leave_as_the_vendors_tool_does()
        elif fault == "registers":
            self._set(reg.INPUTS[1].kk, self._get(reg.INPUTS[1].kk) // 2)
        elif fault == "rearm":
            self._count_origin = self._taken
        elif fault == "stall":
            self._stalled = True
        elif fault == "overflow":
            self._dropped += _OVERFLOW_SAMPLES
            self._taken += _OVERFLOW_SAMPLES
        else:
            self._break(fault)

    def _leave_as_the_vendors_tool_does(self) -> None:
        self._trigger_lock = PROFILES[self._settings.profile].trigger_lock
        self._reset()
        self._set(reg.DECIMATION, _VENDOR_DECIMATION)
        for number, at in reg.INPUTS.items():
            loaded = vendor_equaliser(self._settings, number)
            for offset, value in zip((at.aa, at.bb, at.pp, at.kk), loaded, strict=False):
                self._set(offset, value)

    def _serve_trigger_lock(self) -> None:
        """On a board the lock shows at the very next read. Here it takes until the next step."""
        if self._get(reg.TRIGGER_UNLOCK) & 1:
            self._set(reg.TRIGGER_UNLOCK, 0)
            self._set(reg.TRIGGER_SOURCE, self._get(reg.TRIGGER_SOURCE) & ~self._trigger_lock)
            self._trigger_lock = 0
        elif self._trigger_lock:
            self._set(reg.TRIGGER_SOURCE, self._get(reg.TRIGGER_SOURCE) | self._trigger_lock)

    def _break(self, fault: str) -> None:
        if fault == "foreign":
            note_loaded_design(self._root, "stream_app")
            self._words[:] = 0
        elif fault == "unlock" and self._modern:
            self._words[:] = reg.UNLOCKED
        elif not IS_LINUX:
            raise InputError("only on Linux can a driver meet a bus error: choose another fault")
        elif self._settings.placement is None:
            os.truncate(self._memory.file, reg.BASE)  # a mapping past a file's end raises SIGBUS
        else:
            raise InputError("a bus error would truncate the memory file: choose another fault")
        self._answering = False

    def _load_stock(self) -> None:
        defaults = np.zeros_like(self._words)
        defaults[reg.DESIGN_ID // 4] = reg.STOCK_DESIGN_ID
        defaults[reg.DECIMATION // 4] = 1
        defaults[reg.AVERAGING // 4] = not self._modern
        for at in reg.INPUTS.values():
            defaults[at.kk // 4] = 0xFFFFFF
            defaults[at.gain // 4] = reg.UNIT_GAIN * self._modern
        note_loaded_design(self._root, "v0.94")
        # A waiting driver carries on as soon as it can read the id, so the rest must be ready.
        if Path(self._memory.file).stat().st_size < self._file_bytes:
            with Path(self._memory.file).open("r+b", buffering=0) as file:
                file.seek(reg.BASE)
                file.write(defaults.data)
                file.truncate(self._file_bytes)
        else:
            self._words[1:] = defaults[1:]
            self._words[0] = defaults[0]
        self._answering, self._silent_until_s, self._trigger_lock = True, math.inf, 0
        self._latched = dict.fromkeys(reg.INPUTS, (0, 0))
        self._stop()

    def _stop(self) -> None:
        self._armed_s, self._rings, self._stalled = None, {}, False
        self._taken = self._dropped = self._count_origin = 0

    def _reset(self) -> None:
        self._stop()
        for number, at in reg.INPUTS.items():
            self._latched[number] = self._get(at.ring_first), self._get(at.ring_last)
            self._set(at.pointer, self._get(at.ring_first))
            if not self._modern:  # registers that do not exist ignore writes
                self._set(at.gain, 0)
        self._set(reg.TRIGGER_SOURCE, self._trigger_lock)
        for offset in (reg.SAMPLE_COUNT, reg.WRITER_STATE, reg.CONTROL):
            self._set(offset, 0)

    def _arm(self) -> None:
        self._armed_s = time.monotonic()
        self._rings = {n: self._ring(n) for n, at in reg.INPUTS.items() if self._get(at.enable) & 1}
        self._paths = {n: InputPath(has_backlash=self._modern) for n in self._rings}
        self._set(reg.CONTROL, 0x0101 if self._modern else 0x01)
        self._set(reg.WRITER_STATE, sum(reg.WRITING[n] for n in self._rings))

    def _ring(self, number: int) -> np.ndarray:
        first, last = (address - self._memory.ring_start for address in self._latched[number])
        end = last + reg.WORD_BYTES
        if not 0 <= first < end <= self._memory.ring_bytes or (first | last) % reg.WORD_BYTES:
            raise FademonError(
                f"input {number}'s ring is not whole words inside the reserved region: "
                "a real FPGA would now be overwriting the kernel's memory"
            )
        return self._region[first // 2 : end // 2]

    def _can_write(self) -> bool:
        """Only the ADC, averaged over 50, with no trigger and no trigger lock, is emulated."""
        offsets = (reg.DECIMATION, reg.AVERAGING, reg.TRIGGER_SOURCE, reg.LOOPBACK)
        return not self._stalled and [self._get(offset) for offset in offsets] == [50, 1, 0, 0]

    def _write_what_is_due(self, armed_s: float) -> None:
        due = int((time.monotonic() - armed_s) * reg.RATE_HZ) // 4 * 4
        if due <= self._taken:
            return
        for number, ring in self._rings.items():
            self._fill(number, ring, max(self._taken, due - ring.size), due)
        self._taken = due
        # Hardware is never this late, and a reader with only a clock would miscount the laps.
        late = (time.monotonic() - armed_s) * reg.RATE_HZ - due
        if late > min(ring.size for ring in self._rings.values()) / 2:
            return
        self._set(reg.SAMPLE_COUNT, min(due - self._count_origin, reg.SATURATED))
        for number, ring in self._rings.items():
            index = (due - self._dropped) % ring.size
            self._set(reg.INPUTS[number].pointer, self._latched[number][0] + 2 * index)

    def _fill(self, number: int, ring: np.ndarray, start: int, end: int) -> None:
        correction = self._correction(number)
        if start < reg.STARTUP_SAMPLES:
            ring[: reg.STARTUP_SAMPLES] = _STALE_CODE
            start = reg.STARTUP_SAMPLES
        while start < end:
            index = (start - self._dropped) % ring.size
            count = min(end - start, ring.size - index, _PIECE)
            codes = self._detector.codes(number, start - reg.STARTUP_SAMPLES, count)
            ring[index : index + count] = self._paths[number].counts(codes, correction, start)
            start += count

    def _correction(self, number: int) -> Correction:
        at = reg.INPUTS[number]
        equaliser = Correction(*(self._get(offset) for offset in (at.aa, at.bb, at.pp, at.kk)))
        if not self._modern:
            return equaliser
        if self._get(reg.EQUALISER_BYPASS) >> (number - 1) & 1:
            equaliser = BYPASSED
        offset = (self._get(at.offset) + 8192) % 16384 - 8192  # 14 bits, signed
        return equaliser._replace(offset=offset, gain=self._get(at.gain))

    def _map(self, address: int, size: int) -> np.ndarray:
        offset = address - self._memory.file_base
        if not 0 <= offset <= self._file_bytes - size:
            raise InputError(f"{self._memory.file} does not reach {address:#x}: check --memory")
        return np.asarray(np.memmap(self._memory.file, np.uint8, "r+", offset, size))

    def _get(self, offset: int) -> int:
        return int(self._words[offset // 4])

    def _set(self, offset: int, value: int) -> None:
        self._words[offset // 4] = value
