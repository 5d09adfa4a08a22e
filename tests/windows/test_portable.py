"""The tests that need neither Linux nor a system tool, run by the Windows Python under Wine."""

import re
import subprocess

import pytest

from support.tools import ROOT
from support.wine import windows_path

# These need Linux throughout: for a board, systemd, limits on files, or Unix programs.
LEFT_OUT = [
    "tests/edge/deploy",
    "tests/fpga",
    "tests/fuzz/test_configuration.py",
    "tests/host/cli/test_backup.py",
    "tests/host/cli/test_service.py",
    "tests/platforms",
    "tests/soak",
]
# Wine takes seconds to start a process. test_commands.py stands for the other end-to-end tests.
KEPT = ("test_many_files.py", "test_trace.py")
LEFT_OUT += [path for path in ROOT.glob("tests/e2e/test_*.py") if path.name not in KEPT]


@pytest.mark.timeout(3600)
def test_the_portable_tests_pass(windows):
    selection = ["-m", "not toolchain and not linux"]
    selection += [f"--ignore={windows_path(ROOT / path)}" for path in LEFT_OUT]
    options = ["-n", "3", "--dist=loadfile", "--no-loadscope-reorder", "-p", "no:cacheprovider"]
    command = windows.program("python", "-um", "pytest", "--tb=short", "-v", *selection, *options)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=ROOT, env=windows.environment, **pipes) as process:
        for line in process.stdout:
            print(last := line.decode(errors="replace").rstrip(), flush=True)
    assert process.returncode == 0
    assert int(re.search(r"(\d+) passed", last)[1]) > 2500
