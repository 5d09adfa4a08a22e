"""The board's code on ARM, under qemu."""

import os
import subprocess

import pytest
import zmq

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board.stock import StockSource
from fademon_edge.pipeline import Chain, ChainPlan, design_filter
from fademon_protocol import wire
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.messages import ReplayReply, ReplayRequest, TallyMessage
from support import reference
from support.arm import ARM64, CORTEX_A9, ArmPython
from support.arm_cost import (
    RATE_HZ,
    daemon_cost,
    fading_counts,
    kernel_instructions_per_sample,
    noise_counts,
)
from support.daemon import connected, daemon_on, subscribed, until
from support.tools import ROOT

pytestmark = [pytest.mark.toolchain, pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def cortex_a9(tmp_path_factory):
    return ArmPython(CORTEX_A9, tmp_path_factory.mktemp("armhf"))


@pytest.fixture
def arm64(tmp_path):
    return ArmPython(ARM64, tmp_path)


@pytest.mark.parametrize("processor", ["cortex_a9", "arm64"])
def test_kernel_tests_pass_with_neon(processor, request):
    python = request.getfixturevalue(processor)
    command = python.command("-m", "pytest", "-q", "-k", "neon", "-p", "no:cacheprovider")
    few_examples = {**os.environ, "FADEMON_TEST_EXAMPLES": "15"}
    # With no NEON path nothing would be selected, which pytest reports as a failure.
    subprocess.run([*command, "tests/edge/kernels"], cwd=ROOT, env=few_examples, check=True)


def test_kernels_hold_no_instruction_that_the_cortex_a9_lacks(cortex_a9):
    """qemu runs NEON's fused multiply-add even as a Cortex-A9; the real one would trap."""
    library = cortex_a9.folder / "fademon_edge" / "kernels" / "_native.abi3.so"
    listing = subprocess.check_output([f"{CORTEX_A9.triplet}-objdump", "-d", library], text=True)
    assert "vmla.f32" in listing
    assert "vfma" not in listing


def test_arm_daemon_publishes_tallies_that_match_the_reference(cortex_a9, tmp_path):
    command = cortex_a9.command("-m", "fademon_edge")
    with EmulatedBoard(scenario="large-turbid", noise_rms=0.05) as board:
        form = StockSource(board.root, {1: "LV"}).formats[1]
        with (
            daemon_on(board.root, tmp_path, command=command) as daemon,
            subscribed(daemon.address, "health") as messages,
            connected(zmq.REQ, f"tcp://127.0.0.1:{daemon.port + 1}", rcvtimeo=60_000) as backlog,
        ):
            health = until(messages, lambda m: m.input_samples >= 2 * RATE_HZ)[-1]
            backlog.send(wire.encode_payload(ReplayRequest("tank", health.header.boot, 0)))
            payloads = wire.decode_payload(ReplayReply, backlog.recv()).payloads[:4]
        counts = board.counts(0, 2 * RATE_HZ)
    assert health.kernels == "neon"

    tally = merge([wire.decode_payload(TallyMessage, payload).tally for payload in payloads])
    design = design_filter(RATE_HZ, source_shelf_hz=form.shelf_hz)
    plan = ChainPlan(design, form.offset_counts, form.volts_per_count)
    volts = Chain(plan).feed(counts).volts
    assert (tally.samples, tally.lost_samples) == (len(volts), 0)
    curves = LevelCurves.of(tally)
    assert curves.faded.tolist() == [reference.faded_samples([volts], x) for x in curves.levels]
    expected = [reference.upward_crossings([volts], level) for level in curves.levels]
    assert curves.crossings.tolist() == expected


def test_kernels_take_at_most_8_instructions_a_sample_and_3_times_that_on_noise(
    cortex_a9, tmp_path
):
    assert kernel_instructions_per_sample(cortex_a9, tmp_path, fading_counts()) <= 8
    assert kernel_instructions_per_sample(cortex_a9, tmp_path, noise_counts()) <= 24


@pytest.mark.parametrize(("dark", "most_instructions"), [(False, 48e6), (True, 72e6)])
def test_daemon_keeps_to_its_budgets(cortex_a9, tmp_path, dark, most_instructions):
    cost = daemon_cost(cortex_a9, tmp_path, dark=dark)
    assert 5e6 < cost.instructions_per_s <= most_instructions
    assert cost.wire_bytes_per_s <= (50_000 if dark else 35_000)
