"""What users install works away from the checkout. tests/installs has the slower cases."""

import os
import subprocess
import sys

import pytest

from support import installs
from support.processes import run
from support.tools import ROOT

pytestmark = [pytest.mark.toolchain, pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return installs.distributions(tmp_path_factory.mktemp("clone"))


@pytest.fixture(scope="module")
def python(sources, tmp_path_factory):
    return installs.new_environment(tmp_path_factory.mktemp("venv"), sources["wheel"])


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_clean_install_runs_analyze_and_the_demo(kind, sources, python, tmp_path):
    installs.install(python, sources[kind])
    installs.assert_analyze_and_demo_run(python.with_name("fademon"), tmp_path)

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}, "check": True}
    subprocess.run([python.with_name("fademon-edge"), "--version"], **away)
    gather = "import pathlib, fademon.remote.release as r; r.gather_release(pathlib.Path('board'))"
    subprocess.run([python, "-c", gather], **away)
    for needed in ("deploy/fademon-edge.service", "deploy/edge.toml", "kernels/path_neon.c"):
        assert (tmp_path / "board/fademon_edge" / needed).exists()
    installed = next(python.parents[1].glob("lib/*/site-packages"))
    for asset in (ROOT / "host/fademon/static").rglob("*.*"):
        assert (installed / asset.relative_to(ROOT / "host")).exists()


def test_the_wheel_keeps_to_the_stable_abi(sources):
    installs.assert_keeps_to_the_stable_abi(sources["wheel"])


def test_with_neither_a_compiler_nor_zig_the_build_ends_in_a_few_lines(sources, tmp_path):
    build = ["wheel", "--quiet", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    done = run(
        [sys.executable, "-m", "pip", *build, sources["sdist"]],
        cwd=tmp_path,
        env=os.environ | {"PATH": str(tmp_path), "CC": "cc"},
        start_new_session=True,
    )
    assert done.returncode and len(done.stderr.splitlines()) < 25
    assert "no suitable C compiler" in done.stderr and "install gcc" in done.stderr
