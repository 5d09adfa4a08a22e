"""`fademon channel`: what it writes has the source's fades, and no others."""

import itertools
import re

import numpy as np
import pytest
import scipy.io

from fademon.analysis import Query
from fademon.captures import ReadOptions, open_capture
from fademon.offline import drawn_channel
from fademon.offline.drawn_channel import ChannelOrder, write_channel
from fademon.offline.steps import traced_capture
from fademon.simulation import Channel
from fademon_protocol.errors import InputError
from support.channels import bursty, on_off
from support.processes import fademon, run

RATE_HZ = 10_000


@pytest.fixture
def draw(tmp_path):
    def drawn(samples, rate_hz, seconds, out_rate_hz=1000, seed=0, threshold_db=-6):
        order = ChannelOrder(tmp_path / "out.npy", seconds, out_rate_hz, seed)
        with (
            open_capture(samples, ReadOptions(rate_hz=rate_hz)) as capture,
            traced_capture(capture, Query(), None, "sharp") as traced,
        ):
            mean = traced.counted.plan.mean
            report = write_channel(traced.trace, mean, order, [threshold_db], 0.01)
        return np.load(order.path), report

    return drawn


def statistics(irradiance, rate_hz, threshold_db):
    faded, window = irradiance <= 10 ** (threshold_db / 10), round(0.01 * rate_hz)
    sums = np.concatenate([[0], np.cumsum(faded)])
    lcr_hz = np.count_nonzero(faded[:-1] & ~faded[1:]) * rate_hz / len(faded)
    return [faded.mean(), lcr_hz, np.mean(sums[window:] > sums[:-window])]


def fade_lengths(irradiance):
    return np.diff(np.flatnonzero(np.diff(irradiance <= 0.5, prepend=False, append=False)))[::2]


@pytest.mark.parametrize(
    ("name", "threshold_db"),
    [
        ("rising-bursty", -6),
        ("rising-large", -10),
        ("turbulence", -10),
        ("rayleigh", -10),
        ("small-tap", -6),
        ("gusts", -3),
    ],
)
def test_outage_lcr_and_packet_outage_stay_within_a_tenth(draw, name, threshold_db):
    if name == "gusts":
        samples = bursty(np.random.default_rng(0), 120 * RATE_HZ, RATE_HZ)
    else:
        samples = Channel(name, RATE_HZ, seed=4).read(120 * RATE_HZ)
    source = samples / samples.mean()
    drawn, report = draw(samples, RATE_HZ, 500, threshold_db=threshold_db)
    found = statistics(drawn, 1000, threshold_db)
    assert found == pytest.approx(statistics(source, RATE_HZ, threshold_db), rel=0.1)
    assert report.statistics == [pytest.approx(tuple(found))]
    assert drawn.mean() == pytest.approx(1, abs=0.01) and drawn.min() >= source.min() * 0.99999


def test_joins_make_no_fade_and_cut_none(draw, monkeypatch):
    monkeypatch.setattr(drawn_channel, "_PIECE", 1000)
    rng = np.random.default_rng(1)
    lengths = np.column_stack([rng.integers(20, 200, 400), rng.choice([7, 13], 400)])
    samples = np.repeat(np.tile([1.0, 0.01], 400), lengths.ravel())
    samples[rng.choice(np.flatnonzero(samples == 1), 40)] = np.nan
    drawn, _ = draw(samples, 1000, 600)
    assert set(fade_lengths(drawn)[:-1]) == {7, 13}
    assert np.isfinite(drawn).all() and len(set(drawn)) == 2


@pytest.mark.parametrize("blocked", [slice(50_000, 56_000), slice(-6000, None), slice(6000)])
def test_a_blockage_that_meets_a_gap_or_an_end_is_not_left_out(draw, blocked):
    samples = np.tile(np.repeat([1, 0.01, 1], [2000, 10, 2790]), 25)
    samples[blocked], samples[53_000:53_004] = 0.01, np.nan
    drawn, _ = draw(samples, 1000, 1200)
    assert np.mean(drawn <= 0.5) == pytest.approx(np.mean(samples <= 0.5), rel=0.02)


def test_stretches_are_longer_where_fades_come_in_bursts_and_the_bursts_survive(draw):
    rng = np.random.default_rng(2)
    means = np.where(np.arange(6000) % 30, 10, 1000)
    in_bursts, shuffled = on_off(rng, means, 3), on_off(rng, np.full(6000, means.mean()), 3)
    (drawn, report), (_, memoryless) = (draw(x, 1000, 1000) for x in (in_bursts, shuffled))
    assert report.stretch_s > 1 > 0.2 > memoryless.stretch_s

    def spread(x):
        return (x[: len(x) // 300 * 300] <= 0.5).reshape(-1, 300).sum(axis=1).var()

    assert spread(drawn) == pytest.approx(spread(in_bursts), rel=0.15)
    assert spread(drawn) > 5 * spread(shuffled)


def test_a_seed_picks_the_order_and_no_round_repeats(draw):
    samples = Channel("large-tap", 1000).read(30_000)
    first, again, other = (draw(samples, 1000, 90, seed=seed)[0] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    thirds = [*np.split(first, 3), other[:30_000], samples]
    assert all(abs(np.corrcoef(a, b)[0, 1]) < 0.3 for a, b in itertools.combinations(thirds, 2))


def test_another_rate_holds_or_picks_the_same_values(draw, monkeypatch):
    monkeypatch.setattr(drawn_channel, "_PIECE", 1000)
    samples = Channel("large-tap", 1000).read(30_000)
    usual, fast, slow = (draw(samples, 1000, 10, rate_hz)[0] for rate_hz in (1000, 4000, 200))
    np.testing.assert_array_equal(fast, np.repeat(usual, 4))
    np.testing.assert_array_equal(slow, usual[2::5])


def test_a_record_with_too_few_fades_is_refused_and_leaves_no_file(draw, tmp_path):
    with pytest.raises(InputError, match="record for longer"):
        draw(np.tile(np.repeat([1, 0.01], [5000, 100]), 4), 1000, 10)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("seconds", "rate_hz", "seed"), [(0, 1, 0), (np.inf, 1, 0), (1, np.nan, 0), (1, 1, -1)]
)
def test_a_channel_that_cannot_be_made_is_refused(tmp_path, seconds, rate_hz, seed):
    with pytest.raises(InputError, match="give"):
        ChannelOrder(tmp_path / "out.npy", seconds, rate_hz, seed)


def test_the_command_writes_each_format_and_prints_its_figures_beside_the_sources(tmp_path):
    samples = Channel("large-tap", RATE_HZ).read(30 * RATE_HZ)
    np.save(tmp_path / "link.npy", samples)
    command = fademon(
        "channel", "link.npy", "--rate", RATE_HZ, "--seconds", 60.001, "--threshold", -6
    )
    for name in ("out.npy", "out.csv", "out.mat"):
        done = run([*command, "-o", name], cwd=tmp_path, check=True)
    drawn, matlab = np.load(tmp_path / "out.npy"), scipy.io.loadmat(tmp_path / "out.mat")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "out.csv"), drawn, rtol=1e-6)
    np.testing.assert_array_equal(matlab["irradiance"], drawn[:, None])
    assert (matlab["rate_hz"].item(), len(drawn)) == (1000, 60_001)

    printed = [float(x) for x in re.search(r"-6 dB(.*)", done.stdout)[1].split()]
    assert printed[::2] == pytest.approx(statistics(drawn, 1000, -6), rel=0.01)
    assert printed[1::2] == pytest.approx(
        statistics(samples / samples.mean(), RATE_HZ, -6), rel=0.01
    )
    assert "no fade deeper than the source" in done.stdout and "10 %" not in done.stderr
    done = run([*command, "--out-rate=20", "-o", "slow.npy"], cwd=tmp_path, check=True)
    assert re.search("over 10 % from the source.*raise --out-rate", done.stderr)


def test_fades_shorter_than_a_step_get_a_warning(tmp_path):
    np.save(tmp_path / "link.npy", np.tile(np.repeat([1, 0.01], [997, 3]), 100))
    options = ["--rate", RATE_HZ, "--no-filter", "--seconds=100", "-o", "out.npy"]
    done = run(fademon("channel", "link.npy", *options), cwd=tmp_path, check=True)
    assert re.search("over 10 % from the source: its fades last 30. us.*do not rely", done.stderr)
