"""The main job under Wine, beside the same commands on Linux."""

import contextlib
import json
import math
import zipfile

import httpx
import pytest

from fademon_edge.kernels.paths import available_paths
from support.host import RunningHost, stored_payloads
from support.installs import assert_keeps_to_the_stable_abi
from support.processes import fademon, free_port, run, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.terminal_session import typed_at
from support.wine import windows_path

pytestmark = pytest.mark.timeout(900)

COUNTS = ("crossings", "outage", "lcr_hz", "afd_s")
# Code page 1252 lacks the Greek letter.
TAP, TURBID = "tap λ.wav", "turbid é.wav"


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Each is long enough to be shared out between threads."""
    folder = tmp_path_factory.mktemp("recordings")
    for name, scenario in ((TAP, "small-tap"), (TURBID, "large-turbid")):
        simulate = fademon("simulate", scenario, "--seconds=15", "--noise=0.05", "-o", name)
        run(simulate, cwd=folder, check=True)
    return folder


def on_both(windows, folder, *arguments):
    there = windows.output(windows.program("fademon", *arguments, "--json"), cwd=folder)
    here = run(fademon(*arguments, "--json"), cwd=folder, check=True).stdout
    return json.loads(there), json.loads(here)


def assert_alike(there, here, path=""):
    """Each system's own library rounds a logarithm or a Fourier transform in its own way."""
    if isinstance(here, dict):
        assert there.keys() == here.keys(), path
        for key in here:
            assert_alike(there[key], here[key], f"{path}.{key}")
    elif isinstance(here, list):
        for ours, theirs in zip(there, here, strict=True):
            assert_alike(ours, theirs, path)
    elif isinstance(here, float):
        assert math.isclose(there, here, rel_tol=1e-4, abs_tol=1e-12), path
    else:
        assert there == here, path


@contextlib.contextmanager
def serving(windows, *arguments, **environment):
    """Ctrl-C at its console ends it with the block, and must leave no process."""
    address = f"http://127.0.0.1:{(port := free_port())}"
    command = windows.program("fademon", *arguments, f"--port={port}")
    with (
        typed_at(command, env=windows.environment | environment) as console,
        httpx.Client(base_url=f"{address}/api/v1", timeout=90, trust_env=False) as http,
    ):
        wait_for(lambda: str(port) in console.seen or console.process.poll(), "the start", 200)
        assert console.process.poll() is None, console.seen
        yield RunningHost(console.process, address, None, http)
        assert len(windows.processes()) >= 4  # the command, its Python, and a worker's
        console.press_ctrl_c()
        assert console.process.wait(60) == 0, console.seen
        wait_for(lambda: not windows.processes(), "every process to end", 30)
    assert "Traceback" not in console.seen and "Error" not in console.seen, console.seen


def test_the_wheel_has_the_kernels_alone_and_keeps_to_the_stable_abi(windows):
    with zipfile.ZipFile(windows.wheel) as wheel:
        built = [name for name in wheel.namelist() if "_native" in name]
    assert built == ["fademon_edge/kernels/_native.pyd"]
    assert_keeps_to_the_stable_abi(windows.wheel)


@pytest.mark.parametrize("name", [TAP, TURBID])
def test_analyze_gives_the_same_counts_as_on_linux(windows, recordings, name):
    thresholds = [f"--threshold={db}" for db in (0, -1, -3, -6, -10)]
    there, here = on_both(windows, recordings, "analyze", name, *thresholds)
    assert (there["samples"], there["mean"]) == (here["samples"], here["mean"])
    for ours, theirs in zip(there["thresholds"], here["thresholds"], strict=True):
        assert [ours[key] for key in COUNTS] == [theirs[key] for key in COUNTS]
    assert here["thresholds"][2]["crossings"] > 100
    assert_alike(there["thresholds"], here["thresholds"])


def test_design_and_compare_agree_with_linux(windows, recordings):
    design = ["design", TAP, "--threshold=-3", "--erasure-share=0.25", "--round-trip=0.02"]
    assert_alike(*on_both(windows, recordings, *design))
    assert_alike(*on_both(windows, recordings, "compare", TAP, TURBID))


def test_a_wildcard_is_expanded_and_names_survive_a_pipe(windows, recordings):
    outputs = ["--report=both λ.html", "--figures=paper λ"]
    said = windows.output(windows.program("fademon", "compare", "*.wav", *outputs), cwd=recordings)
    page = (recordings / "both λ.html").read_text(encoding="utf-8")
    assert all("tap λ" in text and "turbid é" in text for text in (said, page))
    assert (recordings / "paper λ/lcr.pdf").read_bytes().startswith(b"%PDF")
    assert b"\r\r" not in (recordings / "paper λ/results.csv").read_bytes()


def test_the_demo_serves_its_page_and_ctrl_c_leaves_nothing(windows):
    temporary = next(windows.folder.glob("prefix/drive_c/users/*/Temp"))
    before = set(temporary.iterdir())
    with serving(windows, "demo", "--no-browser") as demo:
        demo.link("demo")
        assert "<html" in demo.http.get(demo.address).text
        script = demo.http.get(f"{demo.address}/static/pages/link.js")
        assert "javascript" in script.headers["content-type"]

        def long_enough():
            summary = demo.get("/links/demo/summary", threshold_db=-3)
            return summary["observed_s"] >= 5 and summary

        summary = wait_for(long_enough, "5 s of signal")
        assert summary["lost_samples"] == 0 and 5 < summary["thresholds"][0]["lcr_hz"] < 26
        report = demo.get("/links/demo/health")["report"]
        assert report["kernels"] == next(iter(available_paths()))
        demo.http.put("/demo", json={"blocked": True}).raise_for_status()
        wait_for(lambda: demo.alarm("loss-of-light", "demo")["state"] == "firing", "the alarm")
    assert set(temporary.iterdir()) == before


def test_serve_keeps_every_block_and_is_backed_up_meanwhile(windows, tmp_path):
    data = f"--data-dir={windows_path(tmp_path / 'data λ')}"
    with ScriptedBoard() as board, serving(windows, "serve", board.address, data) as host:
        board.play(simulated_tallies(5))
        host.link("tank")
        wait_for(lambda: host.get("/links/tank/summary")["observed_s"] == 5, "every block")
        second = windows.run(windows.program("fademon", "serve", "--port=0", data))
        assert second.returncode == 2 and "another fademon serve" in second.stderr
        port = host.address.rpartition(":")[2]
        third = windows.run(windows.program("fademon", "serve", f"--port={port}"))
        assert third.returncode == 2 and "is in use" in third.stderr
        windows.output(windows.program("fademon", "backup", windows_path(tmp_path / "copy"), data))
    for folder in ("data λ", "copy"):
        assert stored_payloads(tmp_path / folder, "tank") == board.sent["tank"]


def test_service_install_says_what_to_do(windows):
    done = windows.run(windows.program("fademon", "service", "install", "--port=8001"))
    assert done.returncode == 1 and "nothing was installed" in done.stderr
    assert "Register-ScheduledTask" in done.stdout and "serve --port 8001" in done.stdout
    done = windows.run(windows.program("fademon", "service", "uninstall"))
    assert done.returncode == 1 and "Unregister-ScheduledTask" in done.stdout
