"""Builds the board's packages with another compiler or for another Python."""

import contextlib
import io
import shutil
import subprocess
import sys

from filelock import FileLock

from fademon_edge import native_build
from support.tools import ROOT

CACHE = ROOT / "build" / "platforms"
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]


def cached(name, make):
    """A folder that `make(folder)` fills once, for downloads that outlast a test run."""
    folder = CACHE / name
    CACHE.mkdir(parents=True, exist_ok=True)
    with FileLock(CACHE / f"{name}.lock"):
        if not (folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            make(folder)
            (folder / "complete").touch()
    return folder


def uv_ahead_of_pip(python, *requirements, **options):
    """Unpacks in seconds what pip is about to ask for. Should it fail, pip does all the work."""
    install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", python]
    subprocess.run([*install, *requirements], check=False, **options)


def build_edge(folder, compiler, python_includes):
    """Fills `folder` with fademon_edge and fademon_protocol, for PYTHONPATH."""
    for package in (ROOT / "edge" / "fademon_edge", ROOT / "protocol" / "fademon_protocol"):
        built = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(package, folder / package.name, ignore=built)
    command = [*compiler, *native_build.C_FLAGS, "-fPIC"]
    for name in ("kernels", "board"):
        sources = folder / "fademon_edge" / name
        subprocess.run([*command, *WARNINGS, "-c", *sources.glob("*.c")], cwd=sources, check=True)
        glue = folder / f"{name}_glue.c"
        with contextlib.redirect_stdout(io.StringIO()):
            native_build.extension(name).emit_c_code(str(glue))
        link = ["-shared", f"-I{sources}", *python_includes, glue, *sources.glob("*.o")]
        subprocess.run([*command, *link, "-o", sources / "_native.abi3.so"], check=True)
    return folder
