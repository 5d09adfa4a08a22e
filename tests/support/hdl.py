"""Where the core's sources are, and how to run Yosys on them."""

from support.processes import run
from support.tools import ROOT, require_tool

FPGA = ROOT / "fpga"
RTL = FPGA / "rtl"
SOURCES = sorted(RTL.glob("*.v"))


def yosys(script, folder):
    result = run([require_tool("yosys", "yosys"), "-q", "-p", script], cwd=folder)
    assert result.returncode == 0, result.stdout + result.stderr


def docs():
    return (ROOT / "docs/internals/fpga.md").read_text()
