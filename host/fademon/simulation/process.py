"""Starts the emulated board as a child process, and commands it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon.simulation.detector import Detector
from fademon.simulation.impairments import OPTIONS
from fademon.simulation.input_path import InputPath
from fademon.simulation.noise import Samples
from fademon.simulation.settings import BoardSettings
from fademon_edge.operating_system import OWN_GROUP, when_not_in_use
from fademon_protocol.errors import FademonError, InputError

_FLAGS = {
    "scenario": "--scenario",
    "seed": "--seed",
    "noise_rms": "--noise",
    "sine_hz": "--sine",
    "replay": "--replay",
    "report": "--report",
    "dark_v": "--dark",
    "jumpers": "--jumpers",
    "profile": "--profile",
    "eeprom_format": "--eeprom-format",
    "eeprom_gain": "--eeprom-gain",
    "model": "--model",
    **{name: option.flag for name, option in OPTIONS.items()},
}
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONIOENCODING": "utf-8",
    "PYTHONSAFEPATH": "1",  # no file in the user's folder can stand in for a library
}


class EmulatedBoard:
    """An emulated Red Pitaya in a child process, for a `with` block. Any thread may command it.

    The keywords are the fields of `BoardSettings`, such as `scenario`, `seed`, `noise_rms`,
    `sine_hz` and `dark_v`, and those of `Impairments`, such as `shot_rms`. Give the attribute
    `root` to `fademon-edge run --root`. Without `root` the board lives in a temporary folder.
    Each command returns the position of the first sample that it affects. Positions count from
    the last time that the FPGA was armed.
    """

    def __init__(self, root: Path | None = None, **settings: Any) -> None:
        self.settings = BoardSettings(**settings)
        self._given_root = root
        self._lock = threading.Lock()

    def __enter__(self) -> EmulatedBoard:
        with ExitStack() as held:
            if self._given_root:
                self.root = self._given_root
            else:
                folder = tempfile.TemporaryDirectory(prefix="fademon-board-")
                held.callback(when_not_in_use, folder.cleanup)
                self.root = Path(folder.name)
            self._errors = held.enter_context(tempfile.TemporaryFile())
            self.process = subprocess.Popen(
                self._command_line(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                encoding="utf-8",
                env=os.environ | _ENVIRONMENT,
                **OWN_GROUP,  # Ctrl-C must leave the driver an FPGA to stop
            )
            held.callback(self._end)
            self._answer()
            self._held = held.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    def set_scenario(self, name: str) -> int:
        """Plays the scenario of that name from now on, and gives the position where it starts."""
        return self._send({"scenario": name})

    def block_beam(self, blocked: bool) -> int:
        """Blocks or clears the beam, and gives the position of the first sample that shows it."""
        return self._send({"block": bool(blocked)})

    def inject(self, fault: str) -> int:
        """Brings about one of the faults in `settings.FAULTS`, and gives the position reached."""
        return self._send({"inject": fault})

    def skip(self, seconds: float) -> int:
        """Jumps that many seconds ahead. The driver's clock must be moved on by as much."""
        return self._send({"skip_s": seconds})

    def samples_written(self) -> int:
        """How many samples the FPGA has written since it was last armed."""
        return self._send({})

    def volts(self, position: int, count: int, number: int = 1) -> Samples:
        """`count` samples of input `number` from `position` on, in volts.

        They follow from the settings alone, so no command affects them.
        """
        return self._detector.volts(number, position, count)

    def counts(self, position: int, count: int, number: int = 1) -> NDArray[np.int16]:
        """The ADC counts that a correct driver reads for the same stretch as `volts` gives."""
        return InputPath().counts(self.codes(position, count, number))

    def codes(self, position: int, count: int, number: int = 1) -> Samples:
        """The same stretch as the converter gives it, before the FPGA has rounded anything."""
        return self._detector.codes(number, position, count)

    @cached_property
    def _detector(self) -> Detector:
        return Detector(self.settings)

    def _command_line(self) -> list[str]:
        settings = self.settings
        command = [sys.executable, "-m", "fademon.simulation.emulator", f"--root={self.root}"]
        for name, flag in _FLAGS.items():
            if (value := getattr(settings, name)) is not None:
                command.append(f"{flag}={value}")
        command.append(f"--replay-options={json.dumps(settings.replay_options)}")
        if settings.ramp:
            command.append("--ramp")
        if settings.placement:
            command += ["--memory", *map(str, settings.placement)]
        return command

    def _send(self, command: dict[str, object]) -> int:
        assert self.process.stdin
        with self._lock:
            if self.process.stdin.closed:
                raise FademonError("the emulated board has been shut down: start it again")
            with suppress(OSError):  # a broken pipe, for which the missing answer will say why
                print(json.dumps(command), file=self.process.stdin, flush=True)
            answer = json.loads(self._answer())
        if "error" in answer:
            raise InputError(answer["error"])
        return int(answer["position"])

    def _answer(self) -> str:
        assert self.process.stdout
        if line := self.process.stdout.readline():
            return str(line)
        status = self.process.wait()
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip()
        reason = said.rpartition("\n")[2] or f"exit status {status}"
        if status == 2:
            raise InputError(reason)
        raise FademonError(f"the emulated board stopped: {reason}")

    def _end(self) -> None:
        self.process.kill()  # it has nothing to save, and this also ends a frozen one
        with self._lock, suppress(OSError), self.process:
            pass  # leaving closes the pipes and waits
