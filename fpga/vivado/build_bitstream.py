"""Attaches the core to a copy of the vendor's FPGA project, then runs Vivado and bootgen."""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

from fademon_protocol.errors import FademonError, InputError

_HERE = Path(__file__).resolve().parent
_PROJECT = "prj/v0.94"
_TOP = f"{_PROJECT}/rtl/red_pitaya_top.sv"
_VIVADO_SCRIPT = "red_pitaya_vivado_Z10.tcl"
_COPY_MARK = ".fademon-copy"
_USE_RELEASE = "use a clean checkout of RedPitaya-FPGA for OS 2.07"

# Slot 7 is silenced either by a stub of its own or as the last turn of a loop.
_OWN_STUB = r"^[ \t]*sys_bus_stub\s+\w+\s*\(\s*sys\[7\]\s*\)\s*;"
_STUB_LOOP_END = (
    r"^([ \t]*for\s*\(\s*genvar\s+i\s*=\s*\d\s*;\s*i\s*<\s*)8(?=[^\n]*\s*sys_bus_stub\b)"
)


def attach(top: str) -> str:
    """The vendor's top level, with the core on slot 7 and on a pin's alternate function."""
    if re.search(_OWN_STUB, top, re.MULTILINE):
        top = _replace_once(top, _OWN_STUB, "", "stub on slot 7")
    else:
        top = _replace_once(top, _STUB_LOOP_END, r"\g<1>7", "stub on slot 7")
    instance = (_HERE / "attach.svh").read_text()
    for signal, replacement in (("exp_p_alt", ""), ("exp_p_altr", ""), ("exp_p_altd", instance)):
        unused = rf"^[ \t]*assign\s+{signal}\s*=\s*\{{\s*DWE\s*\{{\s*1'b0\s*\}}\s*\}}\s*;"
        top = _replace_once(top, unused, replacement, f"unused {signal}")
    return top


def prepare(vendor: Path, copy: Path) -> None:
    """The checkout itself is never changed."""
    for needed in (_TOP, _VIVADO_SCRIPT):
        if not (vendor / needed).is_file():
            raise InputError(f"{vendor} has no {needed}: {_USE_RELEASE}")
    if copy.is_relative_to(vendor) or vendor.is_relative_to(copy):
        raise InputError(f"the build folder {copy} overlaps the checkout: keep them apart")
    top = attach((vendor / _TOP).read_text("latin-1"))
    if copy.exists():
        if not (copy / _COPY_MARK).exists():
            raise InputError(f"{copy} is in the way: move it, or build elsewhere")
        shutil.rmtree(copy)
    copy.mkdir(parents=True)
    (copy / _COPY_MARK).touch()
    shutil.copytree(vendor, copy, symlinks=True, dirs_exist_ok=True)
    shutil.rmtree(copy / _PROJECT / "out", ignore_errors=True)  # or an old bitstream could pass
    (copy / _TOP).unlink()  # it might be a link into the checkout
    (copy / _TOP).write_text(top, "latin-1")
    shutil.copytree(_HERE.parent / "rtl", (copy / _TOP).parent, dirs_exist_ok=True)


def build(copy: Path, bitstream: Path) -> None:
    """Runs Vivado and bootgen on a prepared copy of the vendor's project, to write `bitstream`."""
    for tool in ("vivado", "bootgen"):
        if not shutil.which(tool):
            raise FademonError(f"{tool} is not on the PATH: source Vivado's settings64.sh")
    out = copy / _PROJECT / "out"
    vivado = f"vivado -nojournal -mode batch -source {_VIVADO_SCRIPT} -tclargs v0.94"
    _run(vivado, copy, out / "red_pitaya.bit")
    _require_timing_met(out)
    (out / "fademon.bif").write_text("all:{ red_pitaya.bit }\n")
    bootgen = (
        "bootgen -image fademon.bif -arch zynq -process_bitstream bin -o red_pitaya.bit.bin -w"
    )
    _run(bootgen, out, out / "red_pitaya.bit.bin")
    shutil.copyfile(out / "red_pitaya.bit.bin", bitstream)


def _replace_once(top: str, pattern: str, replacement: str, what: str) -> str:
    top, found = re.subn(pattern, replacement, top, flags=re.MULTILINE)
    if found != 1:
        raise InputError(f"{_TOP} should have one {what}, but has {found}: {_USE_RELEASE}")
    return top


def _run(command: str, folder: Path, product: Path) -> None:
    words = command.split()
    if subprocess.run(words, cwd=folder).returncode or not product.exists():
        raise FademonError(f"{words[0]} failed to make {product}: see its messages above")


def _require_timing_met(out: Path) -> None:
    """Vivado writes a bitstream even when it misses timing. Only the core's own paths count."""
    for report in sorted(out.glob("*rout*.rpt")):
        text = report.read_text(errors="replace")
        if re.search(r"Slack \(VIOLATED\).*\n(?:.*\n){0,3}?\s*Destination:\s*i_fademon/", text):
            raise FademonError(
                f"the core misses timing, so its numbers could be wrong: see {report}"
            )


def main() -> int:
    """Builds the bitstream from the folders in `sys.argv`, and gives the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vendor", type=Path, help="a checkout of RedPitaya/RedPitaya-FPGA")
    parser.add_argument("build", type=Path, help="the folder for the copy and fademon.bit.bin")
    arguments = parser.parse_args()
    copy, bitstream = arguments.build.resolve() / "vendor", arguments.build / "fademon.bit.bin"
    try:
        prepare(arguments.vendor.expanduser().resolve(), copy)
        bitstream.unlink(missing_ok=True)
        build(copy, bitstream)
    except (FademonError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(bitstream)
    return 0


if __name__ == "__main__":
    sys.exit(main())
