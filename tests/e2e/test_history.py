"""What the host has stored equals what the board published, whatever befalls the host."""

import contextlib
import signal
import subprocess
import threading

import httpx
import psutil
import pytest
import zmq

from fademon.simulation.process import EmulatedBoard
from fademon_protocol import wire
from fademon_protocol.merge import merge
from fademon_protocol.messages import HealthMessage
from support.daemon import connected, daemon_on, subscribed
from support.host import host_on, stored_blocks, stored_payloads
from support.processes import is_alive, wait_for
from support.proxy import Cable
from support.scripted_board import ScriptedBoard, simulated_tallies

pytestmark = pytest.mark.slow

BRISK = '[statistics]\nblock_s = 0.1\n[[links]]\nname = "tank"'
TALLIES = simulated_tallies(30)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    with EmulatedBoard() as board, daemon_on(board.root, folder, toml=BRISK) as daemon:
        yield daemon


@contextlib.contextmanager
def witness(daemon):
    """Gives a function that lists every tally payload published since, heard independently."""
    payloads = []
    with connected(zmq.SUB, daemon.address, rcvhwm=0) as socket:
        socket.subscribe(wire.topic("tally"))

        def heard():
            while socket.poll(0):
                payloads.append(socket.recv_multipart()[1])
            return list(payloads)

        wait_for(heard, "the first block")
        yield heard


def let_pass(heard, blocks):
    wanted = len(heard()) + blocks
    wait_for(lambda: len(heard()) >= wanted, "more blocks")


def assert_stored_equals_published(host, daemon, heard):
    with subscribed(daemon.address, "health") as messages:
        health: HealthMessage = next(messages)
    let_pass(heard, 1)
    published = heard()
    wait_for(lambda: published[-1] in stored_payloads(host.data_dir, "tank"), "the last block")

    payloads, blocks = stored_payloads(host.data_dir, "tank"), stored_blocks(host.data_dir, "tank")
    assert [block.header.seq for block in blocks] == list(range(len(blocks)))
    first = payloads.index(published[0])
    assert payloads[first : first + len(published)] == published
    so_far = [sum(b.tally.input_samples for b in blocks[:n]) for n in range(len(blocks) + 1)]
    assert health.input_samples in so_far

    whole = merge([block.tally for block in blocks])
    summary = host.get("/links/tank/summary", start=0)
    assert summary["samples"] >= whole.input_samples
    gaps = host.get("/links/tank/trend", start=0)["gaps"]
    assert {gap["reason"] for gap in gaps} <= {"overrun"}  # a starved daemon may lose samples


@contextlib.contextmanager
def asked_without_pause(host):
    def ask():
        with contextlib.suppress(httpx.TransportError):
            while True:
                host.http.get("/links/tank/summary?window_s=5")

    askers = [threading.Thread(target=ask) for _ in range(3)]
    for asker in askers:
        asker.start()
    yield
    for asker in askers:
        asker.join()


def test_killed_host_fetches_what_it_missed_and_leaves_no_worker(tmp_path, daemon):
    with witness(daemon) as heard:
        with host_on(tmp_path, daemon.address) as host:
            wait_for(lambda: stored_payloads(host.data_dir, "tank"), "the first stored block")
            with asked_without_pause(host):
                let_pass(heard, 25)
                helpers = psutil.Process(host.process.pid).children()
                host.process.kill()
            wait_for(lambda: not any(map(is_alive, helpers)), "the workers to end")
            assert helpers
        with host_on(tmp_path, daemon.address) as host:
            assert_stored_equals_published(host, daemon, heard)


@pytest.mark.linux
def test_cut_connection_and_frozen_host_lose_nothing(tmp_path, daemon):
    with (
        witness(daemon) as heard,
        Cable(daemon.port) as cable,
        host_on(tmp_path, cable.address) as host,
    ):
        host.link("tank")
        cable.cut()
        host.link("tank", "silent")
        warnings = host.get("/links/tank/summary")["warnings"]
        assert any("not live" in warning for warning in warnings)
        assert "fademon_lcr_hertz{" not in host.http.get(f"{host.address}/metrics").text
        cable.mend()
        host.link("tank")
        host.process.send_signal(signal.SIGSTOP)
        let_pass(heard, 10)
        host.process.send_signal(signal.SIGCONT)
        assert_stored_equals_published(host, daemon, heard)
        assert host.get("/boards")[0]["oversize_messages"] == 0


@pytest.mark.linux
def test_full_disk_raises_an_alarm_while_monitoring_goes_on(tmp_path):
    import resource  # which Windows lacks

    dark = simulated_tallies(10, brightness=1e-4)
    with (
        ScriptedBoard() as board,
        host_on(tmp_path, board.address, stderr=subprocess.DEVNULL) as host,
    ):
        board.play(TALLIES[:40])
        wait_for(lambda: stored_payloads(host.data_dir, "tank") == board.sent["tank"], "storage")
        unlimited = resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))

        board.play(dark)
        wait_for(lambda: host.alarm("disk-full")["state"] == "firing", "the disk's alarm")
        wait_for(lambda: host.alarm("loss-of-light", "tank")["unresolved"], "the light's alarm")
        wait_for(lambda: host.get("/links/tank/health")["blocks"] == 60, "the blocks")
        assert host.get("/links/tank/summary")["mean"] == pytest.approx(merge(dark).mean)
        assert host.get("/links/tank/summary", window_s=30)["samples"] == 30 * 4000
        assert host.http.post("/runs", json={"label": "no room"}).status_code == 503
        assert len(stored_payloads(host.data_dir, "tank")) == 40

        resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, unlimited)
        wait_for(lambda: host.alarm("disk-full")["state"] == "ok", "the alarm to clear")
        assert stored_payloads(host.data_dir, "tank") == board.sent["tank"]


def test_what_the_board_no_longer_holds_is_a_gap(tmp_path):
    with ScriptedBoard(backlog_s=5) as board, host_on(tmp_path, board.address) as host:
        board.play(TALLIES[:4])
        wait_for(lambda: len(stored_payloads(host.data_dir, "tank")) == 4, "the first blocks")
        board.lose_all_but_the_last(TALLIES[4:31])
        kept = board.sent["tank"][:4] + board.sent["tank"][21:]
        wait_for(lambda: stored_payloads(host.data_dir, "tank") == kept, "the rest")

        board.reboot()
        board.play(TALLIES[:2])
        wait_for(lambda: len(stored_payloads(host.data_dir, "tank")) == 16, "the new boot")
        gaps = host.get("/links/tank/trend")["gaps"]
        assert [(gap["reason"], gap["lost_blocks"]) for gap in gaps] == [
            ("not_recovered", 17),
            ("restart", 0),
        ]
        assert host.get("/links/tank/summary", window_s=600)["observed_s"] == 8


@pytest.mark.linux
def test_two_boards_with_one_link_name_keep_their_own_histories(tmp_path):
    with ScriptedBoard() as first, ScriptedBoard() as second:
        other = f"tank@127.0.0.1:{second.port}"
        with host_on(tmp_path, first.address, second.address) as host:
            first.play(TALLIES[:3])
            host.link("tank")
            second.play(TALLIES[3:8])
            host.link(other)
        first.play(TALLIES[8:9])
        second.play(TALLIES[9:10])
        with host_on(tmp_path, f"127.0.0.1:{second.port}", first.address) as host:
            for name, board in (("tank", first), (other, second)):
                sent = board.sent["tank"]
                wait_for(lambda n=name, s=sent: stored_payloads(host.data_dir, n) == s, name)
            assert host.get(f"/links/{other}/summary")["observed_s"] == 3
