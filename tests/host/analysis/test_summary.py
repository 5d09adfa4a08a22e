"""The Summary's form, its warnings, and input that fits no model."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from fademon.analysis import Query, Rollup
from fademon.analysis.build_summary import summarize
from fademon.analysis.query import METHODS
from fademon.analysis.summary import Summary
from fademon.distribution_models import MODEL_CHOICES
from fademon.simulation.channel import Channel
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Settings, Tally
from support.channels import gaussian, rollup_of
from support.summaries import measured_thresholds
from support.tools import ROOT

RATE_HZ = 5000


@pytest.fixture(scope="module")
def samples():
    return Channel("small-tap", RATE_HZ).read(30 * RATE_HZ).astype(float)


def test_json_has_the_promised_keys_and_reads_back(samples):
    summary = summarize(rollup_of(samples, RATE_HZ), Query([-3, -40], [0.001]))
    document = json.loads(summary.to_json())
    top = "samples sample_rate_hz observed_s mean scintillation_index warnings thresholds"
    each = "threshold_db outage lcr_hz lcr_ci_hz afd_s lcr_a1_hz afd_a1_s lcr_a2_hz afd_a2_s"
    crossed, unreached = document["thresholds"]
    assert all(document[key] is not None for key in top.split())
    assert all(crossed[key] is not None for key in [*each.split(), "lcr_channel_hz"])
    assert list(crossed["pop"][0]) == ["packet_s", "empirical", "markov", "multistate"]
    assert (unreached["outage"], unreached["lcr_hz"], unreached["afd_s"]) == (0, 0, None)
    assert (document["samples"], document["observed_s"], document["filter"]) == (
        150_000,
        30,
        "none",
    )
    assert document == summary.to_dict()
    assert Summary.model_validate(document) == summary
    with pytest.raises(ValidationError):
        summary.mean = 2


def test_the_manual_names_every_field():
    schema = Summary.model_json_schema()
    names = {name for part in (schema, *schema["$defs"].values()) for name in part["properties"]}
    manual = (ROOT / "docs/reference/summary.md").read_text("utf-8")
    assert names - set(re.findall(r"`(\w+)`", manual)) == set()


def test_the_quick_way_that_tests_take_gives_a_summarys_measured_fields(samples):
    rollup = rollup_of(samples, RATE_HZ)
    full, brief = summarize(rollup, Query()), measured_thresholds(rollup, Query())
    for ours, theirs in zip(brief, full.thresholds, strict=True):
        assert (ours.outage, ours.lcr_ci_hz) == (theirs.outage, theirs.lcr_ci_hz)
        assert ours.pop[1].empirical == theirs.pop[1].empirical


def test_curves_pass_through_the_thresholds(samples):
    summary = summarize(rollup_of(samples, RATE_HZ), Query([-3]))
    row, threshold = summary.curves.threshold_db.index(-3), summary.thresholds[0].to_dict()
    threshold["lcr_low_hz"], threshold["lcr_high_hz"] = threshold["lcr_ci_hz"]
    threshold["afd_low_s"], threshold["afd_high_s"] = threshold["afd_ci_s"]
    for name, series in summary.curves:
        assert series[row] == pytest.approx(threshold[name]), name


@pytest.mark.parametrize(
    ("unit", "volts_per_watt", "scale"), [("W", None, 8.99e-3), ("V", 50.0, 50 * 8.99e-3)]
)
def test_power_and_path_loss_are_the_papers(samples, unit, volts_per_watt, scale):
    rollup = rollup_of(samples / samples.mean(), RATE_HZ)
    summary = summarize(rollup, Query(), Receiver(volts_per_watt, 0.116), unit, scale)
    assert summary.received_w == pytest.approx(8.99e-3)
    assert summary.path_loss_db == pytest.approx(-11.11, abs=0.005)
    assert summary.thresholds[2].level == pytest.approx(scale / 10)
    assert summarize(rollup, Query(), Receiver(50.0), "counts").received_w is None


@pytest.mark.parametrize(
    ("code", "words", "spoil", "others"),
    [
        ("too_short", "too short", lambda x: x[:4000], []),
        ("drift", "drifts", lambda x: x * np.linspace(0.85, 1.15, len(x)), ["changed"]),
        (
            "drift",
            "drifts",
            lambda x: x * (1 + 0.4 * np.sin(np.linspace(0, np.pi, len(x)))),
            ["changed"],
        ),
        ("no_fading", "no fading", lambda x: 1 + 0.01 * x, ["unreached", "fit_failed"]),
        ("lost", "were lost", lambda x: np.where(np.arange(len(x)) % 5000 == 77, np.nan, x), []),
        ("too_fast", "sample faster", lambda x: x[::30], ["noise"]),
        ("off_grid", "beyond the counted levels", lambda x: x * 3000, []),
    ],
)
def test_each_flaw_gets_its_own_warning(samples, code, words, spoil, others):
    summary = summarize(rollup_of(spoil(samples), RATE_HZ), Query(), warnings=[("file", "given")])
    assert summary.warnings[0] == "given"
    assert sorted(summary.warning_codes) == sorted(["file", code, *others])
    assert words in summary.warnings[summary.warning_codes.index(code)]


def test_clipping_is_reported(samples):
    whole = rollup_of(samples, RATE_HZ)
    summary = summarize(Rollup(replace(whole.tally, clipped_samples=150), whole.scatter), Query())
    assert summary.clipped_samples == 150
    assert "(0.1 %) clipped" in summary.warnings[0]


def test_no_samples_or_no_light_give_nulls_and_a_warning():
    empty = Rollup.of_blocks([(0, Tally(Settings(1000.0)))], 0.5)
    for rollup, words in ((empty, "no samples"), (rollup_of(np.full(500, -0.01), 1000), "dark")):
        summary = summarize(rollup, Query([-3], [0.01]))
        (threshold,) = summary.thresholds
        assert words in summary.warnings[0]
        assert (threshold.outage, threshold.lcr_hz, threshold.pop[0].empirical) == (
            None,
            None,
            None,
        )


def test_constant_light_is_faded_at_its_own_level_and_not_below():
    summary = summarize(rollup_of(np.full(5000, 0.5), 1000), Query([-3, 0], [0.01]))
    assert summary.scintillation_index == 0
    for threshold, outage in zip(summary.thresholds, (0, 1), strict=True):
        assert (threshold.outage, threshold.lcr_hz, threshold.afd_s) == (outage, 0, None)
        assert set(threshold.pop[0].to_dict().values()) == {0.01, outage}


AWKWARD = {
    "sine": lambda rng, g: 1 + 0.5 * np.sin(np.arange(len(g)) * rng.random()),
    "square": lambda rng, g: np.where(g > 0, 1, rng.choice([0, 0.1, -0.1])),
    "barely lit": lambda rng, g: rng.normal(0.01, 1, len(g)),
    "barely fading": lambda rng, g: 1 + 1e-3 * g,
    "off the grid": lambda rng, g: np.exp(5 * g),
    "few codes": lambda rng, g: np.round(2 + g),
    "ramp": lambda rng, g: np.linspace(0.001, 1, len(g)),
    "one glitch": lambda rng, g: np.where(g == g.max(), 1e6, np.exp(0.3 * g)),
    "half dark": lambda rng, g: np.maximum(g, 0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_input_gives_a_sound_summary(shape):
    rng = np.random.default_rng(0)
    for count in (2, 30, 200, 1000, 3000, 20_000):
        samples = AWKWARD[shape](rng, gaussian(rng, count, 1000, 20)).astype(float)
        samples[1:][rng.random(count - 1) < rng.choice([0, 0.01])] = np.nan
        rollup = rollup_of(samples, 1000, frame_samples=64, frame_period=64)
        query = Query(
            [-199, -3, 0, 199], [1e-9, 0.01, 1e8], rng.choice(MODEL_CHOICES), rng.choice(METHODS)
        )
        summary = summarize(rollup, query)
        json.dumps(summary.model_dump(), allow_nan=False)
        for threshold in summary.thresholds:
            assert (threshold.lcr_a2_hz or 0) >= 0
            if threshold.lcr_ci_hz:
                assert 0 <= threshold.lcr_ci_hz[0] <= threshold.lcr_hz <= threshold.lcr_ci_hz[1]
            for pop in threshold.pop:
                assert all(0 <= (x or 0) <= 1 for x in (pop.empirical, pop.markov, pop.multistate))


def test_equal_queries_are_one_key():
    assert len({Query([-3], np.array([0.01])), Query((-3.0,), 0.01), Query([-4])}) == 2


@pytest.mark.parametrize(
    "asked",
    [
        {"thresholds_db": [float("nan")]},
        {"thresholds_db": "-3"},
        {"thresholds_db": None},
        {"thresholds_db": [-3] * 256},
        {"packets_s": [0]},
        {"model": "weibull"},
        {"method": "moments"},
        {"target_ber": 0.5},
        {"snr_db": float("inf")},
        {"target_outage": 1},
        {"erasure_share": 1.01},
        {"packet_rate_hz": None},
    ],
    ids=str,
)
def test_a_bad_query_is_refused(asked):
    with pytest.raises(InputError, match=r": (give|choose)"):
        Query(**asked)
