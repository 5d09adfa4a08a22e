"""Timed runs, conditions and saved stretches, through the real commands and a real host."""

import itertools
import json
import signal
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from fademon.client import Client
from fademon_protocol.errors import InputError
from support.host import host_on
from support.processes import fademon, free_port, run, running, terminal, wait_for
from support.scripted_board import ScriptedBoard
from support.tallies import tally_between

pytestmark = pytest.mark.slow

BLOCK_S = 90  # so that the link stays live between a test's steps
RATE_HZ = 40
VOLTS = np.random.default_rng(7).gamma(4, 0.03, 4 * BLOCK_S * RATE_HZ).astype(np.float32)
EDGES = range(0, len(VOLTS) + 1, BLOCK_S * RATE_HZ)
TALLIES = [tally_between(VOLTS, RATE_HZ, *edges) for edges in itertools.pairwise(EDGES)]


def play(board, host, blocks):
    board.play(TALLIES[:blocks])
    path = "/links/tank/health"
    count = len(board.sent["tank"])
    wait_for(lambda: host.http.get(path).json().get("blocks") == count, "the blocks")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ScriptedBoard() as board, host_on(tmp_path_factory.mktemp("lab"), board.address) as host:
        board.block_s["tank"] = BLOCK_S
        play(board, host, 4)
        with Client(host.address) as client:
            yield SimpleNamespace(board=board, host=host, client=client)


def runs(lab, *arguments):
    return run(fademon("runs", *arguments, "--url", lab.host.address))


@pytest.mark.linux
def test_wait_lasts_through_a_host_that_is_down_when_the_run_is_due(tmp_path):
    port = free_port()
    start = fademon("runs", "start", "tap", "--seconds", 180, "--wait", "--json")
    start += ["--url", f"http://127.0.0.1:{port}"]
    with ScriptedBoard() as board, terminal() as (screen, device):
        board.block_s["tank"] = BLOCK_S
        with host_on(tmp_path, board.address, port=port) as host:
            play(board, host, 1)
            with running(start, stdout=subprocess.PIPE, stderr=device) as waiting, waiting.stdout:
                next(line for line in screen if "s left of 180 s" in line)
                host.process.terminate()
                host.process.wait()
                next(line for line in screen if "waiting for the host" in line)
                board.play(TALLIES[:4])
                with host_on(tmp_path, board.address, port=port) as host:
                    ended = json.load(waiting.stdout)
                    assert waiting.wait() == 0
                    assert host.get("/runs/1/summary")["observed_s"] == 180
    assert (ended["planned_s"], ended["stopped_early"], ended["awaited_s"]) == (180, False, 0)


@pytest.mark.linux
def test_ctrl_c_leaves_the_run_going_and_a_wait_tells_of_an_early_stop(lab):
    start = fademon("runs", "start", "tap", "--seconds", 900, "--wait", "--url", lab.host.address)
    with terminal() as (screen, device), running(start, stdout=device, stderr=device) as waiting:
        next(line for line in screen if "s left of 900 s" in line)
        waiting.send_signal(signal.SIGINT)
        assert "`fademon runs stop" in next(line for line in screen if "goes on" in line)
        assert waiting.wait() == 130
    assert "s left of 900 s" in runs(lab, "list").stdout
    going = lab.client.runs()[-1]
    assert going["end"] is None
    lab.client.stop_run(going["id"])
    warned = runs(lab, "wait", going["id"]).stderr
    assert warned == f"warning: run {going['id']} was stopped after 0.0 s of 900 s\n"


def test_conditions_keep_their_order_and_are_changed_one_by_one(lab):
    given = ["--condition", " salt=35 g/L ", "--condition", "air = 4 L/min", "--condition", "x=a=b"]
    number = json.loads(runs(lab, "start", "tap", *given, "--json").stdout)["id"]
    lab.client.stop_run(number)
    runs(lab, "edit", number, "--condition", "salt = 0", "--remove-condition", "air")
    edited = lab.client.edit_run(number, notes="again")
    assert list(edited["conditions"].items()) == [("salt", "0"), ("x", "a=b")]
    assert "salt = 0; x = a=b" in runs(lab, "list").stdout
    assert "it has 'salt', 'x'" in runs(lab, "edit", number, "--remove-condition", "air").stderr
    assert lab.client.edit_run(number, conditions={})["conditions"] == {}


def test_saved_stretch_gives_the_summary_of_its_interval(lab):
    end = lab.host.link("tank")["end"]
    asked = {"start": end - 250, "end": end - 100}
    stretch = ["--from", asked["start"], "--to", asked["end"], "--condition", "air=2"]
    kept = json.loads(runs(lab, "save", "earlier", *stretch, "--json").stdout)
    summary = lab.client.summary("tank", **asked)
    assert lab.client.run_summary(kept["id"]) == summary
    assert {"start": kept["start"], "end": kept["end"]} == summary["interval"]
    assert kept["conditions"] == {"air": "2"}


def test_wait_warns_only_of_a_run_that_lost_samples(lab):
    number = lab.client.start_run("tap", seconds=BLOCK_S)["id"]
    lab.board.play(TALLIES[:1])
    assert runs(lab, "wait", number).stderr == ""
    number = lab.client.start_run("tap", seconds=BLOCK_S)["id"]
    gapped = VOLTS.copy()
    gapped[10 * RATE_HZ : 40 * RATE_HZ] = np.nan
    lab.board.play([tally_between(gapped, RATE_HZ, *EDGES[:2])])
    assert "holds only 60.0 s of its 90.0 s" in runs(lab, "wait", number).stderr


@pytest.mark.parametrize(
    ("method", "given", "words"),
    [
        ("start_run", {"seconds": 0}, "seconds: .* greater than 0"),
        ("start_run", {"seconds": float("nan")}, "finite"),
        ("start_run", {"conditions": {"air": " "}}, "write it like air = 4 L/min"),
        ("start_run", {"conditions": {"air": "1", "air ": "2"}}, "twice"),
        ("start_run", {"conditions": {"air": "1\n2"}}, "line break"),
        ("start_run", {"conditions": {"air": "1" * 201}}, "too long"),
        ("start_run", {"conditions": dict.fromkeys(map(str, range(21)), "1")}, "more than 20"),
        ("save_run", {}, "give either start or window_s"),
        ("save_run", {"start": 5, "end": 5}, "empty"),
        ("save_run", {"start": 6, "end": 5}, "swap"),
        ("save_run", {"start": 9e10}, "future"),
    ],
)
def test_bad_input_is_refused_with_its_cause(lab, method, given, words):
    with pytest.raises(InputError, match=words):
        getattr(lab.client, method)("tap", **given)
