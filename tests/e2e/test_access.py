"""Only a client with an allowed key hears the board, and bad messages stop nothing."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
import zmq

from fademon import boards
from fademon.simulation.process import EmulatedBoard
from fademon_protocol import wire
from fademon_protocol.messages import Header, ReplayRequest
from support.daemon import daemon_on
from support.host import host_on, stored_blocks, stored_payloads
from support.processes import running, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.tools import ROOT

pytestmark = pytest.mark.slow

BOARD_KEY, BOARD_SECRET = zmq.curve_keypair()


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """It admits this host's key alone."""
    folder = tmp_path_factory.mktemp("board")
    (folder / "key").write_bytes(BOARD_SECRET)
    with pytest.MonkeyPatch.context() as environment:
        environment.setenv("FADEMON_CONFIG_DIR", str(folder / "config"))
        network = f"secret_key_file = 'key'\nallowed_clients = ['{boards.host_keys().public}']"
        with EmulatedBoard() as board, daemon_on(board.root, folder, network=network) as daemon:
            boards.register_board("lab", daemon.address, BOARD_KEY.decode())
            yield daemon


def test_bare_serve_follows_the_registered_board_through_both_sockets(tmp_path, daemon):
    with zmq.Context() as context, boards.connect(context, boards.resolve_board("lab")) as socket:
        socket.subscribe(wire.topic("tally"))
        socket.recv_multipart()  # so block 0 can only come from the backlog
    with host_on(tmp_path) as host:
        assert host.link("tank")["board"] == "lab"
        assert wait_for(lambda: stored_blocks(host.data_dir, "tank"), "blocks")[0].header.seq == 0
        assert host.get("/boards")[0]["encrypted"]


@pytest.mark.parametrize("kind", [zmq.SUB, zmq.DEALER], ids=["published", "backlog"])
@pytest.mark.parametrize("key", ["none", "wrong", "allowed"])
def test_only_the_allowed_key_receives_anything(daemon, kind, key):
    board = boards.resolve_board("lab")
    if key == "none":
        board = replace(board, server_key=None)
    elif key == "wrong":
        stranger = boards.KeyPair(*(half.decode() for half in zmq.curve_keypair()))
        board = replace(board, client_keys=stranger)
    with zmq.Context() as context, boards.connect(context, board, kind) as socket:
        if kind == zmq.SUB:
            socket.subscribe(b"")
        else:
            request = wire.encode_payload(ReplayRequest("tank", "any", 0))
            socket.send_multipart([b"", request], zmq.NOBLOCK)
        with boards.connect(context, boards.resolve_board("lab")) as admitted:
            admitted.subscribe(wire.topic("tally"))
            for _ in range(2):  # the board publishes all the while
                admitted.recv_multipart()
        assert bool(socket.poll(90_000 if key == "allowed" else 0)) == (key == "allowed")


def test_host_with_the_wrong_key_gets_nothing_and_says_why(tmp_path, daemon, monkeypatch):
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(tmp_path / "another host"))
    boards.register_board("lab", daemon.address, BOARD_KEY.decode())
    with host_on(tmp_path) as host:
        wait_for(lambda: "keys" in host.get("/boards")[0]["problem"], "the refusal")
        wait_for(lambda: host.alarm("board-unreachable", "lab")["state"] == "firing", "the alarm")
        assert host.get("/links") == []


def test_example_subscriber_needs_only_pyzmq_and_msgpack(daemon):
    absent = ["numpy", "fademon", "fademon_edge", "fademon_protocol"]
    starter = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent})); "
        f"runpy.run_path({str(ROOT / 'docs/examples/subscriber.py')!r})"
    )
    keys = [BOARD_KEY.decode(), boards.config_dir() / "keys.json"]
    command = [sys.executable, "-c", starter, daemon.address, *keys]
    with running(command, stdout=subprocess.PIPE) as process, process.stdout:
        line = json.loads(process.stdout.readline())
    assert (line["link"], line["threshold_db"]) == ("tank", -3)
    assert line["lcr_hz"] * line["afd_s"] == pytest.approx(line["outage"])


def test_malformed_and_oversize_messages_are_counted_and_the_link_carries_on(tmp_path):
    tallies = simulated_tallies(3)
    with ScriptedBoard() as board, host_on(tmp_path, board.address) as host:
        board.play(tallies[:2])
        host.link("tank")
        timeless = replace(board.health, header=Header("tank", board.boot, 0), stream_s=1e300)
        malformed = [
            [b"tally/tank/"],
            [b"tally/tank/", b"\xc1"],
            [b"tally/tank/", board.sent["tank"][0][:-9]],
            [b"tally/tank/", board.sent["tank"][0], b"a third frame"],
            [b"health/tank/", board.sent["tank"][0]],
            wire.encode(timeless),
        ]
        for frames in malformed:
            board.send(*frames)
        board.send(b"tally/tank/", board.sent["tank"][0])  # a repeat is only ignored
        board.play(tallies[2:4])
        wait_for(lambda: host.get("/links/tank/health")["blocks"] == 4, "the blocks after them")
        assert host.get("/boards")[0]["malformed_messages"] == len(malformed)

        board.send(b"tally/tank/", bytes(wire.MAX_MESSAGE_BYTES + 1))
        board.play(tallies[4:])
        wait_for(lambda: stored_payloads(host.data_dir, "tank") == board.sent["tank"], "the rest")
        assert host.get("/boards")[0]["oversize_messages"] == 1
