"""A step of the light is no fading, and hides none."""

import numpy as np
import pytest

from fademon.simulation.channel import Channel
from fademon_protocol.alarms import parse_rule
from support import reference
from support.alarms import RATE_HZ, Bench, fades, noisy, steady

LIMITS = {
    "lcr_hz": {"above": 5},
    "lcr_channel_hz": {"above": 5},
    "afd_s": {"above": 0.01},
    "outage": {"above": 0.002},
    "packet_outage": {"above": 0.002, "packet_s": 0.01},
}


def rule(metric, **keys):
    return {"name": metric, "metric": metric, "threshold_db": -3, **LIMITS[metric], **keys}


def all_rules(**keys):
    return [rule(metric, **keys) for metric in LIMITS]


def fired(bench):
    """When each rule first fired."""
    return {t.rule.name: t.at_s for t in reversed(bench.transitions) if t.event == "fired"}


def faded(seconds, per_s, level=1.0):
    """Fades of 20 ms, with a mean of `level`."""
    signal = fades(seconds, per_s, duty=0.02 * per_s)
    return level * signal / signal.mean()


@pytest.mark.parametrize(
    ("at_s", "step_db"),
    [(10, -6), (10.47, -6), (10.03, 6), (10.2, -3.2), (10.3, 4), (10.3, -19), (10.49, 18)],
)
def test_a_step_of_steady_light_fires_nothing(at_s, step_db):
    index = {"name": "index", "metric": "scintillation_index", "above": 0.02}
    bench = Bench(*all_rules(), index)
    light = np.concatenate([steady(at_s), steady(11, 10 ** (step_db / 10))])
    bench.play(light * noisy(0.01, np.ones(len(light))))
    assert fired(bench) == {}
    assert {alarm.state for alarm in bench.engine.alarms.values()} == {"ok"}


@pytest.mark.parametrize(
    "change",
    [
        np.geomspace(1, 0.1, 4 * RATE_HZ),
        np.concatenate([steady(2.2, 0.4), steady(3.1, 0.15), steady(1, 0.05)]),
        np.concatenate([steady(3.1, 30), steady(1)]),
        np.concatenate([steady(7, 0.25), steady(1)]),
    ],
    ids=["ramp", "stairs", "glare", "dimmed for most of the window"],
)
def test_nor_does_any_other_change_of_its_level(change):
    bench = Bench(*all_rules())
    bench.play(noisy(0.002, steady(10.2), change, steady(11, change[-1])))
    assert fired(bench) == {}


@pytest.mark.parametrize(
    ("keys", "level"),
    [({"window_s": 0.5}, 0.2), ({"window_s": 2}, 4), ({"threshold_db": -0.5}, 0.83)],
)
def test_nor_does_a_step_under_a_short_window_or_a_shallow_threshold(keys, level):
    bench = Bench(*all_rules(**keys))
    bench.play(noisy(0.002, steady(10.2), steady(11, level)))
    assert fired(bench) == {}


def test_nor_does_a_step_in_the_first_few_blocks():
    bench = Bench(*all_rules(window_s=1))
    bench.play(steady(1.9), steady(3, 20))
    assert fired(bench) == {}


@pytest.mark.parametrize("early_ms", [7, 10])
def test_nor_does_the_ringing_of_a_rise_at_the_very_end_of_a_block(early_ms):
    bench = Bench(*all_rules(window_s=2, above=1e-5), rate_hz=10 * RATE_HZ, cutoff_hz=1000)
    bench.play(steady(100 - early_ms / 100), steady(40, 13))
    assert fired(bench) == {}


@pytest.mark.parametrize("level", [0.3, 4])
def test_a_step_of_fading_light_neither_raises_an_alarm_nor_clears_one(level):
    channel = Channel("small-turbid", RATE_HZ, seed=5)
    lcr_hz, outage = channel.scenario.lcr_hz(10**-0.3), channel.scenario.cdf(10**-0.3)
    bench = Bench(
        rule("outage", above=1.5 * outage),
        rule("lcr_hz", above=1.25 * lcr_hz),
        rule("lcr_hz", name="deep", threshold_db=-6, above=0.5 * channel.scenario.lcr_hz(0.25)),
    )
    bench.play(channel.read(10_200), level * channel.read(11_000))
    assert [(t.rule.name, t.event) for t in bench.transitions if t.event] == [("deep", "fired")]


def test_a_drop_does_not_clear_an_alarm_on_fades_that_go_on():
    bench = Bench(rule("lcr_hz", above=15))
    bench.play(faded(10.2, 20), faded(11, 20, 0.03))
    assert bench.events("lcr_hz") == [("fired", 8)]


@pytest.mark.parametrize("level", [0.6, 0.25])
def test_more_fades_that_come_with_a_drop_fire_within_a_second_of_when_they_would_without(level):
    rules = [rule("lcr_hz", above=12), rule("outage", above=0.25)]
    rules.append(rule("packet_outage", above=0.35))
    plain, dropped = Bench(*rules), Bench(*rules)
    plain.play(faded(10.2, 5), faded(10, 20))
    dropped.play(faded(10.2, 5), faded(10, 20, level))
    assert len(fired(plain)) == 3
    assert fired(dropped) == pytest.approx(fired(plain), abs=1)


def test_each_side_of_a_step_is_read_against_its_own_mean():
    before = Channel("small-tap", RATE_HZ, seed=1).read(4 * RATE_HZ)
    after = 0.2 * Channel("large-tap", RATE_HZ, seed=1).read(4 * RATE_HZ)
    rules = [rule(metric, above=1e-4) for metric in ("lcr_hz", "afd_s", "outage")]
    bench = Bench(*rules)
    bench.play(before, after)  # the window can first be judged with the last of these blocks
    sides = before[:-500], after[500:]
    counts = [
        [count([side], side.mean() * 10**-0.3) for side in sides]
        for count in (reference.upward_crossings, reference.faded_samples)
    ]
    crossings, faded_samples = np.sum(counts, axis=1)
    assert bench["lcr_hz"].value == pytest.approx(crossings / 7, rel=0.02)
    assert bench["outage"].value == pytest.approx(faded_samples / 7000, rel=0.02)
    assert bench["afd_s"].value == pytest.approx(faded_samples / crossings / RATE_HZ, rel=0.02)


@pytest.mark.parametrize(
    ("blocked_s", "window_s"), [(0.2, 10), (1, 10), (4.5, 10), (3, 2), (12, 30)]
)
def test_a_blockage_is_a_fade_as_soon_as_the_light_is_back(blocked_s, window_s):
    rules = [rule(metric, window_s=window_s) for metric in ("afd_s", "outage", "packet_outage")]
    bench = Bench(*rules)
    bench.play(noisy(0.01, steady(window_s + 5.1), steady(blocked_s, 0.1), steady(3)))
    back_s = window_s + 5.1 + blocked_s
    assert len(fired(bench)) == 3
    assert all(back_s <= at_s <= back_s + 1 for at_s in fired(bench).values())


def test_slow_blockages_that_keep_coming_are_counted_whole():
    bench = Bench(rule("outage", above=0.45, for_s=10))
    bench.play(np.tile(np.concatenate([steady(2.5), steady(2.5, 0.1)]), 5))
    assert bench.events("outage") == [("fired", 19.5)]


def test_a_threshold_in_volts_counts_a_step_like_any_fade():
    bench = Bench(rule("outage", threshold_db=None, threshold_v=0.5))
    bench.play(steady(10), steady(1, 0.25))
    assert fired(bench) == {"outage": 10.5}


def test_the_rate_without_noise_is_read_on_each_side_of_a_step_too():
    sides = [Channel("small-tap", 20 * RATE_HZ, seed).read(80 * RATE_HZ) for seed in (1, 2)]
    bench = Bench(rule("lcr_channel_hz"), rate_hz=20 * RATE_HZ, cutoff_hz=2500)
    bench.play(noisy(0.02, 2 * sides[0], 0.6 * sides[1]), steady(10, 0.6))
    (first,) = (each for each in bench.transitions if each.event)
    calm = sides[0][: 70 * RATE_HZ], sides[1][10 * RATE_HZ :]
    crossings = sum(reference.upward_crossings([side], side.mean() * 10**-0.3) for side in calm)
    assert first.value == pytest.approx(crossings / 7, rel=0.06)


def test_a_steady_side_does_not_shorten_the_fades_of_the_other():
    bench = Bench(rule("afd_s"))
    bench.play(steady(4, 4), faded(4, 5))
    assert bench["afd_s"].value == pytest.approx(0.02)


def test_a_side_too_short_to_read_does_not_hide_the_next():
    bench = Bench(rule("packet_outage", window_s=20))
    bench.play(steady(2, 4), faded(14, 5))
    assert bench["packet_outage"].value == pytest.approx(5 * 0.029, abs=0.002)


def test_a_side_drowned_in_noise_does_not_hide_the_other():
    fading = Channel("large-tap", 20 * RATE_HZ).read(160 * RATE_HZ)
    drowned = noisy(0.45, Channel("small-turbid", 20 * RATE_HZ).read(40 * RATE_HZ))
    bench = Bench(rule("lcr_channel_hz", above=1), rate_hz=20 * RATE_HZ, cutoff_hz=2500)
    bench.play(0.1 * drowned, fading)
    assert fired(bench) == {"lcr_channel_hz": 8.5}  # the filter starts, then the window fills


@pytest.mark.parametrize("level", [1, 0.2])
def test_blocks_that_scatter_are_neither_steps_nor_slow_fades(level):
    gains = np.repeat(10 ** np.random.default_rng(3).normal(0, 0.1, 40), RATE_HZ // 2)
    light = gains * faded(20, 10) * np.concatenate([steady(12), steady(8, level)])
    bench = Bench(rule("lcr_hz"), rule("outage", above=0.35))
    bench.play(light[: 8 * RATE_HZ])
    window = light[: 8 * RATE_HZ]
    crossings = reference.upward_crossings([window], window.mean() * 10**-0.3)
    assert bench["lcr_hz"].value == pytest.approx(crossings / 8, abs=1e-6)
    bench.play(light[8 * RATE_HZ :])
    assert fired(bench) == {"lcr_hz": 8}


def test_a_block_that_ends_in_one_of_many_fades_is_judged_at_once():
    bench = Bench(rule("lcr_hz", window_s=0.5))
    bench.play(steady(5), np.tile(np.concatenate([steady(0.04), steady(0.01, 0.3)]), 40))
    assert fired(bench) == {"lcr_hz": 6}  # the first could have been a step


def test_a_step_is_not_forgotten_when_the_rules_are_edited():
    bench = Bench(rule("outage"))
    bench.play(steady(10), steady(2, 0.2))
    bench.engine.set_rules([parse_rule(rule("outage", above=0.01))])
    bench.play(steady(3, 0.2))
    assert fired(bench) == {}
