"""`make test-installs`: computers that are unlike a developer's. It downloads about 1 GB."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from support import installs
from support.builds import uv_ahead_of_pip
from support.processes import fademon, run
from support.terminal_session import typed_at
from support.tools import ROOT, require_tool

pytestmark = pytest.mark.timeout(900)

KERNEL_TESTS = [ROOT / "tests/edge/kernels", ROOT / "tests/edge/test_paths.py"]
TEST_LIBRARIES = ["hypothesis", "psutil", "pytest", "pytest-timeout"]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return installs.distributions(tmp_path_factory.mktemp("clone"))


@pytest.fixture
def no_compiler(tmp_path):
    (tmp_path / "empty").mkdir()
    return {"PATH": str(tmp_path / "empty"), "CC": "cc", "ZIG_GLOBAL_CACHE_DIR": str(tmp_path)}


def at_a_terminal(command, environment):
    """Its exit status, and all that its user saw."""
    with typed_at(command, env=environment) as session:
        session.process.wait()
    print(session.seen)
    return session.process.returncode, session.seen


def assert_kernel_tests_pass(python, folder):
    uv_ahead_of_pip(python, *TEST_LIBRARIES)
    subprocess.run([python, "-m", "pytest", "-q", *KERNEL_TESTS], cwd=folder, check=True)


def test_with_no_compiler_zig_builds_the_same_kernels(sources, no_compiler, tmp_path):
    python = installs.new_environment(tmp_path / "venv", sources["wheel"])
    installs.uninstall(python)
    install = installs.pip_for(python, "install", "--no-cache-dir", "--quiet", sources["sdist"])
    status, seen = at_a_terminal(install, os.environ | no_compiler)
    assert status == 0 and seen.count("the build fetches ziglang") == 1
    library = next(python.parents[1].glob("lib/*/site-packages/fademon_edge/kernels/*.so"))
    assert b"GCC: " not in library.read_bytes()

    installs.assert_analyze_and_demo_run(python.with_name("fademon"), tmp_path, **no_compiler)
    assert_kernel_tests_pass(python, tmp_path)
    run(fademon("simulate", "small-tap", "--seconds=4", "--noise=0.05", "-o", tmp_path / "a.wav"))
    zigs, gccs = (
        json.loads(run([each, "-m", "fademon", "analyze", tmp_path / "a.wav", "--json"]).stdout)
        for each in (python, sys.executable)
    )
    for name in ("crossings", "outage"):
        assert [at[name] for at in zigs["thresholds"]] == [at[name] for at in gccs["thresholds"]]

    # On a processor from before AVX, which a build for this one would crash.
    old = [require_tool("qemu-x86_64", "qemu-user"), "-cpu", "Nehalem", python, "-m", "pytest"]
    selected = [ROOT / "tests/edge/test_paths.py", ROOT / "tests/edge/kernels/test_filter.py"]
    few = os.environ | {"FADEMON_TEST_EXAMPLES": "5"}
    subprocess.run([*old, "-q", *selected], cwd=tmp_path, env=few, check=True)


def test_where_zig_cannot_be_fetched_the_user_is_told_the_remedy(sources, no_compiler, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "download", "--dest", tmp_path, "setuptools", "cffi"], check=True)
    offline = ["--no-index", "--find-links", tmp_path, "--no-deps", "--no-cache-dir"]
    build = [*pip, "wheel", *offline, "--wheel-dir", tmp_path, sources["sdist"]]
    status, seen = at_a_terminal(build, os.environ | no_compiler)
    assert status and "install gcc" in seen and len(seen.splitlines()) < 30


@pytest.mark.parametrize("version", ["python=3.11", "python"], ids=["oldest", "newest"])
def test_one_wheel_serves_every_python_with_no_compiler(version, sources, no_compiler, tmp_path):
    create = [require_tool("micromamba", "micromamba"), "create", "--quiet", "--yes"]
    source = ["--override-channels", "--channel=conda-forge"]
    subprocess.run([*create, *source, "--prefix", tmp_path / "base", version], check=True)
    subprocess.run([tmp_path / "base/bin/python", "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    subprocess.run([python, "--version"], check=True)
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile", sources["wheel"]]
    subprocess.run(install, env=os.environ | no_compiler, check=True)

    installs.assert_analyze_and_demo_run(python.with_name("fademon"), tmp_path, **no_compiler)
    assert_kernel_tests_pass(python, tmp_path)


@pytest.mark.parametrize(("tool", "kind"), [("uv", "folder"), ("pipx", "git")])
def test_the_readmes_one_line_installs_the_command(tool, kind, sources, tmp_path):
    line = re.search(rf"\b{tool} (tool )?install [^#`\n]+", (ROOT / "README.md").read_text())[0]
    *words, _ = shlex.split(line)
    programs = {
        "uv": [sys.executable, "-m", "uv"],
        "pipx": [sys.executable, "-m", "uv", "tool", "run", "pipx"],
    }
    places = {name: str(tmp_path / "bin") for name in ("UV_TOOL_BIN_DIR", "PIPX_BIN_DIR")}
    places |= {name: str(tmp_path / name) for name in ("UV_TOOL_DIR", "PIPX_HOME", "PIPX_MAN_DIR")}
    command = [*programs[tool], *words[1:], sources[kind]]
    subprocess.run(command, env=os.environ | places, check=True)
    installs.assert_analyze_and_demo_run(tmp_path / "bin/fademon", tmp_path)
