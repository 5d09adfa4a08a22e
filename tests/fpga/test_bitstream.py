"""The build script, on a stand-in for the vendor's project and for Vivado and bootgen."""

import os
import re
import sys
from pathlib import Path

import pytest

from support.hdl import FPGA
from support.processes import run
from support.tools import require_tool

TOP = "prj/v0.94/rtl/red_pitaya_top.sv"
OWN_STUB = "sys_bus_stub six (sys[6]);\nsys_bus_stub seven (sys[7]);"
STUB_LOOP = "for (genvar i=6; i<8; i++) begin: free\n  sys_bus_stub stub (sys[i]);\nend"
VIVADO = "test -f $5 && mkdir prj/$7/out && cd prj/$7/out && echo new > red_pitaya.bit"
BOOTGEN = "grep -q red_pitaya.bit $2 && cp red_pitaya.bit $8"
LATE = "printf 'Slack (VIOLATED) : -1ns\\n Source: a\\n (c)\\n Destination: {}/b\\n' > routed.rpt"


def checkout(folder, stubs=OWN_STUB):
    vendor = folder / "checkout"
    (vendor / TOP).parent.mkdir(parents=True)
    stand_in = Path(__file__).with_name("stand_in_top.sv").read_text()
    (vendor / TOP).write_text(stand_in.replace("// STUBS", stubs))
    (vendor / "red_pitaya_vivado_Z10.tcl").touch()
    (vendor / "prj/v0.94/out").mkdir()
    (vendor / "prj/v0.94/out/red_pitaya.bit").write_text("old\n")
    return vendor


def build(vendor, folder, **tools):
    """`tools` are shell scripts, and all that is on the PATH."""
    (folder / "bin").mkdir(exist_ok=True)
    for name, script in tools.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\nPATH={os.defpath}\n{script}\n")
        (folder / "bin" / name).chmod(0o755)
    command = [sys.executable, FPGA / "vivado/build_bitstream.py", vendor, folder / "build"]
    return run(command, env={**os.environ, "PATH": str(folder / "bin")})


def assert_refused(result, status, words):
    assert (result.returncode, result.stderr.count("\n")) == (status, 1), result.stderr
    assert words in result.stderr


@pytest.mark.toolchain
@pytest.mark.parametrize("stubs", [OWN_STUB, STUB_LOOP], ids=["own stub", "loop"])
def test_the_patched_top_level_elaborates_with_the_core_for_the_last_stub(stubs, tmp_path):
    verilator = require_tool("verilator", "verilator")
    build(checkout(tmp_path, stubs), tmp_path)
    rtl = (tmp_path / "build/vendor" / TOP).parent
    options = ["--xml-only", "--xml-output", "top.xml", "--top-module", "red_pitaya_top"]
    result = run([verilator, *options, *rtl.glob("*.sv"), *rtl.glob("*.v")], cwd=rtl)
    assert (result.returncode, result.stderr) == (0, "")
    cells = re.findall(
        r'<instance [^>]*defName="([a-z_]+?)(?:__\w*)?"', (rtl / "top.xml").read_text()
    )
    assert (cells.count("fademon_core"), cells.count("sys_bus_stub")) == (1, 1)


def test_a_build_leaves_the_checkout_alone_and_can_be_repeated(tmp_path):
    vendor = checkout(tmp_path)
    before = {path: path.read_bytes() for path in vendor.rglob("*") if path.is_file()}
    for _ in range(2):
        result = build(vendor, tmp_path, vivado=VIVADO, bootgen=BOOTGEN)
        assert result.returncode == 0, result.stderr
        assert (tmp_path / "build/fademon.bit.bin").read_text() == "new\n"
    assert before == {path: path.read_bytes() for path in vendor.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("vivado", "words"),
    [
        ("exit 1", "vivado failed"),
        ("exit 0", "vivado failed"),
        (f"{VIVADO} && {LATE.format('i_fademon')}", "misses timing"),
    ],
)
def test_a_failed_build_leaves_no_older_bitstream_to_deploy(vivado, words, tmp_path):
    vendor = checkout(tmp_path)
    elsewhere_late = f"{VIVADO} && {LATE.format('i_scope')}"
    assert build(vendor, tmp_path, vivado=elsewhere_late, bootgen=BOOTGEN).returncode == 0
    assert_refused(build(vendor, tmp_path, vivado=vivado), 1, words)
    assert not (tmp_path / "build/fademon.bit.bin").exists()


def test_what_is_missing_or_taken_is_named(tmp_path):
    assert_refused(build(tmp_path / "nowhere", tmp_path), 2, f"has no {TOP}")
    taken = checkout(tmp_path / "taken", stubs="my_block mine (sys[7]);")
    assert_refused(build(taken, tmp_path), 2, "one stub on slot 7, but has 0")
    vendor = checkout(tmp_path)
    assert_refused(build(vendor, vendor), 2, "overlaps the checkout")
    assert_refused(build(vendor, tmp_path), 1, "vivado is not on the PATH")


def test_a_folder_that_the_script_did_not_make_is_not_removed(tmp_path):
    (tmp_path / "build/vendor").mkdir(parents=True)
    (tmp_path / "build/vendor/notes").touch()
    assert_refused(build(checkout(tmp_path), tmp_path), 2, "in the way")
    assert (tmp_path / "build/vendor/notes").exists()
