"""What `fademon serve` tells of boards that are dead, slow, moved or replaced. In real time."""

import contextlib
import itertools
import os
import subprocess
import threading
import time

import psutil
import pytest
import zmq

from fademon import boards
from fademon.simulation.process import EmulatedBoard
from support.board import frozen
from support.daemon import daemon_on
from support.host import host_on
from support.processes import fademon, free_port, running, wait_for
from support.proxy import Cable
from support.scripted_board import BLOCK_S, ScriptedBoard, simulated_tallies
from support.tools import ROOT
from support.webhook import Webhook

pytestmark = pytest.mark.toolchain

TALLIES = simulated_tallies(10)
ALARM_DUE_BLOCKS = 26  # by when a board that went unheard would have raised its alarm


@pytest.fixture
def webhook():
    with Webhook() as server:
        server.toml = f"[[delivery.webhooks]]\nurl = '{server.url}'\n"
        yield server


@pytest.fixture(scope="module")
def made_up_names(tmp_path_factory):
    library = tmp_path_factory.mktemp("names") / "names.so"
    source = ROOT / "tests/support/made_up_names.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    return os.environ | {"LD_PRELOAD": str(library)}


@contextlib.contextmanager
def live_board(**options):
    done = threading.Event()
    with ScriptedBoard(**options) as board:

        def play():
            start_s = time.monotonic()
            for number, tally in enumerate(itertools.cycle(TALLIES), 1):
                if done.wait(start_s + number * BLOCK_S - time.monotonic()):
                    return
                board.play([tally])

        player = threading.Thread(target=play)
        player.start()
        try:
            yield board
        finally:
            done.set()
            player.join()


def let_pass(board, blocks):
    last = len(board.sent["tank"]) + blocks
    wait_for(lambda: len(board.sent["tank"]) >= last, "the board's blocks")


def test_health_without_blocks_is_an_alarm_and_the_heartbeat_goes_on(tmp_path, webhook):
    with ScriptedBoard() as board, Webhook() as watchdog:
        board.idle()
        toml = f"[delivery]\nheartbeat_url = '{watchdog.url}'\n{webhook.toml}"
        with host_on(tmp_path, board.address, toml=toml) as host:
            name = host.get("/boards")[0]["name"]
            assert "no blocks come" in webhook.hears("board-unreachable", name)["text"]
            metrics = host.http.get(f"{host.address}/metrics").text
            assert f'fademon_board_up{{board="{name}"}} 0' in metrics
            wait_for(lambda: watchdog.accepted, "the heartbeat")
            board.play(TALLIES[:1])
            webhook.hears("board-unreachable", name, "resolved")


def test_a_board_left_out_once_is_missed_and_a_corrected_address_is_forgotten(tmp_path, webhook):
    with live_board() as board, host_on(tmp_path, board.address, toml=webhook.toml) as host:
        host.link("tank")
    mistyped = f"127.0.0.1:{free_port()}"
    with host_on(tmp_path, mistyped, toml=webhook.toml):
        webhook.hears("board-unreachable", mistyped)
    with host_on(tmp_path, board.address, toml=webhook.toml):
        assert "nothing answers" in webhook.hears("board-silent", "tank")["text"]
    assert webhook.heard() == [
        ("board-unreachable", mistyped, "fired"),
        ("board-unreachable", mistyped, "resolved"),
        ("board-silent", "tank", "fired"),
    ]


def test_a_replacement_takes_the_name_and_the_rules_of_the_board_that_it_replaces(
    tmp_path, webhook
):
    rule = "[[rules]]\nname = 'dim'\nlink = 'tank'\nmetric = 'mean_v'\nbelow = 9\nwindow_s = 1\n"
    with live_board() as old, host_on(tmp_path, old.address) as host:
        host.link("tank")
    with live_board() as new:
        beside = f"tank@127.0.0.1:{new.port}"
        with host_on(tmp_path, old.address, new.address) as host:
            host.link(beside)
            let_pass(new, 2)
        for _ in range(2):
            with host_on(tmp_path, new.address, toml=rule + webhook.toml) as host:
                assert host.link("tank")["board"] == f"127.0.0.1:{new.port}"
                host.link(beside, "archived")
                webhook.hears("dim", "tank")
    assert webhook.heard() == [("dim", "tank", "fired")]


def test_a_frozen_host_blames_none_of_its_boards(tmp_path, webhook):
    with contextlib.ExitStack() as held:
        board, hosts = held.enter_context(live_board()), []
        for number in range(4):  # each is in a race, which it may win by luck
            (folder := tmp_path / str(number)).mkdir()
            hosts.append(held.enter_context(host_on(folder, board.address, toml=webhook.toml)))
            hosts[-1].link("tank")
        with contextlib.ExitStack() as freezes:
            for host in hosts:
                freezes.enter_context(frozen(host.process))
            let_pass(board, ALARM_DUE_BLOCKS)
        let_pass(board, 14)
        assert [host.get("/alarms/history", notable_only=True) for host in hosts] == [[]] * 4


def test_a_name_that_resolves_slowly_wakes_nobody_at_the_start_or_after_a_cut(
    tmp_path, webhook, made_up_names
):
    with live_board() as board, Cable(board.port) as cable:
        address = cable.address.replace("127.0.0.1", "slow.test")
        with host_on(tmp_path, address, toml=webhook.toml, env=made_up_names) as host:
            host.link("tank")
            cable.cut()
            let_pass(board, 4)
            cable.mend()
            let_pass(board, ALARM_DUE_BLOCKS)
            host.link("tank")
            assert host.get("/alarms/history", notable_only=True) == []


def test_a_name_with_only_an_ipv6_address_connects_and_one_with_none_says_so(
    tmp_path, made_up_names
):
    with live_board(bind="::1") as board:
        address = f"six.test:{board.port}"
        with host_on(tmp_path, address, "missing.test", env=made_up_names) as host:
            host.link("tank")
            assert "does not resolve" in host.get("/boards")[1]["problem"]
        with running(fademon("watch", address), env=made_up_names):
            wait_for(lambda: ipv6_peers(board.port), "`watch` to connect")


def ipv6_peers(port):
    return [
        each
        for each in psutil.Process().net_connections("tcp6")
        if each.raddr and each.laddr.port == port
    ]


def test_a_boards_new_key_is_taken_up_without_a_restart(tmp_path, monkeypatch):
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(tmp_path / "config"))
    network = f"secret_key_file = 'key'\nallowed_clients = ['{boards.host_keys().public}']"

    @contextlib.contextmanager
    def deployed(port):
        public, secret = zmq.curve_keypair()
        (tmp_path / "key").write_bytes(secret)
        with daemon_on(board.root, tmp_path, port=port, network=network) as daemon:
            boards.register_board("lab", daemon.address, public.decode())
            yield daemon

    with EmulatedBoard(sine_hz=100) as board, contextlib.ExitStack() as held:
        with deployed(0) as first:
            host = held.enter_context(host_on(tmp_path))
            host.link("tank")
        host.link("tank", "silent")
        with deployed(first.port):
            host.link("tank")
