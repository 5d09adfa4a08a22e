"""An emulated Red Pitaya: python -m fademon.simulation.emulator --root DIR

Prints `ready`, then answers each line of JSON on standard input with one on standard output. It
ends when standard input closes. docs/reference/simulation.md lists the commands.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import queue
import sys
import threading
from pathlib import Path

from fademon.simulation.detector import Detector
from fademon.simulation.fpga import Fpga
from fademon.simulation.impairments import OPTIONS
from fademon.simulation.settings import PROFILES, BoardSettings, Placement
from fademon.simulation.system_files import lay_out
from fademon_protocol.errors import FademonError, InputError

_STEP_S = 0.01


def _parse_arguments() -> tuple[Path, BoardSettings]:
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--root", type=Path, required=True, metavar="DIR")
    parser.add_argument("--scenario", metavar="NAME")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--noise", dest="noise_rms", type=float, metavar="RMS")
    for name, option in OPTIONS.items():
        parser.add_argument(
            option.flag, dest=name, type=float, metavar=option.metavar, help=option.help
        )
    signal = parser.add_mutually_exclusive_group()
    signal.add_argument("--sine", dest="sine_hz", type=float, metavar="HZ")
    signal.add_argument("--ramp", action="store_true")
    signal.add_argument("--replay", metavar="FILE")
    signal.add_argument("--report", metavar="FILE")
    parser.add_argument("--replay-options", type=json.loads, metavar="JSON")
    parser.add_argument("--dark", dest="dark_v", type=float, metavar="VOLTS")
    parser.add_argument("--jumpers", choices=["LV", "HV"])
    parser.add_argument("--profile", choices=PROFILES)
    parser.add_argument("--eeprom-format", type=int, choices=[1, 5, 6])
    parser.add_argument("--eeprom-gain", type=float, metavar="GAIN")
    parser.add_argument("--model", metavar="HW_REV")
    parser.add_argument("--memory", nargs=5, metavar=tuple(map(str.upper, Placement._fields)))
    options = vars(parser.parse_args())
    root = options.pop("root")
    if memory := options.pop("memory", None):
        try:
            options["placement"] = Placement(memory[0], *(int(text, 0) for text in memory[1:]))
        except ValueError:
            parser.error("--memory takes a file and four whole numbers")
    return root, BoardSettings(**options)


def _obey(line: bytes, fpga: Fpga, detector: Detector) -> dict[str, object]:
    try:
        match json.loads(line):
            case {"scenario": str(name)}:
                detector.set_scenario(name)
            case {"block": bool(blocked)}:
                detector.blocked = blocked
            case {"inject": str(fault)}:
                fpga.inject(fault)
            case {"skip_s": int(seconds) | float(seconds)} if 0 <= seconds < 1e9:
                fpga.skip(seconds)
            case command if command != {}:
                raise InputError("unknown command: give scenario, block, inject, skip_s or {}")
    except ValueError as error:
        return {"error": str(error)}
    return {"position": fpga.position}


def _serve(fpga: Fpga, detector: Detector) -> None:
    lines = _input_lines()
    while True:
        fpga.step()
        with contextlib.suppress(queue.Empty):
            if not (line := lines.get(timeout=_STEP_S)):
                return
            print(json.dumps(_obey(line, fpga, detector)), flush=True)


def _input_lines() -> queue.SimpleQueue[bytes]:
    """The lines of standard input as a thread reads them, and then an empty one."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # Moved to another descriptor: on Windows, loading SciPy waits for any read of standard input.
    commands = os.fdopen(os.dup(0), "rb", buffering=0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def read() -> None:
        with contextlib.suppress(OSError):
            for line in commands:
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=read, daemon=True).start()
    return lines


def main() -> None:
    """Runs the emulated board that `sys.argv` describes, until standard input closes."""
    try:
        root, settings = _parse_arguments()
        detector = Detector(settings)
        files = {}
        if detector.reported:
            settings = detector.reported.settings(settings)
            files = detector.reported.files(settings)
        lay_out(root, settings, files)
        fpga = Fpga(root, settings, detector)
        print("ready", flush=True)
        _serve(fpga, detector)
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    except (FademonError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
