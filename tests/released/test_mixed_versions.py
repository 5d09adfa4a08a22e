"""Labs upgrade one machine at a time, so today's board and host each work with the oldest other.

Both sides are the real programs, with keys as a deployment sets them. The board plays a sine, so
what is expected is known in closed form.
"""

import json
import math
import os
import subprocess
from types import SimpleNamespace

import pytest
import zmq

from fademon import __version__, boards
from fademon.client import Client
from fademon.simulation.process import EmulatedBoard
from fademon_protocol.errors import InputError
from support import released
from support.daemon import daemon_on
from support.host import host_on, stored_blocks
from support.processes import fademon, run, running, wait_for

pytestmark = [pytest.mark.linux, pytest.mark.slow]

SINE_HZ, MEAN_V, DEPTH = 137, 0.125, 0.8
OUTAGE_AT_3_DB = math.acos((1 - 10**-0.3) / DEPTH) / math.pi
# The old board loads the FPGA's equaliser, which on OS 2.07 reads 6.5 to 16.5 counts low.
EQUALISER_LOSS_V = 11.5 * 1.043 / 8192
LINK = '[[links]]\nname = "tank"\nvolts_per_watt = 2500\n'
RULE = '[[rules]]\nname = "fast"\nmetric = "lcr_hz"\nthreshold_db = -3\nabove = 100\nwindow_s = 1\n'


@pytest.fixture(scope="module", params=["old board, new host", "new board, old host"])
def lab(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    public, secret = zmq.curve_keypair()
    (folder / "key").write_bytes(secret)
    with pytest.MonkeyPatch.context() as environment:
        environment.setenv("FADEMON_CONFIG_DIR", str(folder / "config"))
        old = SimpleNamespace(env=released.released_environment(), version=released.VERSION)
        new = SimpleNamespace(env=dict(os.environ), version=__version__)
        on_board, on_host = (old, new) if request.param.startswith("old") else (new, old)
        dark_v = EQUALISER_LOSS_V if on_board is old else 0
        network = f"secret_key_file = 'key'\nallowed_clients = ['{boards.host_keys().public}']"
        with (
            EmulatedBoard(sine_hz=SINE_HZ, dark_v=dark_v) as board,
            daemon_on(
                board.root, folder, network=network, toml=LINK + RULE, env=on_board.env
            ) as daemon,
        ):
            boards.register_board("lab", daemon.address, public.decode())
            first = first_rolling_message(on_host.env)  # so block 0 is only in the backlog
            with host_on(folder, toml=RULE, env=on_host.env) as host:
                host.link("tank")
                yield SimpleNamespace(host=host, on_board=on_board, on_host=on_host, first=first)


def first_rolling_message(environment):
    command = fademon("watch", "lab", "--json")
    with running(command, stdout=subprocess.PIPE, env=environment) as watch, watch.stdout:
        return json.loads(watch.stdout.readline())


def assert_is_the_sine(threshold, seconds):
    assert threshold["lcr_hz"] == pytest.approx(SINE_HZ, abs=1.01 / seconds)
    assert threshold["outage"] == pytest.approx(OUTAGE_AT_3_DB, rel=0.03)


def test_each_side_runs_its_own_version_and_no_message_is_dropped(lab):
    def reported():
        health = lab.host.get("/links/tank/health")
        return health if health["report"] and health["board_alarms"] else None

    health = wait_for(reported, "the board's report")
    assert health["report"]["version"] == lab.on_board.version
    assert health["host_version"] == lab.on_host.version
    connection = health["connection"]
    assert connection["encrypted"]
    assert (connection["malformed_messages"], connection["oversize_messages"]) == (0, 0)


def test_history_is_whole_from_the_first_block_and_gives_the_sine(lab):
    wait_for(lambda: len(stored_blocks(lab.host.data_dir, "tank")) >= 6, "six blocks")
    numbers = [block.header.seq for block in stored_blocks(lab.host.data_dir, "tank")]
    assert numbers == list(range(len(numbers)))
    summary = lab.host.get("/links/tank/summary", start=0, threshold_db=-3)
    assert summary["received_w"] == pytest.approx(MEAN_V / 2500, rel=0.01)
    assert_is_the_sine(summary["thresholds"][0], summary["observed_s"])


def test_waveform_arrives(lab):
    def peaks_v():
        return list(filter(None, lab.host.get("/links/tank/envelope")["maximum_v"]))

    assert max(wait_for(peaks_v, "the waveform")) == pytest.approx(MEAN_V * (1 + DEPTH), rel=0.01)


def test_alarms_fire_on_both_sides(lab):
    def board_states():
        alarms = lab.host.get("/links/tank/health")["board_alarms"]
        return {alarm["rule"]: alarm["state"] for alarm in alarms}

    wait_for(lambda: lab.host.alarm("fast", "tank")["state"] == "firing", "the host's alarm")
    wait_for(lambda: board_states().get("fast") == "firing", "the board's alarm")
    assert board_states()["loss-of-light"] == "ok"


def test_a_new_host_says_that_an_old_board_has_no_ladder(lab):
    if lab.on_host.version == released.VERSION:
        assert "warning_codes" not in lab.host.get("/links/tank/summary", start=0)
        return
    rule = {"metric": "lcr_channel_hz", "threshold_db": -3, "above": 100, "window_s": 1}
    lab.host.http.put("/rules/channel", json=rule).raise_for_status()
    wait_for(lambda: "deploy" in lab.host.alarm("channel", "tank")["detail"], "the reason")
    assert lab.host.alarm("channel", "tank")["state"] == "no_data"
    assert "no_ladder" in lab.host.get("/links/tank/summary", start=0)["warning_codes"]


def test_a_new_host_says_that_an_old_board_has_no_trace(lab):
    answer = lab.host.http.get("/links/tank/trace")
    if lab.on_host.version == released.VERSION:
        assert answer.status_code == 404
    else:
        assert set(answer.json()["mean"]) == {None} and "fademon 0.6" in answer.json()["missing"]


def test_a_new_host_says_that_an_old_board_hides_deep_fades(lab):
    report = wait_for(lambda: lab.host.get("/links/tank/health")["report"], "the board's report")
    if lab.on_host.version == released.VERSION:
        assert "notices" not in report
    else:
        assert "hides deep fades: run `fademon deploy`" in report["notices"][0]


def test_a_new_client_starts_a_run_on_an_old_host_or_says_what_it_is_too_old_for(lab):
    with Client(lab.host.address) as client:
        started = client.start_run("tap water", conditions={})
        client.stop_run(client.edit_run(started["id"], "tap")["id"])
        if lab.on_host.version != released.VERSION:
            return
        for words, ask in (
            ("seconds", lambda: client.start_run("tap", seconds=5)),
            ("conditions", lambda: client.edit_run(started["id"], conditions={"air": "4"})),
            ("that", lambda: client.save_run("tap", window_s=1)),
        ):
            with pytest.raises(InputError, match=f"too old for {words}: upgrade it"):
                ask()
    assert "tap" in run(fademon("runs", "--url", lab.host.address), check=True).stdout


def test_watch_shows_the_boards_own_statistics(lab):
    window = lab.first["windows"][0]
    assert_is_the_sine(window["thresholds"][0], window["observed_s"])


def test_record_saves_raw_samples_that_give_the_sine(lab, tmp_path):
    options = {"cwd": tmp_path, "env": lab.on_host.env, "check": True}
    run(fademon("record", "lab", "--seconds", 1, "-o", "raw.wav"), **options)
    summary = json.loads(run(fademon("analyze", "raw.wav", "--json"), **options).stdout)
    assert summary["mean"] == pytest.approx(MEAN_V, rel=0.01)
    assert_is_the_sine(summary["thresholds"][0], summary["observed_s"])
