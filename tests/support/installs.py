"""Builds and installs fademon as users do, and tries it away from the checkout."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from fademon_edge.kernels.paths import available_paths
from support.builds import uv_ahead_of_pip
from support.demo import demo_running
from support.processes import wait_for
from support.tools import ROOT, require_tool


def distributions(clone):
    """Built from the last commit, so that a file that was never added shows up as missing."""
    git = require_tool("git", "git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    subprocess.run([git, "clone", "--quiet", ROOT, clone], check=True)
    subprocess.run([sys.executable, "-m", "build", clone], check=True, stdout=subprocess.DEVNULL)
    return {
        "wheel": next(clone.glob("dist/*.whl")),
        "sdist": next(clone.glob("dist/*.tar.gz")),
        "git": f"git+{clone.as_uri()}",
        "folder": clone,
    }


def new_environment(folder, wheel, python=sys.executable):
    """Gives its Python. It holds the libraries that the wheel declares, and no others."""
    subprocess.run([python, "-m", "venv", "--without-pip", folder], check=True)
    uv_ahead_of_pip(folder / "bin/python", wheel)
    return folder / "bin/python"


def pip_for(python, *arguments):
    return [sys.executable, "-m", "pip", "--python", python, *arguments]


def uninstall(python):
    subprocess.run(pip_for(python, "--quiet", "uninstall", "--yes", "fademon"), check=True)
    venv = python.parents[1]
    assert [*venv.glob("lib/*/site-packages/fademon*"), *venv.glob("bin/fademon*")] == []


def install(python, source, *options):
    uninstall(python)
    command = pip_for(python, "--quiet", "install", "--no-compile", *options, source)
    subprocess.run(command, check=True)


def assert_keeps_to_the_stable_abi(wheel):
    assert "-cp311-abi3-" in wheel.name
    audit = [sys.executable, "-m", "abi3audit", "--strict", "--report", wheel]
    (audited,) = json.loads(subprocess.check_output(audit))["specs"].values()
    assert audited["wheel"] and all(each["result"]["is_abi3"] for each in audited["wheel"])


def assert_analyze_and_demo_run(fademon, folder, **environment):
    """`fademon` is the installed command. It must have the vector path that this checkout has."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    away = {"cwd": folder, "env": inherited | environment}
    np.save(folder / "sine.npy", 1 + 0.8 * np.cos(2 * np.pi * 40 * np.arange(200_000) / 1e5))
    analyze = [fademon, "analyze", "sine.npy", "--rate", "1e5", "--json"]
    summary = json.loads(subprocess.check_output(analyze, **away))
    assert summary["thresholds"][0]["lcr_hz"] == pytest.approx(40, abs=0.5)

    with demo_running(command=[fademon], **away) as demo:
        demo.link("demo")
        assert demo.get("/links/demo/summary")["mean"] > 0
        assert "<html" in demo.http.get(demo.address).text
        report = wait_for(lambda: demo.get("/links/demo/health")["report"], "the daemon's health")
        assert report["kernels"] == next(iter(available_paths()))
