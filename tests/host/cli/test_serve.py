import os
import signal
import socket
import subprocess

import pytest

from support.host import host_on, stored_payloads
from support.processes import fademon, run, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies


def refusal(folder, *arguments, toml="", port=0):
    (folder / "refused.toml").write_text(toml)
    options = ["--config", folder / "refused.toml", "--port", port, "--data-dir", folder / "data"]
    result = run(fademon("serve", *arguments, *options))
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    return line


def test_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in refusal(tmp_path, port=taken.getsockname()[1])


@pytest.mark.parametrize(
    ("toml", "said"),
    [
        ("[web]\nprot = 1", "port"),
        ("[web]\nhost = '0.0.0.0'", "needs a token"),
        ("[web]\ntoken = 'short'", "16 or more"),
        ("boards = ['not a board']", "HOST:PORT"),
    ],
)
def test_bad_configuration(tmp_path, toml, said):
    assert said in refusal(tmp_path, toml=toml)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.linux
def test_signal_ends_it_cleanly_with_a_stream_open(tmp_path, number):
    with (
        ScriptedBoard() as board,
        host_on(tmp_path, board.address, stderr=subprocess.PIPE) as host,
        host.http.stream("GET", "/events") as stream,
    ):
        board.play(simulated_tallies(0.5))
        host.link("tank")
        assert host.get("/links/tank/summary")["observed_s"] == 0.5
        if number == signal.SIGTERM:
            assert "another fademon serve" in refusal(tmp_path)
        board.play(simulated_tallies(0.5))
        wait_for(lambda: host.get("/links/tank/health")["blocks"] == 2, "the second block")

        os.killpg(host.process.pid, number)  # as a terminal or systemd does
        assert host.process.wait() == 0
        assert b"event: link" in stream.read()  # which ends properly, rather than being cut
        with host.process.stderr as log:
            assert "Traceback" not in log.read()
        assert stored_payloads(host.data_dir, "tank") == board.sent["tank"]
