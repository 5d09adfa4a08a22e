"""Talks to the core. Each command carries a token that the core echoes once it has acted.

So nothing rests on a side effect or on timing, and a simulated core behind a file works as well.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon_edge.board import core_registers as reg
from fademon_edge.board import registers as stock
from fademon_edge.board.identity import require_stock_housekeeping, require_stock_name
from fademon_edge.board.memory import NotReadyError, Window
from fademon_edge.board.scope import STEP_TIMEOUT_S, DisturbedError
from fademon_edge.board.source import BoardError

RING_SAMPLES: int = 1 << reg.RING_BITS
_RINGS = {1: reg.RING_1, 2: reg.RING_2}
_COUNTERS = (reg.SAMPLES, reg.CLIPS_1, reg.CLIPS_2, reg.CROSSINGS, reg.FADED)
_REMEDY = "load it with `make deploy BITSTREAM=...`"


class CoreCounts(NamedTuple):
    """The hardware's counts since its run began, all from one clock."""

    samples: int = 0
    clips_1: int = 0  # at the ADC's own rate
    clips_2: int = 0
    crossings: int = 0  # of the fade pin
    faded: int = 0


class CoreBus:
    """The core's registers and rings, mapped into this process."""

    def __init__(self, root: Path, exclusive: bool = False) -> None:
        self._root = root
        self._housekeeping = Window(root, stock.BASE, stock.SPAN, exclusive)
        try:
            self._core = Window(root, reg.BASE_ADDRESS, reg.RING_2 + 4 * RING_SAMPLES)
        except BoardError:
            self._housekeeping.close()
            raise
        self._load_counters = self._core.loader([at + word for at in _COUNTERS for word in (0, 4)])
        self._load_status = self._core.loader([reg.HEAD, reg.RUNNING, reg.MAGIC])
        self._run_token = 0
        self._latch_token: int | None = None  # of the request that awaits its answer

    def close(self) -> None:
        """Unmaps the registers, and leaves the core as it is."""
        self._core.close()
        self._housekeeping.close()

    def is_loaded(self) -> bool:
        """Whether the FPGA holds the core. Raises BoardError for a foreign or unready design."""
        require_stock_name(self._root)
        require_stock_housekeeping(self._root, self._housekeeping)
        try:
            return self._core.load(reg.MAGIC) == reg.MAGIC_VALUE
        except NotReadyError:  # the stock design may refuse reads of an empty slot
            return False

    def start_run(self, settings: dict[int, int], clock: Callable[[], float]) -> None:
        """Writes the settings, given by register offset, and waits until the core runs."""
        if not self.is_loaded():
            raise BoardError(f"the FPGA does not hold fademon's core: {_REMEDY}")
        if (version := self._core.load(reg.VERSION)) != reg.VERSION_VALUE:
            raise BoardError(
                f"the core is version {version} and this driver needs {reg.VERSION_VALUE}: "
                f"run `make bitstream` again, and {_REMEDY}"
            )
        self._housekeeping.store(stock.LOOPBACK, 0)
        for offset, value in settings.items():
            self._core.store(offset, value)
        self._run_token, self._latch_token = self._command(reg.RUN, reg.RUNNING), None
        deadline_s = clock() + STEP_TIMEOUT_S
        while True:
            expired = clock() > deadline_s  # read first, in case we are frozen in between
            if self._core.load(reg.RUNNING) == self._run_token:
                return
            if expired:
                raise BoardError(f"the core did not start in {STEP_TIMEOUT_S:g} s: {_REMEDY}")
            time.sleep(0.002)

    def stop_run(self) -> None:
        """Stops the core and lets go of the fade pin. Does nothing if the core is gone."""
        with contextlib.suppress(BoardError):
            if self.is_loaded():
                self._core.store(reg.PIN, 0)
                self._core.store(reg.RUN, 0)

    def latch(self) -> CoreCounts | None:
        """The core's counts at one instant; None until it has answered, on a board at once."""
        if self._latch_token is None:
            self._latch_token = self._command(reg.LATCH, reg.LATCHED)
        if self._core.load(reg.LATCHED) != self._latch_token:
            return None
        self._latch_token = None
        words = self._load_counters()
        return CoreCounts(*(words[at] | words[at + 1] << 32 for at in range(0, len(words), 2)))

    def copy(self, number: int, first: int, count: int) -> NDArray[np.uint32]:
        """The ring's words for `count` samples of an input. `written` tells which were intact."""
        words, slot = np.empty(count, np.uint32), first % RING_SAMPLES
        self._core.load_array(_RINGS[number] + 4 * slot, words[: RING_SAMPLES - slot])
        self._core.load_array(_RINGS[number], words[RING_SAMPLES - slot :])
        return words

    def written(self, at_least: int) -> int:
        """How many samples the core has written, given a count that is known to be no higher.

        It also vouches that all read so far came from our own run, or raises DisturbedError.
        """
        head, running, magic = self._load_status()
        if magic == stock.UNLOCKED:
            raise DisturbedError("the ADC clock was unlocked")
        if magic != reg.MAGIC_VALUE or not running:
            raise DisturbedError("the core was stopped or the FPGA reloaded")
        if running != self._run_token:
            raise DisturbedError("another program restarted the core")
        if self._housekeeping.load(stock.LOOPBACK) & 1:
            raise DisturbedError("another program replaced the ADC by the loopback")
        return at_least + (head - at_least) % 2**32

    def _command(self, offset: int, echo_offset: int) -> int:
        token = self._core.load(echo_offset) % 0x7FFF_FFFF + 1  # new, and never 0 or UNLOCKED
        self._core.store(offset, token)
        return token
