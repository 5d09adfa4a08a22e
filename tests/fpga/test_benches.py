import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from support.hdl import FPGA, RTL, SOURCES
from support.tools import require_tool

pytestmark = pytest.mark.toolchain


def test_the_core_is_bit_exact_against_the_model(tmp_path, monkeypatch):
    require_tool("iverilog", "iverilog")
    monkeypatch.syspath_prepend(FPGA / "tb")
    monkeypatch.syspath_prepend(FPGA)
    runner = get_runner("icarus")
    runner.build(
        sources=SOURCES,
        includes=[RTL],
        hdl_toplevel="fademon_core",
        parameters={"RING_BITS": 5},
        build_dir=tmp_path,
        timescale=("1ns", "1ns"),
    )
    ran, failed = get_results(runner.test("core_bench", "fademon_core", seed=1))
    assert ran > 0
    assert failed == 0
