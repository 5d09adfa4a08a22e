"""Builds the C extensions, with Zig's compiler where the computer has none that will do.

Everything else is in pyproject.toml.
"""

from __future__ import annotations

import contextlib
import importlib.util
import os
import platform
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ZIG = "ziglang>=0.17.1,<0.18"  # Zig is not stable yet, so a newer one must be tried first
OLDEST_PYTHON = "cp311"

_WHEEL = "install a ready-built wheel of fademon"
_REMEDY = {
    "win32": _WHEEL,
    "darwin": f"run `xcode-select --install`, or {_WHEEL}",
}.get(sys.platform, f"install gcc (`sudo apt install build-essential`), or {_WHEEL}")


def has_own_compiler() -> bool:
    """Whether the compiler that setuptools would call can build a program here."""
    if sys.platform == "win32":  # Microsoft's lacks the extensions that the vector paths use
        return False
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(OSError):
        source = Path(scratch, "probe.c")
        source.write_bytes(b"#include <stdlib.h>\nint main(void) { return 0; }\n")
        command = [*compiler, source, "-o", source.with_suffix("")]
        return subprocess.run(command, capture_output=True).returncode == 0
    return False


def tell_user(text: str) -> None:
    """pip and uv hide what a build prints unless it fails, so this also goes to the terminal."""
    print(text, file=sys.stderr)
    if not sys.stderr.isatty():
        terminal = "CONOUT$" if sys.platform == "win32" else "/dev/tty"
        with contextlib.suppress(OSError):
            os.write(os.open(terminal, os.O_WRONLY), f"\n{text}\n".encode())


def python_headers() -> list[str]:
    """The folders of Python's own headers."""
    return [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]


class BuildWithZig(build_ext):
    """Compiles and links each extension in one call of `zig cc`."""

    def build_extension(self, ext: Extension) -> None:
        """Leaves the library where setuptools expects it."""
        target = Path(self.get_ext_fullpath(ext.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        # Linked elsewhere, because on Windows an import library appears beside it.
        linked = Path(self.build_temp, target.name)
        command = [
            *(sys.executable, "-m", "ziglang", "cc", "-shared", "-s", "-DNDEBUG", "-o", linked),
            *ext.extra_compile_args,
            *(f"-D{name}={value or 1}" for name, value in ext.define_macros),
            *(f"-I{folder}" for folder in [*ext.include_dirs, *python_headers()]),
            *ext.sources,
            *self._system_arguments(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            said = done.stderr.strip().splitlines() or [f"status {done.returncode}"]
            cause = next((line for line in said if "error" in line), said[-1])
            sys.exit(f"fademon: Zig could not build the kernels ({cause}): {_REMEDY}")
        linked.replace(target)

    @staticmethod
    def _system_arguments() -> list[str]:
        """Left to itself, Zig would build for this very processor, and for no older one."""
        if sys.platform == "win32":
            processor = {"win32": "x86", "win-arm64": "aarch64"}.get(sysconfig.get_platform())
            library = str(Path(sys.base_prefix, "libs", "python3.lib"))
            return ["-target", f"{processor or 'x86_64'}-windows-gnu", library]
        baseline = [] if platform.machine() == "armv7l" else ["-mcpu=baseline"]
        if sys.platform == "darwin":
            return [*baseline, "-undefined", "dynamic_lookup"]
        return [*baseline, "-fPIC", "-idirafter", "/usr/include"]  # for Debian's pyconfig.h


def main() -> None:
    """Runs for each step of a build."""
    is_building = not {"bdist_wheel", "editable_wheel", "build_ext"}.isdisjoint(sys.argv)
    if is_building and not any(Path(folder, "Python.h").exists() for folder in python_headers()):
        sys.exit(
            "fademon: this Python lacks its C headers: "
            f"install them (`sudo apt install python3-dev`), or {_WHEEL}"
        )
    needs_zig = not has_own_compiler()
    if needs_zig and not importlib.util.find_spec("ziglang"):
        if is_building:
            sys.exit(
                "fademon: there is no suitable C compiler, and ziglang is not installed: "
                f'run `pip install "{ZIG}"`; or {_REMEDY}'
            )
        tell_user(
            "fademon: there is no suitable C compiler, so the build fetches ziglang (100 MB) and "
            f"uses that, which takes a minute or two.\nShould that fail, {_REMEDY}."
        )
    extensions = ["kernels", "board"] if sys.platform == "linux" else ["kernels"]
    has_stable_abi = not sysconfig.get_config_var("Py_GIL_DISABLED")
    setup(
        script_args=["--quiet", *sys.argv[1:]],  # or an error drowns in a line for each file
        cffi_modules=[f"edge/fademon_edge/native_build.py:{name}" for name in extensions],
        setup_requires=[ZIG] if needs_zig else [],  # which pip is told, as build requirements
        cmdclass={"build_ext": BuildWithZig} if needs_zig else {},
        options={"bdist_wheel": {"py_limited_api": OLDEST_PYTHON}} if has_stable_abi else {},
    )


main()
