"""The metric lcr_channel_hz, which a dimmer light must not raise."""

from dataclasses import replace

import numpy as np
import pytest

from fademon.simulation.channel import Channel
from fademon_protocol.alarms import Engine, parse_rule
from fademon_protocol.messages import Receiver
from support import reference
from support.alarms import run_a_drift
from support.tallies import blocks_of

RATE_HZ = 100_000
RULES = [
    parse_rule({"name": name, "metric": name, "threshold_db": -6, "above": 16, "window_s": 5})
    for name in ("lcr_hz", "lcr_channel_hz")
]


def judged(blocks):
    """The raw rule's alarm and the channel rule's, and the events that each gave."""
    engine, events = Engine("tank", RULES), {rule.name: [] for rule in RULES}
    for index, tally in enumerate(blocks):
        for change in engine.feed(tally, (index + 1) / 2, Receiver()):
            events[change.rule.name] += [change.event] * bool(change.event)
    return engine.alarms["lcr_hz"], engine.alarms["lcr_channel_hz"], events


def hiss(rms, seconds):
    return rms * np.random.default_rng(0).standard_normal(seconds * RATE_HZ)


def test_a_link_that_only_grows_dimmer_trips_the_raw_rule_and_not_the_channels():
    clean = Channel("large-tap", RATE_HZ, 1).read(16 * RATE_HZ)
    light = np.where(np.arange(len(clean)) < 7 * RATE_HZ, 1, 0.9) * clean
    dimming = light + hiss(1, 16) * np.geomspace(0.001, 0.08, len(clean))
    _, channel, events = judged(blocks_of(dimming, RATE_HZ, 5000))
    assert events == {"lcr_hz": ["fired"], "lcr_channel_hz": []}
    window = clean[-5 * RATE_HZ :]
    expected_hz = reference.upward_crossings([window], window.mean() * 10**-0.6) / 5
    assert channel.value == pytest.approx(expected_hz, rel=0.06)


def test_a_noisy_link_that_drifts_by_10_db_is_judged_throughout_and_raises_nothing():
    # bench_alarms.py --drift takes 24 hours over the same drift.
    bench, shares, (channel_hz, counted_hz) = run_a_drift("small-tap", 1, 0.02, seconds=160)
    assert [each for each in bench.transitions if each.event] == []
    assert min(shares.values()) > 0.9  # the window takes 5 % of this time to fill
    expected_hz = Channel("small-tap", RATE_HZ).scenario.lcr_hz(10**-0.3)
    assert np.nanmedian(channel_hz) == pytest.approx(expected_hz, rel=0.1)
    assert np.nanmax(counted_hz) > 4 * 50  # so the noise is far past the rule's limit


def test_more_fades_fire_it_through_the_noise():
    calm, rough = (Channel("large-tap", RATE_HZ / n).read(7 * RATE_HZ) for n in (1, 3))
    blocks = blocks_of(np.concatenate([calm, rough]) + hiss(0.03, 14), RATE_HZ, 5000)
    assert judged(blocks)[2]["lcr_channel_hz"] == ["fired"]


@pytest.mark.parametrize("noise_rms", [0, 0.01, 0.7])
def test_steady_light_reads_zero(noise_rms):
    raw, channel, _ = judged(blocks_of(2 + 2 * hiss(noise_rms, 6), RATE_HZ, 5000))
    assert (channel.state, channel.value) == ("ok", 0)
    assert (raw.value > 0) == (noise_rms > 0.5)


def test_noise_that_hides_the_plateau_gives_no_data_and_says_so():
    samples = Channel("small-turbid", RATE_HZ, 0, 0.25).read(6 * RATE_HZ)
    _, channel, _ = judged(blocks_of(samples, RATE_HZ, 5000))
    assert channel.state == "no_data"
    assert "noise hides the plateau" in channel.detail


def test_a_cutoff_that_is_too_low_gives_no_data_and_says_so():
    _, channel, _ = judged(blocks_of(Channel("small-turbid", 10_000).read(60_000), 10_000, 350))
    assert channel.state == "no_data"
    assert "raise the cutoff" in channel.detail


def test_an_old_board_gives_no_data_until_a_window_after_its_upgrade():
    new = blocks_of(Channel("large-tap", 20_000).read(240_000), 20_000, 1000)
    old = [replace(tally, ladder=None) for tally in new[:12]]
    raw, channel, _ = judged(old)
    assert (raw.state, channel.state) == ("ok", "no_data")
    assert "deploy to it again" in channel.detail
    assert judged(old + new[12:14])[1].detail == "the window is filling"
    raw, channel, _ = judged(old + new[12:])
    assert channel.value == pytest.approx(raw.value, rel=0.05)


def test_the_rate_under_noise_forgets_the_blocks_that_have_left_the_window():
    rough, calm = (Channel("large-tap", RATE_HZ / n).read(s * RATE_HZ) for n, s in ((3, 1), (1, 5)))
    blocks = blocks_of(np.concatenate([rough, calm]) + hiss(0.05, 6), RATE_HZ, 5000)
    expected_hz = reference.upward_crossings([calm], calm.mean() * 10**-0.6) / 5
    assert judged(blocks)[1].value == pytest.approx(expected_hz, rel=0.06)
