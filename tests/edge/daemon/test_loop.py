"""The real daemon on the emulated board."""

import itertools
import signal
import socket

import numpy as np
import pytest
import zmq

from fademon.simulation.process import EmulatedBoard
from fademon_protocol import wire
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.messages import HealthMessage, ReplayReply, ReplayRequest, TallyMessage
from support.daemon import connected, daemon_on, subscribed, until
from support.processes import fademon_edge, run, wait_for

RATE_HZ = 2_500_000
SINE_HZ = 40
TWO_LINKS = """
[statistics]
windows_s = [1]
thresholds_db = [0, -30]
[[links]]
name = "tank"
watch_levels_v = [5.0]
[[links]]
name = "upside down"
invert = true
dark_v = 1.0
"""


@pytest.fixture(scope="module")
def board():
    with EmulatedBoard(sine_hz=SINE_HZ) as emulated:
        yield emulated


@pytest.fixture(scope="module")
def daemon(board, tmp_path_factory):
    with daemon_on(board.root, tmp_path_factory.mktemp("daemon"), toml=TWO_LINKS) as started:
        yield started


def of_link(messages, link="tank"):
    return (message for message in messages if message.header.link == link)


def ask(daemon, request):
    with connected(zmq.REQ, f"tcp://127.0.0.1:{daemon.port + 1}", rcvtimeo=60_000) as requester:
        requester.send(wire.encode_payload(request))
        return wire.decode_payload(ReplayReply, requester.recv())


def test_rolling_figures_give_a_sines_frequency_and_half_its_period(daemon, board):
    with subscribed(daemon.address, "rolling") as messages:
        (window,) = until(of_link(messages), lambda m: m.windows[0].observed_s == 1)[-1].windows
    at_mean, far_below, watched = window.thresholds
    assert window.mean_v == pytest.approx(board.volts(0, RATE_HZ).mean(dtype=float), abs=1e-3)
    assert at_mean.lcr_hz == pytest.approx(SINE_HZ, abs=1)
    assert at_mean.outage == pytest.approx(0.5, abs=0.002)
    assert at_mean.afd_s == pytest.approx(0.5 / SINE_HZ, rel=0.03)
    assert (far_below.lcr_hz, far_below.afd_s) == (0, None)
    assert (watched.threshold_db, watched.threshold_v, watched.outage) == (None, 5, 1)


def test_inverted_link_counts_down_from_its_dark_level(daemon, board):
    with subscribed(daemon.address, "tally") as messages:
        message = until(of_link(messages, "upside down"), lambda m: m.header.seq > 0)[-1]
    at_input_v = board.volts(0, RATE_HZ, number=2).mean(dtype=float)
    assert message.tally.mean == pytest.approx(1 - at_input_v, abs=1e-3)


def test_envelope_follows_the_sine(daemon, board):
    with subscribed(daemon.address, "envelope") as messages:
        envelope = until(of_link(messages), lambda m: m.header.seq > 0)[-1]
    volts = board.volts(0, RATE_HZ // SINE_HZ)
    assert len(envelope.minima) * envelope.step_s == pytest.approx(0.5)
    assert np.all(envelope.minima < envelope.maxima)
    extremes = envelope.minima.min(), envelope.maxima.max()
    assert extremes == pytest.approx((volts.min(), volts.max()), abs=1e-3)
    peaks = envelope.maxima > volts.mean()
    assert np.sum(peaks & ~np.roll(peaks, 1)) == SINE_HZ / 2


def test_raw_samples_flow_only_while_somebody_asks_for_them(daemon, board):
    with subscribed(daemon.address, "raw") as messages:
        raw = next(of_link(messages))
    volts = (np.frombuffer(raw.samples, raw.sample_type) - raw.offset_counts) * raw.volts_per_count
    assert raw.rate_hz == RATE_HZ
    assert 0 < volts.min() <= volts.max() < 1
    with connected(zmq.SUB, daemon.address, rcvtimeo=60_000) as everything:
        everything.subscribe(b"")
        kinds = (wire.decode(frames) for frames in iter(everything.recv_multipart, None))
        until(kinds, lambda message: isinstance(message, HealthMessage))
        later = itertools.islice(kinds, 12)
        assert "RawMessage" not in {type(message).__name__ for message in later}


def test_missed_blocks_are_served_again_as_they_were_published(daemon):
    with subscribed(daemon.address, "tally") as messages:
        live = until(of_link(messages), lambda m: m.header.seq > 1)[-1]
    boot = live.header.boot
    with connected(zmq.DEALER, f"tcp://127.0.0.1:{daemon.port + 1}") as careless:
        careless.send_multipart([b"", b"not msgpack"])
        assert ask(daemon, ReplayRequest("tank", boot, live.header.seq)).payloads[
            0
        ] == wire.encode_payload(live)
    first = wire.decode_payload(
        TallyMessage, ask(daemon, ReplayRequest("tank", boot, 0)).payloads[0]
    )
    assert first.header.seq == 0
    stale = ask(daemon, ReplayRequest("tank", "anotherboot", 0))
    assert (stale.boot, stale.payloads) == (boot, ())


def test_subscriber_that_never_reads_costs_no_sample(daemon):
    with (
        connected(zmq.SUB, daemon.address, rcvhwm=1, rcvbuf=1024) as stuck,
        subscribed(daemon.address, "tally") as messages,
    ):
        stuck.subscribe(wire.topic("raw"))  # 10 MB/s: every queue is full within seconds
        blocks = list(itertools.islice(of_link(messages), 10))
    assert [block.tally.input_samples for block in blocks] == [RATE_HZ // 2] * 10
    assert len(merge([block.tally for block in blocks]).counted.segment_lengths) == 1


@pytest.mark.linux
def test_freeze_longer_than_the_ring_is_reported_and_invents_no_fade(tmp_path):
    with (
        EmulatedBoard(sine_hz=SINE_HZ, profile="2.05") as board,
        daemon_on(board.root, tmp_path) as daemon,
        subscribed(daemon.address, "tally", "health") as messages,
    ):
        ring_s = until(messages, lambda m: isinstance(m, HealthMessage))[-1].ring_s
        daemon.process.send_signal(signal.SIGSTOP)
        frozen_at = board.samples_written()
        wait_for(lambda: board.samples_written() > frozen_at + 4 * ring_s * RATE_HZ, "four laps")
        daemon.process.send_signal(signal.SIGCONT)
        until(messages, lambda m: isinstance(m, TallyMessage) and m.tally.lost_samples)
        health = until(messages, lambda m: isinstance(m, HealthMessage))[-1]
        held = ask(daemon, ReplayRequest("tank", health.header.boot, 0))
        volts = board.volts(0, RATE_HZ // SINE_HZ)

    blocks = [wire.decode_payload(TallyMessage, payload) for payload in held.payloads]
    tally = merge([block.tally for block in blocks])
    assert health.lost_samples >= 3 * ring_s * RATE_HZ
    assert tally.input_samples + tally.lost_samples == round(blocks[-1].end_s * RATE_HZ)
    assert tally.counted.minimum > volts.min() - 1e-3
    crossings = LevelCurves.of(tally).at(float(volts.mean())).crossings
    segments = len(tally.counted.segment_lengths)
    assert segments > 1
    assert crossings == pytest.approx(SINE_HZ * tally.observed_s, abs=segments)


def test_port_in_use_is_one_line(board, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (tmp_path / "edge.toml").write_text(f"[network]\nport = {taken.getsockname()[1]}")
        result = run(fademon_edge("run", "--config", tmp_path / "edge.toml", "--root", board.root))
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "is in use" in line
    assert "set another port" in line
