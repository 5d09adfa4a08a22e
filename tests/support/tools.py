"""Finds what tests need from outside the project."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def require_tool(command, package):
    """The command's path. Without it the test skips, except under CI, where it fails."""
    return require_found(shutil.which(command), command, package)


def require_found(path, name, package):
    if path is None:
        do_without(f"{name} is missing: install the package {package}")
    return path


def do_without(reason):
    """Skips the test, except under CI, where it fails."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def measured_capture(name):
    """A recording that other people measured. They live outside the project, so may be absent."""
    path = Path(os.environ.get("FADEMON_CAPTURES", ROOT.parent / "shared" / "captures")) / name
    if not path.exists():
        pytest.skip(f"no measured capture {name}: set FADEMON_CAPTURES to the folder that has it")
    return path
