"""What the kernels and the daemon cost on the Cortex-A9, in instructions under qemu."""

import contextlib
import itertools
import subprocess
from dataclasses import dataclass

import numpy as np
import zmq

from fademon.simulation.process import EmulatedBoard
from fademon_protocol import wire
from fademon_protocol.messages import TallyMessage
from support.arm import InstructionCounter
from support.daemon import connected, daemon_on

RATE_HZ = 2_500_000

# Runs in the guest, which reads its own count. The Python around the calls is counted too.
KERNEL_LOOP = """
import sys
import numpy as np
from fademon_edge.kernels.counter import Counter
from fademon_edge.pipeline import Chain, ChainPlan, design_filter
from fademon_protocol.tally import Position, Settings

count = np.memmap(sys.argv[1], dtype=np.uint64, mode="r")
samples = np.load(sys.argv[2])
chain = Chain(ChainPlan(design_filter(2.5e6), scale=1 / 8192, clip_limits=(-8192, 8191)))
counter = Counter(Settings(2.5e6, 25))
chain.feed(samples[:5000])
before = int(count[0])
for block in samples.reshape(2, 10, -1):
    for poll in block:
        counter.feed(chain.feed(poll).volts)
    counter.take(Position(0, 10**9))
print((int(count[0]) - before) / len(samples))
"""


def fading_counts():
    return EmulatedBoard(scenario="small-turbid", noise_rms=0.02).counts(0, RATE_HZ)


def noise_counts():
    """A quarter of full scale, about zero: each swing crosses some 130 run levels."""
    return np.random.default_rng(7).normal(0, 2000, RATE_HZ).clip(-8000, 8000).astype(np.int16)


def kernel_instructions_per_sample(python, folder, counts):
    """`counts` are one second of int16."""
    counter = InstructionCounter(folder)
    np.save(folder / "counts.npy", counts)
    command = python.command(
        "-c", KERNEL_LOOP, counter.path, folder / "counts.npy", counter=counter
    )
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


@dataclass
class DaemonCost:
    instructions_per_s: float  # of signal
    wire_bytes_per_s: float


def daemon_cost(python, folder, *, dark, blocks=10):
    """The real daemon with its default settings, one link and one subscriber.

    With `dark` the beam is blocked, so that the input is all noise around zero.
    """
    counter = InstructionCounter(folder)
    command = python.command("-m", "fademon_edge", counter=counter)
    with contextlib.ExitStack() as stack:
        board = stack.enter_context(EmulatedBoard(scenario="large-tap", noise_rms=0.02))
        board.block_beam(dark)
        daemon = stack.enter_context(daemon_on(board.root, folder, command=command))
        socket = stack.enter_context(connected(zmq.SUB, daemon.address, rcvtimeo=60_000))
        socket.subscribe(b"")
        marks = list(itertools.islice(_marks(socket, counter), 3, 4 + blocks))
    instructions, wire_bytes, samples = np.subtract(marks[-1], marks[0])
    return DaemonCost(instructions / samples * RATE_HZ, wire_bytes / samples * RATE_HZ)


def _marks(socket, counter):
    """At each block: the instructions, bytes and samples so far."""
    wire_bytes = samples = 0
    for frames in iter(socket.recv_multipart, None):
        instructions = counter.read()
        wire_bytes += sum(map(len, frames))
        if isinstance(message := wire.decode(frames), TallyMessage):
            samples += message.tally.input_samples
            yield instructions, wire_bytes, samples
