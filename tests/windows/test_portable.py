"""The tests of `make test` that do not need Linux, run by the Windows Python under Wine."""

import re
import subprocess

import pytest

from support.tools import ROOT

# These are about what runs on a board or under systemd, or cannot be imported on Windows.
LEFT_OUT = [
    "tests/e2e/test_docs.py",
    "tests/e2e/test_full_disk.py",
    "tests/e2e/test_prometheus.py",
    "tests/edge/deploy",
    "tests/fpga",
    "tests/host/cli/test_backup.py",
    "tests/host/cli/test_service.py",
    "tests/platforms",
    "tests/soak",
]


@pytest.mark.timeout(3600)
def test_the_portable_tests_pass(windows):
    selection = ["-m", "not toolchain and not linux", *(f"--ignore={path}" for path in LEFT_OUT)]
    options = ["-n", "3", "--dist=loadfile", "--no-loadscope-reorder", "-p", "no:cacheprovider"]
    command = windows.program("python", "-um", "pytest", "--tb=short", *selection, *options)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=ROOT, env=windows.environment, **pipes) as process:
        for line in process.stdout:
            print(last := line.decode(errors="replace").rstrip(), flush=True)
    assert process.returncode == 0
    assert int(re.search(r"(\d+) passed", last)[1]) > 2500
