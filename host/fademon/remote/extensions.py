"""Compiles a release's C extensions for the Cortex-A9, on the board or on this computer."""

from __future__ import annotations

import contextlib
import io
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

from fademon_edge import native_build
from fademon_protocol.errors import FademonError

CROSS_COMPILER = "arm-linux-gnueabihf-gcc"

_EXTENSIONS = ("kernels", "board")
# The extensions keep to Python's stable ABI, so this computer's headers do, but for this one.
_ARM_PYCONFIG = {
    **dict.fromkeys(["SIZEOF_INT", "SIZEOF_LONG", "SIZEOF_SIZE_T", "SIZEOF_VOID_P"], 4),
    **dict.fromkeys(["SIZEOF_WCHAR_T", "SIZEOF_PID_T", "ALIGNOF_LONG", "ALIGNOF_SIZE_T"], 4),
    **dict.fromkeys(["HAVE_SSIZE_T", "HAVE_SYS_TYPES_H", "HAVE_UNISTD_H", "HAVE_WCHAR_H"], 1),
    **dict.fromkeys(["HAVE_ERRNO_H", "HAVE_STDDEF_H", "HAVE_PTHREAD_H", "_GNU_SOURCE"], 1),
    "SIZEOF_LONG_LONG": 8,
}


def write_bindings(release: Path) -> None:
    """Writes cffi's C for each extension, so that the board needs only cffi's backend."""
    for name in _EXTENSIONS:
        with contextlib.redirect_stdout(io.StringIO()):  # cffi narrates
            native_build.extension(name).emit_c_code(str(release / f"{name}_bindings.c"))


def compiler_arguments(release: Path, python_headers: str) -> list[list[str]]:
    """The compiler's arguments for each extension. Paths are relative to the release."""
    flags = [*native_build.C_FLAGS, *native_build.CORTEX_A9_FLAGS, "-DNDEBUG", "-shared", "-fPIC"]
    commands = []
    for name in _EXTENSIONS:
        folder = f"fademon_edge/{name}"
        sources = [f"{folder}/{path.name}" for path in sorted((release / folder).glob("*.c"))]
        inputs = [f"-I{python_headers}", f"-I{folder}", f"{name}_bindings.c", *sources, "-lm"]
        commands.append([*flags, *inputs, "-o", f"{folder}/_native.abi3.so"])
    return commands


def can_cross_compile() -> bool:
    """Whether this computer has the ARM compiler and Python's headers."""
    return bool(shutil.which(CROSS_COMPILER)) and (_own_headers() / "Python.h").exists()


def cross_compile(release: Path) -> None:
    """Builds the release's extensions for the board, on this computer."""
    with tempfile.TemporaryDirectory() as scratch:
        headers = Path(shutil.copytree(_own_headers(), Path(scratch) / "python"))
        lines = (f"#define {name} {value}\n" for name, value in _ARM_PYCONFIG.items())
        (headers / "pyconfig.h").write_text("".join(lines))
        for arguments in compiler_arguments(release, str(headers)):
            command = [CROSS_COMPILER, *arguments]
            done = subprocess.run(command, cwd=release, capture_output=True, text=True)
            if done.returncode:
                lines_said = done.stderr.splitlines() or [""]
                reason = next((line for line in lines_said if "error" in line), lines_said[-1])
                raise FademonError(
                    f"{CROSS_COMPILER} failed ({reason}): install libc6-dev-armhf-cross here, "
                    "or gcc and libpython3-dev on the board"
                )


def _own_headers() -> Path:
    return Path(sysconfig.get_path("include"))
