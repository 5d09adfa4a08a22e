"""What users install works away from the checkout."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from support.builds import uv_ahead_of_pip
from support.demo import demo_running
from support.tools import ROOT, require_tool

pytestmark = [pytest.mark.toolchain, pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Built from the last commit, so that a file that was never added shows up as missing."""
    git = require_tool("git", "git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    clone = tmp_path_factory.mktemp("clone")
    subprocess.run([git, "clone", "--quiet", ROOT, clone], check=True)
    subprocess.run([sys.executable, "-m", "build", clone], check=True, stdout=subprocess.DEVNULL)
    return {
        "wheel": next(clone.glob("dist/*.whl")),
        "sdist": next(clone.glob("dist/*.tar.gz")),
        "git": f"git+{clone.as_uri()}",
    }


@pytest.fixture(scope="module")
def venv(sources, tmp_path_factory):
    """It holds the libraries that the wheel declares, and no others."""
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    uv_ahead_of_pip(folder / "bin" / "python", sources["wheel"])
    return folder


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_clean_install_runs_analyze_and_the_demo(kind, sources, venv, tmp_path):
    python, installed = venv / "bin" / "python", next(venv.glob("lib/*/site-packages"))
    pip = [sys.executable, "-m", "pip", "--python", python, "--quiet"]
    subprocess.run([*pip, "uninstall", "--yes", "fademon"], check=True)
    assert [*installed.glob("fademon*"), *venv.glob("bin/fademon*")] == []
    subprocess.run([*pip, "install", "--no-compile", sources[kind]], check=True)
    away = {"cwd": tmp_path, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    command = [str(python.with_name("fademon"))]

    np.save(tmp_path / "sine.npy", 1 + 0.8 * np.cos(2 * np.pi * 40 * np.arange(200_000) / 1e5))
    analyze = [*command, "analyze", "sine.npy", "--rate", "1e5", "--json"]
    summary = json.loads(subprocess.check_output(analyze, **away))
    assert summary["thresholds"][0]["lcr_hz"] == pytest.approx(40, abs=0.5)
    subprocess.run([python.with_name("fademon-edge"), "--version"], check=True, **away)
    gather = "import pathlib, fademon.remote.release as r; r.gather_release(pathlib.Path('board'))"
    subprocess.run([python, "-c", gather], check=True, **away)
    for needed in ("deploy/fademon-edge.service", "deploy/edge.toml", "kernels/path_neon.c"):
        assert (tmp_path / "board/fademon_edge" / needed).exists()

    with demo_running(command=command, **away) as demo:
        demo.link("demo")
        assert demo.get("/links/demo/summary")["mean"] > 0
        for asset in (ROOT / "host/fademon/static").rglob("*.*"):
            assert (installed / asset.relative_to(ROOT / "host")).exists()
        assert "<html" in demo.http.get(demo.address).text
