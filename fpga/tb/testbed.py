"""Drives the core's ports from cocotb: the clock, the ADC and a master for the system bus."""

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, Timer

from fademon_edge.board import core_registers as reg

CLOCK_NS = 8
_PATIENCE_CLOCKS = 8  # the real master's 32 must also cover its clock crossing


class Testbed:
    """Everything happens on falling edges. `held` chooses the strobes of OS 2.07 over 2.05's."""

    def __init__(self, dut, held):
        self.dut, self._held = dut, held
        self._player = None
        self._token = 0

    @classmethod
    async def create(cls, dut, held):
        for port in (dut.sys_wen, dut.sys_ren, dut.adc_1, dut.adc_2):
            port.value = 0
        Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start()
        testbed = cls(dut, held)
        await testbed.reset()
        return testbed

    @property
    def now(self):
        """In clocks."""
        return int(get_sim_time("ns") // CLOCK_NS)

    async def wait(self, clocks):
        if clocks > 1:
            await Timer((clocks - 1) * CLOCK_NS + 1, "ns")
        await FallingEdge(self.dut.clk)

    async def reset(self):
        await self.wait(1)
        self.dut.rstn.value = 0
        await self.wait(1)
        self.dut.rstn.value = 1
        await self.wait(1)

    async def read(self, offset):
        await self._request(self.dut.sys_ren, offset)
        return int(self.dut.sys_rdata.value)

    async def write(self, offset, value):
        self.dut.sys_wdata.value = int(value) % 2**32
        await self._request(self.dut.sys_wen, offset)

    async def read_counter(self, offset):
        return await self.read(offset) | await self.read(offset + 4) << 32

    async def latch(self):
        """Returns how many of the run's ADC samples the clip counts cover."""
        covered = self.now - self.started
        self._token += 1
        await self.write(reg.LATCH, self._token)
        assert await self.read(reg.LATCHED) == self._token
        return covered

    async def start(self, ratio, adc_1, adc_2):
        """Begins a run whose first ADC samples are adc_1[0] and adc_2[0]. The last ones stay."""
        await self.write(reg.DIVIDER, ratio - 1)
        if self._player:
            self._player.cancel()
        self._player = cocotb.start_soon(self._play(adc_1, adc_2))
        self.started = self.now + 2  # when the first sample is put on the port
        self._token += 1
        await self.write(reg.RUN, self._token)
        assert await self.read(reg.RUNNING) == self._token

    async def _play(self, adc_1, adc_2):
        changes = np.flatnonzero((np.diff(adc_1) != 0) | (np.diff(adc_2) != 0)) + 1
        played = -2
        for index in [0, *changes.tolist()]:
            await Timer((index - played) * CLOCK_NS, "ns")
            self.dut.adc_1.value, self.dut.adc_2.value = int(adc_1[index]), int(adc_2[index])
            played = index

    async def _request(self, strobe, offset):
        dut = self.dut
        dut.sys_addr.value = offset
        strobe.value = 1
        for _ in range(_PATIENCE_CLOCKS):
            await self.wait(1)
            if not self._held:
                strobe.value = 0
            if dut.sys_ack.value:
                break
        else:
            raise AssertionError(f"no acknowledgement at {offset:#x}")
        assert not dut.sys_err.value
        if self._held:  # it drops the strobe on seeing the acknowledgement, and reads later still
            await self.wait(1)
            strobe.value = 0
            await self.wait(2)
            assert not dut.sys_ack.value
