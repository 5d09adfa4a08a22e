"""The Verilated core, and a mirror of its bus in an emulated board's memory file."""

import concurrent.futures
import contextlib
import ctypes
import functools
import runpy
import threading
import time

import numpy as np

from fademon.simulation.frontend import front_end
from fademon.simulation.input_path import rounding_loss
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out
from fademon_edge.board import core_registers as reg
from fademon_edge.board import registers as stock
from support.hdl import FPGA, RTL, SOURCES
from support.processes import run
from support.tools import require_tool

RING_SAMPLES = 2**reg.RING_BITS


def build_harness(folder):
    command = [
        require_tool("verilator", "verilator"),
        *("--cc", "--exe", "--build", "-O3", "--top-module", "fademon_core", f"-I{RTL}"),
        *("-CFLAGS", "-fPIC -fno-semantic-interposition", "-LDFLAGS", "-shared"),
        *("-MAKEFLAGS", "OPT_FAST=-O2 OPT_GLOBAL=-O0", "--Mdir", folder, "-o", "harness.so"),
        *(FPGA / "tb/harness.vlt", FPGA / "tb/harness.cpp", *SOURCES),
    ]
    result = run(command)
    assert result.returncode == 0, result.stderr
    library = ctypes.CDLL(folder / "harness.so")
    library.harness_new.restype = ctypes.c_void_p
    library.harness_clocks.restype = ctypes.c_uint64
    library.harness_read.restype = ctypes.c_uint32
    library.harness_pin.restype = ctypes.c_bool
    return library


def adc_codes(volts, number=1, **settings):
    """By the emulator's front end, with zero volts at the very code that its EEPROM gives."""
    model = front_end(BoardSettings(**settings), number)
    zero_code = model.zero_code - float(rounding_loss(np.array(model.zero_code)))
    codes = model._replace(zero_code=zero_code).codes(np.array(volts, np.float32))
    return np.rint(codes).astype(np.int16)


class Core:
    """Time passes only in calls, so the machine's load changes nothing."""

    def __init__(self, library):
        self._library = library
        self._handle = ctypes.c_void_p(library.harness_new())
        self.call("reset")

    def call(self, name, *arguments):
        """A function of harness.cpp. Arrays go by address."""
        numbers = [a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments]
        function = getattr(self._library, f"harness_{name}")
        return function(self._handle, *map(ctypes.c_uint64, numbers))

    def play(self, adc_1, adc_2=None, hold=1):
        """Each value lasts `hold` clocks, and the last one stays."""
        adc_2 = np.zeros_like(adc_1) if adc_2 is None else adc_2
        self._tables = [np.ascontiguousarray(adc, np.int16) for adc in (adc_1, adc_2)]
        self.call("play", *self._tables, len(adc_1), hold)

    def read_ring(self, ring, indices):
        words = [self.call("read", ring + 4 * (n % RING_SAMPLES)) for n in indices]
        return np.array(words, np.uint32)


class MirroredCore(Core):
    """Stands where the FPGA would, under `root`. It acts on the driver's commands in `serve`."""

    def __init__(self, library, root, **settings):
        super().__init__(library)
        self.root = root
        lay_out(root, BoardSettings(**settings))
        memory = root / "dev/mem"
        self.housekeeping = np.memmap(memory, "<u4", "r+", stock.BASE, 16)
        self.housekeeping[stock.DESIGN_ID // 4] = stock.STOCK_DESIGN_ID
        self.words = np.memmap(memory, "<u4", "r+", reg.BASE_ADDRESS, 2**18)
        self._map = runpy.run_path(FPGA / "generate_registers.py")["load"]().registers
        self._awaiting_run = None
        self.reload()

    def play_at_next_run(self, adc, hold):
        """Starts with the driver's run, so that scheduling cannot shift the sampling instants."""
        self._awaiting_run = functools.partial(self.play, adc, hold=hold)

    def reload(self):
        self.call("reset")
        self.words[:] = 0
        self._seen = dict.fromkeys(self._offsets("command"), 0)
        self._copied = 0
        self._publish([*self._offsets("constant"), *self._offsets("setting")])

    def serve(self):
        """Says whether a latch was answered."""
        # Commands are fetched first and passed on last, so they follow the settings before them.
        commands = {offset: int(self.words[offset // 4]) for offset in self._seen}
        for offset in self._offsets("setting"):
            self.call("write", offset, int(self.words[offset // 4]))
        fresh = {offset for offset, token in commands.items() if token != self._seen[offset]}
        if reg.RUN in fresh and self._awaiting_run:
            self._awaiting_run()
            self._awaiting_run = None
        for offset in sorted(fresh):
            self.call("write", offset, commands[offset])
        self._seen = commands
        if reg.RUN in fresh:
            self._copied = 0
        self._copy_rings()
        counters = [offset + word for offset in self._offsets("counter") for word in (0, 4)]
        self._publish([*counters, reg.RUNNING, reg.LATCHED])  # each echo after what it vouches for
        return reg.LATCH in fresh

    def _copy_rings(self):
        head = self.call("read", reg.HEAD)
        indices = np.arange(head - min((head - self._copied) % 2**32, RING_SAMPLES), head)
        rings = {ring: self.read_ring(ring, indices.tolist()) for ring in self._offsets("ring")}
        self._publish([reg.HEAD])  # first, so that an overwritten word is never taken as intact
        for ring, words in rings.items():
            self.words[ring // 4 + indices % RING_SAMPLES] = words
        self._copied = head

    def _offsets(self, access):
        return [register.offset for register in self._map if register.access == access]

    def _publish(self, offsets):
        for offset in offsets:
            self.words[offset // 4] = self.call("read", offset)


@contextlib.contextmanager
def paced(core, clocks, may_run=lambda: True):
    """Serves from a thread. The core runs `clocks` for each latch, and so laps no driver."""
    done = threading.Event()

    def play():
        while not done.is_set():
            if core.serve() and may_run():
                core.call("run", clocks)
            time.sleep(0.001)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        playing = pool.submit(play)
        try:
            yield
        finally:
            done.set()
            playing.result()
