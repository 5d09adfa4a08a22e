"""A link with no light has no statistics relative to its mean, live or in its history."""

import numpy as np
import pytest

from fademon.monitor.history.jobs import trend_points
from fademon.simulation import Channel
from fademon_protocol.messages import Receiver
from support.tallies import blocks_of

RATE_HZ = 10_000


def light_then_dark(light_s, dark_s):
    light = 0.1 * Channel("small-tap", RATE_HZ).read(round(light_s * RATE_HZ))
    volts = np.concatenate([light, np.zeros(round(dark_s * RATE_HZ))])
    return blocks_of(volts + np.random.default_rng(0).normal(2e-6, 2e-4, len(volts)), RATE_HZ)


def test_the_headline_has_no_index_power_or_fade_rate_in_the_dark(recorder_of):
    recorder = recorder_of()
    recorder.receiver = Receiver(volts_per_watt=2500.0)
    recorder.play(light_then_dark(0, 4))
    headline = recorder.link.status()
    assert headline.mean_v == pytest.approx(0, abs=1e-5)
    assert headline.scintillation_index is headline.received_w is headline.lcr_hz is None


def test_darkness_does_not_raise_the_highest_rate_in_the_map(recorder_of):
    recorder = recorder_of()
    recorder.play(light_then_dark(4.1, 5.9))  # so one step is nearly all dark
    points = trend_points(recorder.selection(), tuple(range(-20, 4)), 2)
    rates_hz = [[each.lcr_hz for each in point.fades if each] for point in points]
    assert 60 < max(map(max, rates_hz[:2])) < 90
    assert max(rates_hz[2], default=0) < 90
    assert rates_hz[3:] == [[], []]
    assert [point.scintillation_index for point in points[3:]] == [None, None]
