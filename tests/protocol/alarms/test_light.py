"""Loss of light: one alarm for each loss, and none for light that is still there."""

import json

import numpy as np
import pytest

from fademon.simulation.channel import Channel
from support.alarms import RATE_HZ, Bench, darkness, noisy, steady

LOSS = "loss-of-light"
NOISE_V = 1e-3
MEASURED = {"dark_noise_v": NOISE_V}
LONG_FADE = {"name": "long", "metric": "fade_s", "threshold_db": -3, "above": 2}


def events(bench, rule=LOSS):
    return [event for event, _ in bench.events(rule)]


def ramp(seconds, first, last):
    return np.geomspace(first, last, round(seconds * RATE_HZ))


def restarted(bench, **board):
    return Bench(saved=json.loads(json.dumps(bench.engine.save())), **board)


@pytest.mark.parametrize(
    ("channel", "receiver"), [(None, {}), ("small-tap", {}), ("turbulence", MEASURED)]
)
def test_light_that_sinks_into_the_noise_and_rises_out_of_it_is_one_loss(channel, receiver):
    light = NOISE_V * np.concatenate([ramp(200, 6, 1), ramp(200, 1, 12)])
    if channel:
        light *= Channel(channel, RATE_HZ).read(len(light))
    bench = Bench(**receiver)
    bench.play(noisy(NOISE_V, light))
    assert events(bench) == ["fired", "resolved"]
    fired_v, resolved_v = (light[: int(t * RATE_HZ)][-5000:].mean() for _, t in bench.events(LOSS))
    assert 1.5 * fired_v < resolved_v


def test_light_that_has_sunk_stays_lost_through_a_flicker_and_a_restart():
    bench = Bench()
    bench.play(darkness(10, offset=1.7e-3), darkness(0.5, offset=9e-3), darkness(10, offset=3e-3))
    assert events(bench) == ["fired"]
    bench = restarted(bench)
    bench.play(darkness(10, offset=3e-3), darkness(3, offset=4e-3))
    assert bench.events(LOSS) == [("resolved", 12.5)]


def test_a_measured_dark_level_is_entered_at_three_deviations_and_left_at_six():
    bench = Bench(**MEASURED)
    bench.play(*(steady(5, level * NOISE_V) for level in (3.1, 2.9, 5.9, 2.9, 5.9, 6.1, 3.1)))
    assert bench.events(LOSS) == [("fired", 7), ("resolved", 27.5)]


def test_a_short_blockage_of_faint_light_is_no_loss():
    bench = Bench(**MEASURED)
    bench.play(noisy(NOISE_V, steady(5, 5e-3), steady(1, 0), steady(10, 5e-3)))
    assert events(bench) == []


@pytest.mark.parametrize(("channel", "level_v"), [(None, 4e-3), ("rising-large", 8e-3)])
def test_faint_light_clears_the_alarm_when_it_is_back_as_it_was(channel, level_v):
    light = level_v * (Channel(channel, RATE_HZ).read(10 * RATE_HZ) if channel else steady(10))
    bench = Bench()
    bench.play(noisy(NOISE_V, light, steady(5, 0), light))
    assert bench.events(LOSS) == [("fired", 12), ("resolved", 17.5)]


def test_the_alarm_clears_when_the_noise_that_drowned_the_light_ends():
    bench = Bench()
    bench.play(steady(5), noisy(0.7, steady(5)), noisy(0.1, steady(5)))
    assert bench.events(LOSS) == [("fired", 7), ("resolved", 12.5)]


def test_spikes_below_zero_are_no_darkness():
    light = steady(10)
    light[::400] = -2
    bench = Bench()
    bench.play(light)
    assert events(bench) == []


def test_hum_about_the_dark_level_is_darkness():
    bench = Bench()
    bench.play(1e-3 * (0.4 + np.sin(2 * np.pi * 10 * np.arange(3 * RATE_HZ) / RATE_HZ)))
    assert bench.events(LOSS) == [("fired", 2)]


@pytest.mark.parametrize(
    ("before_s", "glare"),
    [
        (10, steady(30, 200)),
        (10, steady(85, 1e4)),
        (10, steady(30, 4)),
        (10, steady(1, 1e4)),
        (10, np.concatenate([ramp(15, 1, 300), steady(20, 300), ramp(15, 300, 1)])),
        (10, np.tile(np.concatenate([steady(40, 200), steady(45)]), 3)),
        (300, steady(290, 200)),
    ],
    ids=["23 dB", "40 dB", "6 dB", "flash", "gradual", "repeated", "long"],
)
def test_normal_light_after_glare_is_no_loss_and_no_fade(before_s, glare):
    bench = Bench(LONG_FADE)
    bench.play(1e-3 * steady(before_s + 0.2), 1e-3 * glare, 1e-3 * steady(10))
    assert events(bench) == events(bench, "long") == []


@pytest.mark.parametrize("between_s", [0, 1])
def test_a_loss_during_or_just_after_glare_fires(between_s):
    bench = Bench(LONG_FADE)
    bench.play(steady(10, 0.1), steady(20, 20), steady(between_s, 0.1), steady(5, 9e-4))
    bench.play(steady(3, 0.1))
    assert bench.events(LOSS) == [("fired", 32 + between_s), ("resolved", 37.5 + between_s)]
    assert events(bench, "long") == ["fired", "resolved"]


@pytest.mark.parametrize(("before_s", "risen_s"), [(2, 10), (10, 95), (400, 305)])
def test_a_loss_after_a_lasting_rise_fires_though_the_light_is_as_it_first_was(before_s, risen_s):
    bench = Bench()
    bench.play(steady(before_s, 0.005), steady(risen_s), steady(3, 0.005))
    assert bench.events(LOSS) == [("fired", before_s + risen_s + 2)]


def test_light_that_returns_to_its_earlier_level_is_no_glare():
    bench = Bench()
    bench.play(steady(10), steady(120, 0.05), steady(40), steady(3, 0.005))
    assert bench.events(LOSS) == [("fired", 172)]


def test_a_level_of_long_ago_does_not_hide_glare():
    bench = Bench(LONG_FADE, block_s=5)
    bench.play(steady(10), ramp(600, 1, 0.2), steady(1200, 0.2), steady(60), steady(20, 0.2))
    assert events(bench, "long") == []


def test_glare_is_still_known_after_a_restart():
    bench = Bench()
    bench.play(steady(10, 0.1), steady(20, 20))
    bench = restarted(bench)
    bench.play(steady(30, 20), steady(5, 0.1))
    assert events(bench) == []


def test_what_an_earlier_release_saved_still_loads_and_glare_does_not_move_it():
    light = {"recent_mean_v": 0.1, "averaged_s": 30.0, "dark_for_s": 0.0}
    bench = Bench(saved={"light": light, "unresolved": {}, "fades": {}})
    bench.play(steady(30, 20), steady(5, 0.1), steady(2, 9e-4))
    assert bench.events(LOSS) == [("fired", 37)]


def test_the_recent_mean_stands_still_while_an_alarm_is_pending():
    # Had it followed, 7 dB down would be within the limit after 9 s.
    bench = Bench({"name": LOSS, "below": -6, "for_s": 20})
    bench.play(steady(40), steady(25, 0.2))
    assert bench.events(LOSS) == [("fired", 60.5)]
    assert bench[LOSS].value == pytest.approx(10 * np.log10(0.2))


def test_the_recent_mean_forgets_with_a_time_constant_of_30_s():
    bench = Bench()
    bench.play(steady(60), steady(30.5, 0.5))
    assert bench[LOSS].value == pytest.approx(-10 * np.log10(1 + np.exp(-1)), abs=0.02)


def test_light_20_db_down_is_dark_until_it_is_within_17_db():
    bench = Bench({"name": "out", "metric": "outage", "threshold_db": -3, "above": 0.9})
    bench.play(steady(10), steady(3, 0.009), steady(12, 0.019))
    assert bench["out"].detail == "there is no light"
    bench.play(steady(11, 0.021))
    assert bench["out"].state == "ok"


@pytest.mark.parametrize(("offset", "expected"), [(2.1, ["fired"]), (3.3, [])])
def test_a_link_that_starts_dark_fires_up_to_an_offset_of_about_twice_its_noise(offset, expected):
    bench = Bench(rate_hz=20 * RATE_HZ, cutoff_hz=2500)
    filtered_v = NOISE_V / 2  # a quarter of the band
    bench.play(darkness(100, offset * filtered_v))
    assert events(bench) == expected


def test_a_filtered_link_whose_bubbles_reach_into_the_noise_is_not_dark():
    bench = Bench(rate_hz=20 * RATE_HZ, cutoff_hz=1000)
    bench.play(noisy(0.75, Channel("rising-large", 20 * RATE_HZ).read(200 * RATE_HZ)))
    assert events(bench) == []


def test_a_loss_that_has_cleared_leaves_no_bar_for_the_next():
    bench = Bench()
    bench.play(darkness(10, offset=1.8e-3), darkness(5, offset=5e-3))
    bench.play(darkness(2), darkness(3, offset=4e-3))
    assert events(bench) == ["fired", "resolved"] * 2
    assert bench.events(LOSS)[-1] == ("resolved", 19.5)
