"""Replay of codes and of ARQ: against brute force, a closed form, and records it has not seen."""

import functools
import math

import numpy as np
import pytest

import fademon
from fademon.analysis import Query, traced
from fademon.analysis.replay import answers, arq, codes, erasures
from fademon.analysis.replay.erasures import LENGTHS, WHOLE_STEP, Erasures
from fademon.analysis.traced import Outline, RecordTrace, TracePart
from fademon.simulation import Channel
from support import replay_reference as reference
from support.channels import on_off
from support.tallies import traced_blocks, unbroken_spans

LEVEL = 0.5


def erasures_of(samples):
    """Of data at 1 kS/s, in parts of 250 steps. One that is all gap is left out."""
    blocks = enumerate(np.split(np.float32(samples), range(250, len(samples), 250)))
    parts = [
        TracePart(index / 4, 1e-3, np.tile(block, (3, 1)))
        for index, block in blocks
        if not np.isnan(block).all()
    ]
    observed = int(np.isfinite(samples).sum())
    outage = np.count_nonzero(samples <= LEVEL) / observed
    return Erasures(RecordTrace(1e-3, observed, Outline(0, 1, 0), parts.__iter__), LEVEL, outage)


def bursts(seed, fades=120):
    """Short fades that come close together, with long calms between."""
    rng = np.random.default_rng(seed)
    return on_off(rng, np.where(rng.random(fades) < 0.25, 250, 6), 3)


def faded_segments(samples):
    return [samples[first:end] <= LEVEL for first, end in unbroken_spans(samples)]


def design_of(samples, rate_hz=1000, threshold_db=-3, **options):
    summary = fademon.analyze(samples, rate_hz, [threshold_db], model="lognormal", **options)
    return summary.thresholds[0]


@pytest.fixture
def small_chunks(monkeypatch):
    """So that a short record crosses many seams, and is read afresh as a long one is."""
    monkeypatch.setattr(traced, "_CHUNK_STEPS", 700)
    monkeypatch.setattr(erasures, "_MOST_STEPS_HELD", 0)


@pytest.mark.parametrize("seed", range(8))
def test_losses_and_the_span_equal_brute_force_at_every_span(seed, small_chunks):
    samples = bursts(seed)
    if seed % 2:
        samples[[1500, 5000]], samples[3100:3900] = np.nan, np.nan
    segments, record = faded_segments(samples), erasures_of(samples)
    shares = [0.125, 0.25, 1 / 3, 1.0]
    spans, losses, _ = codes.loss_curves(record, shares)
    for share, curve in zip(shares, losses, strict=True):
        assert curve.tolist() == [reference.codeword_loss(segments, n, share) for n in spans]
        for target in (0.002, 0.03):
            expected = reference.shortest_span(segments, share, target, spans[-1])
            assert codes.shortest_span(record, share, target, spans, curve) == expected


def test_a_span_is_not_given_while_a_longer_one_fails_between_those_drawn():
    """Two fades of 3 ms that a span of 20 takes singly, and spans of 21 to 23 together."""
    period = np.ones(100)
    period[[10, 11, 12, 28, 29, 30]] = 0
    record = erasures_of(np.tile(period, 50))
    spans, (losses,), _ = codes.loss_curves(record, [0.25])
    assert not losses[spans >= 30].any()
    assert codes.shortest_span(record, 0.25, 0.025, spans, losses) == 24
    assert (
        losses[spans == 20] <= 0.025 < reference.codeword_loss([np.tile(period, 50) == 0], 23, 0.25)
    )


def test_fades_that_cost_the_same_codewords_count_once(small_chunks):
    samples = np.ones(6000)
    for first in (690, 715, 740, 2000, 4000, 4020):
        samples[first : first + 10] = 0
    samples[5000:5002] = 0  # which the code recovers
    assert codes.independent_fades(erasures_of(samples), 0.25, 20) == 3


def test_a_summary_gives_the_brute_force_span_of_slow_data_in_its_own_steps():
    samples = bursts(1, fades=3000)
    threshold = design_of(samples, 200, erasure_share=0.25, codeword_loss=0.02)
    span = reference.shortest_span(faded_segments(samples), 0.25, 0.02, 1000)
    assert threshold.design.code_span_s == pytest.approx(span / 200)
    assert threshold.design.code_span_s > threshold.design.interleaver_span_s / 2
    at = LENGTHS.index(30)
    assert threshold.code_curve.span_s[at] == pytest.approx(0.15)
    for column, share in (("loss", 0.25), ("loss_rate_7_8", 0.125), ("loss_rate_1_2", 0.5)):
        expected = reference.codeword_loss(faded_segments(samples), 30, share)
        assert getattr(threshold.code_curve, column)[at] == expected


def erased_of(rows, level, outage):
    part = TracePart(0, 1e-3, np.float32(rows))
    trace = RecordTrace(1e-3, part.rows.shape[1], Outline(0, 1, 0), [part].__iter__)
    return (np.concatenate(list(Erasures(trace, level, outage))) / WHOLE_STEP).tolist()


def test_the_erased_part_of_a_step_is_exact_on_a_ramp_and_on_a_jump():
    assert erased_of([[0, 0.125], [0.5, 0.625], [1, 1.125]], 0.25, 0.1875) == [0.25, 0.125]
    assert erased_of([[0, 0], [0.75, 0.125], [1, 1]], 0.1, 0.5625) == pytest.approx(
        [0.25, 0.875], abs=0.01
    )


def test_a_step_is_erased_in_part_whenever_its_minimum_is_faded():
    rows = [[0.5, 0.5, 0.1, 0.51], [0.999, 0.5, 0.11, 0.6], [1, 0.5, 0.51, 1]]
    assert erased_of(rows, 0.5, 0.5) == [1 / WHOLE_STEP, 1, 1 - 1 / WHOLE_STEP, 0]
    assert erased_of(rows, 0.5 - 1e-12, 0.25)[:2] == [0, 0]


def replayed(samples, **asked):
    """At 20 kS/s and a level of 0.1. A Summary would take such square fades for data."""
    blocks = traced_blocks(samples, 20_000)
    parts = [TracePart(block.index / 2, 1e-3, block.trace.rows) for block in blocks]
    trace = RecordTrace(1e-3, -(-len(samples) // 20), Outline(0, 1, 0), parts.__iter__)
    return answers.code_answers(Erasures(trace, 0.1, np.mean(samples <= 0.1)), Query(**asked))


def sharp_dropouts(length):
    """With that mean length in samples, and an outage of 3 %."""
    rng = np.random.default_rng(length)
    lengths = np.column_stack(
        [rng.geometric(1 / (30 * length), 3000), rng.geometric(1 / length, 3000)]
    )
    return np.repeat(np.tile(np.float32([1, 0.01]), 3000), lengths.ravel())


@functools.cache
def hurried_bubbles(rate_hz):
    return Channel("large-tap", rate_hz, 3).read(1_200_000)


@pytest.mark.parametrize(
    "make_samples",
    [
        *(functools.partial(sharp_dropouts, length) for length in (6, 20, 40)),
        *(functools.partial(hurried_bubbles, rate_hz) for rate_hz in (2000, 800)),
    ],
    ids=["0.3 ms", "1 ms", "2 ms", "bubbles 10 times as fast", "25 times"],
)
@pytest.mark.parametrize("share", [0.125, 0.25])
def test_fades_as_short_as_a_step_get_the_span_that_their_samples_need(make_samples, share):
    samples = make_samples()
    found = replayed(samples, erasure_share=share)
    faded, span = [samples <= 0.1], round(found.span_s * 1000)
    assert reference.codeword_loss(faded, 20 * span, share) < 0.02
    assert reference.codeword_loss(faded, round(20 * 0.8 * (span - 1)), share) > 0.007
    counts = faded[0][: len(samples) // 20 * 20].reshape(-1, 20).sum(axis=1)
    assert found.estimated_share == pytest.approx(
        counts[counts < 20].sum() / counts.sum(), abs=0.01
    )


def test_a_span_is_withheld_where_gaps_keep_codewords_from_the_worst_fading():
    mild, harsh = np.repeat([1, 0.01] * 20, [298, 2] * 20), np.repeat([1, 0.01] * 4, [280, 20] * 4)

    def answer(mild, harsh):
        record = erasures_of(np.tile(np.concatenate([mild, harsh]), 20))
        return answers.code_answers(record, Query(erasure_share=0.25))

    assert answer(mild, harsh).span_s == pytest.approx(0.08)
    harsh[::40] = np.nan
    assert (answer(mild, harsh).span_s, answer(mild, harsh).withheld) == (None, "gaps")
    mild[::40] = np.nan
    assert answer(mild, harsh).withheld == "gaps"


def test_a_link_that_meets_the_target_with_no_interleaver_needs_one_step():
    found = replayed(np.tile(np.repeat(np.float32([1, 0.01]), [997, 6]), 600))
    assert (found.span_s, found.fades) == (0.001, 600)


@pytest.mark.parametrize(
    ("name", "threshold_db"),
    [("rising-bursty", -6), ("rising-large", -6), ("turbulence", -10), ("small-tap", -6)],
)
def test_a_span_sized_on_two_minutes_holds_at_the_full_rate_and_on_a_fresh_record(
    name, threshold_db
):
    rate_hz, level = 10_000, 10 ** (threshold_db / 10)
    samples = Channel(name, rate_hz, seed=1).read(120 * rate_hz)
    design = design_of(samples, rate_hz, threshold_db, erasure_share=0.25).design
    span = round(design.code_span_s * rate_hz)
    own = reference.codeword_loss([samples <= level * samples.mean()], span, 0.25)
    assert own == pytest.approx(0.01, rel=0.15)
    fresh = Channel(name, rate_hz, seed=2).read(600 * rate_hz)
    assert 0.003 < reference.codeword_loss([fresh <= level], span, 0.25) < 0.025


def test_noise_that_breaks_fades_up_spoils_arq_but_not_the_span():
    rate_hz = 20_000
    clean, noisy = (
        design_of(
            Channel("rising-large", rate_hz, 1, noise_rms).read(60 * rate_hz),
            rate_hz,
            -6,
            erasure_share=0.25,
            round_trip_s=0.01,
        ).design
        for noise_rms in (0, 0.03)
    )
    assert (noisy.withheld, noisy.arq.withheld, noisy.arq.throughput) == ("noise", "noise", None)
    assert noisy.code_span_s == pytest.approx(clean.code_span_s, rel=0.05)


@pytest.mark.parametrize(
    ("samples", "options", "reason"),
    [
        (bursts(1, 3000), {"erasure_share": 0.01}, "weak_code"),
        (bursts(1, 3000), {"erasure_share": 0.25, "codeword_loss": 1e-5}, "few_fades"),
        (np.tile(np.repeat([1, 0.01, 1], [9000, 20, 9000]), 4), {}, "few_fades"),
        (np.tile(bursts(1, 3000), 11), {}, "not_replayed"),
    ],
)
def test_what_a_record_cannot_support_is_withheld_with_the_reason(samples, options, reason):
    design = design_of(samples, **options).design
    assert (design.code_span_s, design.code_withheld) == (None, reason)


def test_a_long_record_is_replayed_when_a_code_is_named():
    once = bursts(1, 3000)
    spans_s = [
        design_of(x, erasure_share=0.25).design.code_span_s for x in (once, np.tile(once, 6))
    ]
    assert spans_s[1] == pytest.approx(spans_s[0], rel=0.02)


def test_the_curve_shows_no_loss_smaller_than_one_independent_codeword():
    samples = bursts(1, 3000)
    curve = design_of(samples).code_curve
    for span, loss in zip(LENGTHS, curve.loss_rate_1_2, strict=False):
        exact = reference.codeword_loss(faded_segments(samples), span, 0.5)
        assert loss == (exact if exact >= span / len(samples) else None)


@pytest.mark.parametrize(
    ("steps", "round_trip_s"), [(1, 0), (1, 0.02), (3, 0.01), (2, 0.9), (10, 0.001)]
)
def test_arq_equals_a_sender_with_timers_packet_for_packet(steps, round_trip_s, small_chunks):
    samples = np.concatenate([bursts(3), np.zeros(1600), bursts(4, 30), np.zeros(5), np.ones(9)])
    samples[2000:2600] = np.nan
    faded = samples[np.isfinite(samples)] <= LEVEL
    is_lost = faded[: len(faded) // steps * steps].reshape(-1, steps).any(axis=1)
    expected_s = reference.selective_repeat(is_lost, steps / 1000, round_trip_s)

    sent = arq.transfer(erasures_of(samples), steps, arq.slots_a_turn(steps / 1000, round_trip_s))
    delays_s = (np.array(sorted(sent.waits.elements())) + 1) * steps / 1000 + round_trip_s / 2
    np.testing.assert_allclose(delays_s, np.sort(expected_s))
    assert sent.longest_wait >= 1600 // steps
    assert (sent.slots, sent.arrived) == (len(is_lost), np.count_nonzero(~is_lost))


def memoryless_wait(loss, turn, share):
    """A packet is handed on within d slots if the last packets of all lanes arrive by then."""
    for wait in range(10_000):
        tries = (wait + np.arange(turn)) // turn + 1
        if np.prod(1 - loss**tries) >= share:
            return wait
    raise AssertionError


def test_arq_agrees_with_the_closed_form_on_a_memoryless_channel():
    chance, round_trip_s, overhead_s = 0.01, 0.02, 5e-4
    samples = np.where(np.random.default_rng(5).random(1_000_000) < chance, 0.01, 1.0)
    record = erasures_of(samples)
    best, curve = answers.arq_answers(record, 10_000, round_trip_s, overhead_s)
    throughputs = [(1 - chance) ** n * (1 - overhead_s * 1000 / n) for n in LENGTHS[:9]]
    assert curve.throughput[:9] == pytest.approx(throughputs, rel=0.01)
    assert best.packet_s == pytest.approx(LENGTHS[np.argmax(throughputs)] / 1000)
    for row, steps in enumerate(LENGTHS[:9]):
        packet_s, loss = steps / 1000, 1 - (1 - chance) ** steps
        turn = 1 + math.ceil(20 / steps)
        for share, delays_s in ((0.5, curve.median_delay_s), (0.99, curve.p99_delay_s)):
            # A quantile steps, so allow for the sampling error of its share.
            low, high = (
                (memoryless_wait(loss, turn, share + error) + 1) * packet_s + round_trip_s / 2
                for error in np.array([-0.03, 0.03]) * math.sqrt(share * (1 - share))
            )
            assert low - 1e-9 <= delays_s[row] <= high + 1e-9


def test_a_packet_is_lost_to_a_fade_far_shorter_than_a_step():
    samples = np.ones(2_000_000, np.float32)
    samples[50::1000] = 0.01
    threshold = design_of(samples, 100_000, cutoff_hz=None, round_trip_s=0.002, overhead_s=0)
    assert threshold.arq_curve.throughput[:4] == pytest.approx([0.9, 0.8, 0.7, 0.5], rel=1e-3)


def test_a_round_trip_too_long_for_the_record_is_withheld():
    threshold = design_of(bursts(1, 300), round_trip_s=10)
    assert (threshold.design.arq.withheld, threshold.arq_curve) == ("few_packets", None)


def test_a_blockage_that_few_packets_start_in_shows_as_the_longest_delay():
    samples = np.tile(np.repeat([1, 0.01], [4000, 1000]), 12)
    curve = design_of(samples, round_trip_s=0.001).arq_curve
    assert curve.p99_delay_s[0] < 0.01 and curve.longest_delay_s[0] == pytest.approx(1, abs=0.01)
    assert design_of(samples[:15_500], round_trip_s=0.001).design.arq.withheld == "few_fades"
