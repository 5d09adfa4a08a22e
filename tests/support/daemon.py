"""Starts the real daemon, and listens to it."""

import contextlib
import subprocess
import time
from dataclasses import dataclass

import zmq

from fademon_protocol import wire
from support.processes import fademon_edge, running


@dataclass
class RunningDaemon:
    process: subprocess.Popen
    address: str  # tcp://127.0.0.1:PORT

    @property
    def port(self):
        return int(self.address.rpartition(":")[2])


@contextlib.contextmanager
def daemon_on(
    root, folder, *, port=0, network="", toml='[[links]]\nname = "tank"', command=None, **options
):
    """`root` is an emulated board's. `network` adds lines to [network]; `toml` is all the rest."""
    config = folder / "edge.toml"
    config.write_text(f"{toml}\n[network]\nport = {port}\n{network}\n")
    command = [*(command or fademon_edge()), "run", "--config", str(config), "--root", str(root)]
    with running(command, stdout=subprocess.PIPE, text=True, **options) as process, process.stdout:
        line = process.stdout.readline()
        assert line.startswith("publishing on "), "the daemon did not start"
        yield RunningDaemon(process, line.split()[-1])


@contextlib.contextmanager
def connected(kind, address, **options):
    """A ZeroMQ socket; `options` are its attributes, such as curve_serverkey."""
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        for name, value in options.items():
            setattr(socket, name, value)
        socket.connect(address)
        yield socket


@contextlib.contextmanager
def subscribed(address, *topics, **options):
    """An endless iterator of decoded messages. It fails after 30 s of silence."""
    with connected(zmq.SUB, address, rcvtimeo=30_000, **options) as socket:
        for name in topics:
            socket.subscribe(wire.topic(name))
        yield (wire.decode(frames) for frames in iter(socket.recv_multipart, None))


def until(messages, condition, timeout_s=90):
    """Messages up to and including the first that meets the condition."""
    deadline = time.monotonic() + timeout_s
    taken = [next(messages)]
    while not condition(taken[-1]):
        assert time.monotonic() < deadline, "no message met the condition"
        taken.append(next(messages))
    return taken
