import os
import subprocess
import sys
import sysconfig

import pytest

from support.builds import build_edge
from support.tools import ROOT, require_tool

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.skipif(sys.platform != "linux", reason="LD_PRELOAD"),
]


def test_kernel_tests_pass_under_asan_and_ubsan(tmp_path):
    gcc = require_tool("gcc", "gcc")
    sanitizing = [gcc, "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    build_edge(tmp_path, sanitizing, [f"-I{sysconfig.get_path('include')}"])
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path),
        "LD_PRELOAD": subprocess.getoutput(f"{gcc} -print-file-name=libasan.so"),
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter leaks by design
        "FADEMON_TEST_EXAMPLES": "40",
    }
    where = "from fademon_edge.kernels import _native; print(_native.__file__)"
    loaded = subprocess.check_output([sys.executable, "-c", where], env=environment, text=True)
    assert loaded.startswith(str(tmp_path))
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-qs",
        "-p",
        "no:cacheprovider",
        "tests/edge/kernels",
    ]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
