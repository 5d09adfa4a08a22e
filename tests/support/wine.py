"""A Windows Python under Wine, with fademon built from its sdist and installed by that Python."""

import contextlib
import hashlib
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import psutil

from support.bridge import bridged
from support.builds import cached
from support.processes import is_alive
from support.tools import ROOT, require_found, require_tool

PYTHON_VERSION = "3.11"  # later ones make calls that Wine 8 lacks
BRIDGE_CLIENT = ROOT / "tests/windows/bridge_client.py"
_ZIG = "ziglang==0.17.1"
_UV_INSTALL = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
# Libraries written in Rust ask for this, and Wine 8 lacks it.
_BCRYPT_PRIMITIVES = """
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *to, unsigned long long size) {
    return SystemFunction036(to, (unsigned long)size);
}
"""


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def _linux_paths(text):
    text = re.sub(r"(?i)Z:(?=[\\/])", "", text).replace("\\", "/")
    return text.replace("/Include", "/include")


@dataclass
class Windows:
    folder: Path
    wheel: Path | None = None

    @property
    def environment(self):
        return {name: value for name, value in os.environ.items() if "PYTHON" not in name} | {
            "WINEPREFIX": str(self.folder / "prefix"),
            "WINEDEBUG": "-all",
            # NumPy needs Microsoft's ucrtbase. A desktop or a debugger would hold our pipes open.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,explorer.exe,winedbg.exe=",
            "WINEPATH": windows_path(self.folder / "python"),
            "LC_ALL": "C.UTF-8",  # for the names of files; Windows' code page is still 1252
        }

    def program(self, name, *arguments):
        """The command for a program in the virtual environment."""
        return [_wine(), windows_path(self.folder / f"venv/Scripts/{name}.exe"), *arguments]

    def run(self, command, environment=(), **options):
        options = {"capture_output": True, "encoding": "utf-8", "input": ""} | options
        return subprocess.run(command, env=self.environment | dict(environment), **options)

    def processes(self):
        """Those of Python and of our command that run under this Wine."""
        found = []
        for process in psutil.process_iter(["name", "environ"]):
            is_ours = (process.info["environ"] or {}).get("WINEPREFIX") == str(
                self.folder / "prefix"
            )
            if is_ours and process.info["name"] in ("python.exe", "fademon.exe"):
                found.append(process)
        return list(filter(is_alive, found))

    def output(self, command, **options):
        done = self.run(command, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@contextlib.contextmanager
def windows_with(sdist):
    """The downloads are kept between runs. Every process under this Wine ends with the block."""
    digest = hashlib.sha256((ROOT / "constraints.txt").read_bytes()).hexdigest()[:8]
    windows = Windows(cached(f"wine-{digest}", _lay_out))
    with _running(windows):
        _install(windows, sdist)
        yield windows


@contextlib.contextmanager
def _running(windows):
    """Starts Wine's own services, which would otherwise hold the first command's pipes open."""
    server = Path(_wine()).with_name("wineserver")
    quiet = {"env": windows.environment, **dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)}
    (windows.folder / "prefix").mkdir(exist_ok=True)
    subprocess.run([server, "--persistent"], **quiet)
    try:
        subprocess.run([_wine(), "wineboot"], check=True, **quiet)
        yield
    finally:
        subprocess.run([server, "--kill"], **quiet)
        subprocess.run([server, "--wait"], **quiet)


def _wine():
    path = shutil.which("wine64", path=f"/usr/lib/wine:{os.environ['PATH']}")
    return require_found(path, "wine64", "wine64")


def _zig(folder, arguments, **options):
    return subprocess.Popen([folder / "zig/ziglang/zig", *arguments], **options)


def _lay_out(folder):
    windows, python = Windows(folder), folder / "python"
    create = [require_tool("micromamba", "micromamba"), "create", "--quiet", "--yes"]
    source = ["--platform=win-64", "--override-channels", "--channel=conda-forge"]
    subprocess.run([*create, *source, "--prefix", python, f"python={PYTHON_VERSION}"], check=True)
    shutil.rmtree(python / "lib", ignore_errors=True)  # beside Lib, which Wine takes for the same
    subprocess.run([*_UV_INSTALL, "--target", folder / "zig", _ZIG], check=True)
    with _running(windows):
        windows.output([_wine(), "winecfg", "-v", "win10"])
        windows.output(
            [_wine(), python / "python.exe", "-m", "venv", windows_path(folder / "venv")]
        )

    (folder / "random.c").write_text(_BCRYPT_PRIMITIVES)
    library = folder / "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    link = ["cc", "-target", "x86_64-windows-gnu", "-shared", "-ladvapi32", "-o", library]
    assert _zig(folder, [*link, folder / "random.c"]).wait() == 0

    system = ["--python-platform=windows", f"--python-version={PYTHON_VERSION}"]
    wanted = ["-r", ROOT / "pyproject.toml", "--extra=test", "-c", ROOT / "constraints.txt"]
    target = ["--target", folder / "venv/Lib/site-packages", "--only-binary=:all:"]
    subprocess.run([*_UV_INSTALL, *system, *wanted, *target], check=True)


def _install(windows, sdist):
    """Zig for Windows does not run under Wine 8, so Zig for Linux is given its arguments."""
    folder = windows.folder

    def start(arguments, cwd, **pipes):
        cwd = cwd.replace("C:", str(folder / "prefix/drive_c"))
        return _zig(folder, map(_linux_paths, arguments), cwd=_linux_paths(cwd), **pipes)

    shutil.rmtree(folder / "wheels", ignore_errors=True)
    (stand_in := folder / "stand-ins/ziglang").mkdir(parents=True, exist_ok=True)
    pip = windows.program("python", "-m", "pip", "--quiet", "--no-cache-dir")
    with bridged(start) as address:
        (stand_in / "__main__.py").write_text(
            f"import runpy, sys\nsys.argv[1:1] = {address}\n"
            f"runpy.run_path({windows_path(BRIDGE_CLIENT)!r}, run_name='__main__')\n"
        )
        build = ["wheel", "--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir=wheels"]
        finding_it = {"PYTHONPATH": windows_path(stand_in.parent)}
        windows.output([*pip, *build, windows_path(sdist)], environment=finding_it, cwd=folder)
    (windows.wheel,) = (folder / "wheels").iterdir()
    windows.output([*pip, "uninstall", "--yes", "fademon"])
    windows.output([*pip, "install", "--no-index", windows_path(windows.wheel)])
