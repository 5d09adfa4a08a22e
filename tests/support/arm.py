"""Debian's ARM Python under qemu-user, with the NEON kernels."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fademon_edge.native_build import CORTEX_A9_FLAGS
from support.builds import build_edge, cached
from support.tools import ROOT, require_tool

HERE = Path(__file__).parent
PACKAGES = ["libpython3-dev", "python3", "python3-pytest", "python3-hypothesis"]
PACKAGES += ["python3-cffi", "python3-msgpack", "python3-numpy", "python3-zmq"]


@dataclass(frozen=True)
class Processor:
    architecture: str
    triplet: str
    flags: list
    qemu: str
    cpu: str


CORTEX_A9 = Processor("armhf", "arm-linux-gnueabihf", CORTEX_A9_FLAGS, "qemu-arm", "cortex-a9")
ARM64 = Processor("arm64", "aarch64-linux-gnu", [], "qemu-aarch64", "cortex-a53")


class ArmPython:
    def __init__(self, processor, folder):
        compiler = require_tool(f"{processor.triplet}-gcc", f"gcc-{processor.triplet}")
        qemu = require_tool(processor.qemu, "qemu-user")
        require_tool("apt-get", "apt")
        unpack = [HERE / "foreign_root.sh", processor.architecture]
        self._root = cached(
            processor.architecture, lambda to: subprocess.run([*unpack, to, *PACKAGES], check=True)
        )
        headers = self._root / "usr" / "include"
        includes = [f"-I{next(headers.glob('python3*'))}", "-idirafter", headers]
        self.folder = build_edge(folder, [compiler, *processor.flags], includes)
        self._qemu = [qemu, "-cpu", processor.cpu, "-L", str(self._root)]
        for setting in (f"PYTHONPATH={folder}:{ROOT / 'tests'}", "PYTHONHASHSEED=0"):
            self._qemu += ["-E", setting]

    def command(self, *arguments, counter=None):
        plugin = ["-plugin", counter.plugin] if counter else []
        return [*self._qemu, *plugin, str(self._root / "usr/bin/python3"), *map(str, arguments)]


class InstructionCounter:
    """The instructions that one guest has run so far."""

    def __init__(self, folder):
        self.path, library = folder / "instructions", folder / "instruction_counter.so"
        self.path.write_bytes(bytes(8))
        source = HERE / "instruction_counter.c"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        self.plugin = f"{library},counter={self.path}"

    def read(self):
        return int(np.fromfile(self.path, dtype=np.uint64)[0])
