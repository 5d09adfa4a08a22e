"""Proofs by induction, so for all time and at the ring's real size."""

import pytest

from support.hdl import FPGA, RTL, yosys
from support.processes import run
from support.tools import require_tool

pytestmark = pytest.mark.toolchain

PLANTED_BUGS = {
    "ring writes one slot ahead": (
        "ring",
        "count[ADDRESS_BITS-1:0]]",
        "count[ADDRESS_BITS-1:0] ^ 1'b1]",
    ),
    "ring counts idle clocks": ("ring", "if (rst) count <= 0;", "count <= rst ? 0 : count + 1;"),
    "ring writes when idle": (
        "ring",
        "if (write) begin",
        "memory[count[ADDRESS_BITS-1:0] - 1'b1] <= write_data; if (write) begin",
    ),
    "ring reads the wrong slot": ("ring", "memory[read_slot]", "memory[~read_slot]"),
    "held strobe repeats": ("bus", "strobe && !strobe_reg", "strobe"),
    "short strobe goes unanswered": (
        "bus",
        "sys_ack <= busy_reg[1]",
        "sys_ack <= busy_reg[1] && strobe",
    ),
    "read writes": ("bus", "request && sys_wen", "request"),
    "answer is not held": ("bus", "if (busy_reg[1]) sys_rdata", "sys_rdata"),
}


def check(module, source, folder, *options):
    require_tool("z3", "z3")
    (folder / "design.v").write_text(source)
    yosys(
        f"read_verilog -formal -DFADEMON_FORMAL -I{FPGA / 'formal'} design.v; "
        f"prep -top fademon_{module}; async2sync; dffunmap; write_smt2 design.smt2",
        folder,
    )
    command = ["yosys-smtbmc", "-s", "z3", "--unroll", "--noprogress", "-t", "7", *options]
    return run([*command, "design.smt2"], cwd=folder).stdout


@pytest.mark.parametrize("module", ["ring", "bus"])
@pytest.mark.parametrize("step", ["--presat", "-i"], ids=["base", "induction"])
def test_the_properties_are_proved(module, step, tmp_path):
    source = (RTL / f"fademon_{module}.v").read_text()
    assert "Status: PASSED" in check(module, source, tmp_path, step)


@pytest.mark.parametrize("bug", PLANTED_BUGS)
def test_a_planted_bug_gives_a_counterexample(bug, tmp_path):
    module, right, wrong = PLANTED_BUGS[bug]
    source = (RTL / f"fademon_{module}.v").read_text()
    assert source.count(right) == 1
    assert "Assert failed" in check(module, source.replace(right, wrong), tmp_path)
