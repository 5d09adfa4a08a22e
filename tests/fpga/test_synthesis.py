import json
import re

import pytest

from support.hdl import RTL, SOURCES, docs, yosys
from support.processes import run
from support.tools import require_tool

pytestmark = pytest.mark.toolchain

XC7Z010_LUTS, XC7Z010_BLOCK_RAMS = 17_600, 60
SYNTHESISE = "synth_xilinx -family xc7 -top fademon_core -flatten -abc9 -noiopad"


def test_lint_is_clean():
    verilator = require_tool("verilator", "verilator")
    result = run([verilator, "--lint-only", "-Wall", f"-I{RTL}", *SOURCES])
    assert (result.returncode, result.stderr) == (0, "")
    assert not any("lint_off" in source.read_text() for source in SOURCES)


def test_the_core_is_as_small_and_as_fast_as_the_docs_say(tmp_path):
    # `hierarchy` trims the block RAM's oversized ports, on which Yosys 0.23's ABC9 pass crashes.
    yosys(
        f"read_verilog *.v; {SYNTHESISE} -run :map_luts; hierarchy; {SYNTHESISE} -run map_luts:; "
        f"tee -o {tmp_path}/stat.json stat -json; "
        "read_verilog -lib -specify -overwrite +/xilinx/cells_sim.v; "
        f"tee -o {tmp_path}/sta.txt sta",
        RTL,
    )
    cells = json.loads((tmp_path / "stat.json").read_text())["design"]["num_cells_by_type"]

    def count(pattern):
        return sum(number for cell, number in cells.items() if re.fullmatch(pattern, cell))

    luts, flip_flops, block_rams = count(r"LUT\d|INV|SRL.*"), count("FD.E"), count("RAMB36E1")
    assert luts + flip_flops + block_rams + count("CARRY4|MUXF.|BUFG") == count(".*")
    delay_ps = re.search(r"Latest arrival time .* is (\d+)", (tmp_path / "sta.txt").read_text())
    delay_ns = int(delay_ps[1]) / 1000
    print(f"{luts} LUTs, {flip_flops} flip-flops, {block_rams} block RAMs, {delay_ns} ns")

    assert luts <= 0.15 * XC7Z010_LUTS
    assert block_rams <= 0.35 * XC7Z010_BLOCK_RAMS
    assert delay_ns <= 5
    measured = {
        "LUTs": luts,
        "Flip-flops": flip_flops,
        "Block RAMs": block_rams,
        "Longest": delay_ns,
    }
    for row, figure in measured.items():  # other versions of Yosys differ a little
        stated = re.search(rf"^\| {row}[^|]*\| ([\d.]+)", docs(), re.MULTILINE)
        assert float(stated[1]) == pytest.approx(figure, rel=0.15), row
