import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.builds import build_edge, cached, uv_ahead_of_pip
from support.tools import ROOT, require_tool

pytestmark = [pytest.mark.toolchain, pytest.mark.timeout(900)]


def python_3_10():
    if shutil.which("pyenv"):
        versions = Path(subprocess.getoutput("pyenv root")) / "versions"
        for python in versions.glob("3.10.*/bin/python3.10"):
            return python
    return require_tool("python3.10", "python3.10-venv")


def install_oldest_libraries(folder):
    subprocess.run([python_3_10(), "-m", "venv", folder], check=True)
    libraries = Path(__file__).with_name("oldest-libraries.txt")
    environment = os.environ | {"MSGPACK_PUREPYTHON": "1"}
    uv_ahead_of_pip(folder / "bin/python", "--requirement", libraries, env=environment)
    subprocess.run([folder / "bin/pip", "install", "-qr", libraries], env=environment, check=True)


def test_edge_and_protocol_tests_pass_on_python_3_10_with_the_oldest_libraries(tmp_path):
    python = cached("python3.10", install_oldest_libraries) / "bin" / "python"
    headers = "import sysconfig; print(sysconfig.get_path('include'))"
    include = subprocess.check_output([python, "-c", headers], text=True).strip()
    build_edge(tmp_path, ["cc"], [f"-I{include}"])
    environment = os.environ | {
        "PYTHONPATH": f"{tmp_path}:{ROOT / 'host'}",
        "MSGPACK_PUREPYTHON": "1",
        "FADEMON_TEST_EXAMPLES": "20",
    }
    command = [
        python,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "tests/protocol",
        "tests/edge",
    ]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
