"""The filters, measured through the C with tones and steps, and compared with NumPy."""

import numpy as np
import pytest

from fademon_edge.board.calibration import Equaliser
from fademon_edge.pipeline import Chain, ChainPlan, design_filter
from support.tallies import assert_same, tally_of

RATES_AND_CUTOFFS = [
    (2.5e6, 5e3),  # the board
    (2.5e6, 1e3),  # too long a decimator for int32 sums
    (250e3, 5e3),  # decimation by 2
    (100e3, 5e3),  # no decimation
    (44.1e3, 5e3),
    (86.0, 20.0),
]


def gain_db(design, frequency_hz):
    """The peak of a unit tone on the way out, wherever its aliases land."""
    phase = 2 * np.pi * frequency_hz / design.input_rate_hz * np.arange(design.span + 99)
    phase = np.append(phase, phase[-1] + phase[1] * np.arange(1, design.decimation + 1))
    cosine, sine = (Chain(ChainPlan(design)).feed(wave(phase)).volts for wave in (np.cos, np.sin))
    return 20 * np.log10(np.hypot(cosine, sine).max() + 1e-12)


def stop_band_hz(design):
    """Just past the edge, and around each multiple of the counting rate, where aliases fold in."""
    cutoff = design.cutoff_hz
    near_edge = np.linspace(1.6, 4, 25) * cutoff
    folding = np.arange(1, 3)[:, None] * design.rate_hz + np.linspace(-1.6, 1.6, 17) * cutoff
    spread = np.linspace(4 * cutoff, design.input_rate_hz / 2, 20)
    frequencies = np.concatenate([near_edge, folding.ravel(), spread])
    return frequencies[(1.6 * cutoff <= frequencies) & (frequencies <= design.input_rate_hz / 2)]


@pytest.mark.parametrize(
    "arguments", [*RATES_AND_CUTOFFS, (2.5e6, 5e3, "sharp", 25e3), (100e3, 5e3, "sharp", 50e3)]
)
def test_measured_response_is_flat_then_3_db_down_then_60_db_down(arguments):
    design = design_filter(*arguments)
    cutoff = design.cutoff_hz
    assert max(abs(gain_db(design, share * cutoff)) for share in np.linspace(0, 0.6, 7)) < 0.1
    assert gain_db(design, cutoff) == pytest.approx(-3.01, abs=0.01)
    assert max(gain_db(design, frequency) for frequency in stop_band_hz(design)) < -60


@pytest.mark.parametrize("shape", ["sharp", "gaussian"])
@pytest.mark.parametrize("rate_hz", [10.1e3, 13e3, 2.5e6])
def test_cutoff_holds_right_down_to_twice_the_cutoff(rate_hz, shape):
    assert gain_db(design_filter(rate_hz, 5e3, shape), 5e3) == pytest.approx(-3.01, abs=0.01)


def test_source_droop_is_mended():
    design = design_filter(25e3, 5e3, source_cic=(5, 5000))
    droop_db = 20 * 5 * np.log10(np.sinc(np.array([3e3, 5e3]) / 25e3))
    gains_db = np.array([gain_db(design, 3e3), gain_db(design, 5e3)]) + droop_db
    assert gains_db == pytest.approx([0, -3.01], abs=0.1)


@pytest.mark.parametrize(
    ("coefficients", "rise_db"),
    [((0x7D93, 0x437C7, 0x2666, 0xD9999A), 0.04), ((0x4205, 0x2F38B, 0x2666, 0xD9999A), 0.5)],
    ids=["LV", "HV"],
)
@pytest.mark.parametrize(("cutoff_hz", "tolerance_db"), [(5e3, 0.01), (20e3, 0.35)])
def test_the_filter_does_the_work_of_the_fpgas_equaliser(
    coefficients, rise_db, cutoff_hz, tolerance_db
):
    """The input's response is the inverse of the vendor's transfer function, at 125 MS/s."""
    aa, bb, pp, _ = coefficients
    frequencies_hz = np.linspace(0, cutoff_hz, 21)
    delay = np.exp(-2j * np.pi * np.array([5e3, *frequencies_hz]) / 125e6)
    poles = (1 - (1 - aa / 2**25) * delay) * (1 - pp / 2**16 * delay)
    equaliser = (1 - (1 - bb / 2**28) * delay) / poles
    at_5_khz_db, *input_db = 20 * np.log10(abs(equaliser[1] / equaliser))
    assert at_5_khz_db == pytest.approx(rise_db, rel=0.15)
    mended = design_filter(2.5e6, cutoff_hz, source_shelf_hz=Equaliser(*coefficients).shelf_hz)
    plain = design_filter(2.5e6, cutoff_hz)
    errors_db = np.add([gain_db(mended, f) - gain_db(plain, f) for f in frequencies_hz], input_db)
    assert np.abs(errors_db).max() < tolerance_db


def test_sudden_blockage_rings_in_the_sharp_filter_but_not_in_the_gaussian():
    step = np.repeat(np.int16([4000, 40]), 10_000)
    sharp, gaussian = (
        Chain(ChainPlan(design_filter(2.5e6, 5e3, shape))).feed(step).volts
        for shape in ("sharp", "gaussian")
    )
    assert sharp.min() < 0
    assert np.all(np.diff(gaussian) <= 0)
    assert gaussian[[0, -1]] == pytest.approx([4000, 40])


@pytest.mark.parametrize(("rate_hz", "cutoff_hz"), RATES_AND_CUTOFFS)
@pytest.mark.parametrize("kind", [np.int16, np.float32, np.float64])
def test_output_equals_plain_convolution_however_the_input_is_split(rate_hz, cutoff_hz, kind):
    rng = np.random.default_rng(3)
    design = design_filter(rate_hz, cutoff_hz)
    ratio, start = design.decimation, 2**32 + 17
    samples = rng.integers(-32768, 32768, 30_000).astype(kind)
    samples[5000:5200], samples[6000:6200] = 32767, -32768  # the largest sums there can be
    plan = ChainPlan(design, offset=-120.5, scale=1 / 8192, clip_limits=(-32000, 32500))

    def run(cuts):
        chain = Chain(plan)
        chain.restart(start)
        pieces = [chain.feed(piece) for piece in np.split(samples, cuts)]
        return np.concatenate([p.volts for p in pieces]), sum(p.clipped for p in pieces)

    wide = samples.astype(float)
    for _ in range(design.order):
        wide = np.convolve(wide, np.ones(ratio) / ratio, "valid")
    last_input = start + len(samples) - len(wide) + np.arange(len(wide))
    expected = np.convolve(wide[last_input % ratio == ratio - 1], design.taps, "valid")
    volts, clipped = run([])
    np.testing.assert_allclose(volts, (expected + 120.5) / 8192, atol=5e-6)
    assert clipped == np.sum((samples <= -32000) | (samples >= 32500))
    split_volts, split_clipped = run(np.sort([0, 1, 2, *rng.integers(0, len(samples), 40)]))
    np.testing.assert_array_equal(split_volts, volts)
    assert split_clipped == clipped


@pytest.mark.parametrize("kind", [np.int16, np.float32])
def test_long_input_gives_the_same_bits_as_short_pieces(kind):
    """Only a long call has the two stages take turns, each reading where the samples lie."""
    samples = np.random.default_rng(6).integers(-8192, 8192, 400_000).astype(kind)
    plan = ChainPlan(design_filter(2.5e6))
    whole, chain = Chain(plan).feed(samples), Chain(plan)
    pieces = [chain.feed(piece) for piece in np.array_split(samples, 77)]
    np.testing.assert_array_equal(whole.wideband, np.concatenate([p.wideband for p in pieces]))
    np.testing.assert_array_equal(whole.volts, np.concatenate([p.volts for p in pieces]))


@pytest.mark.parametrize("limit", [-100, 100])
def test_one_clipped_sample_is_found_at_any_place_and_alignment(limit):
    chain = Chain(ChainPlan(design_filter(2.5e6), clip_limits=(-100, 100)))
    memory = np.zeros(250, np.int16)
    for place in range(32, 182):
        memory[place] = limit
        for first in (0, 1, 17, 31, 32):
            assert chain.feed(memory[first : first + 150]).clipped == (place < first + 150)
        memory[place] = 0


@pytest.mark.parametrize("kind", [np.int16, np.float32])
def test_every_path_gives_the_portable_paths_bits(kind, monkeypatch):
    samples = np.random.default_rng(4).integers(-8192, 8192, 50_000).astype(kind)
    plan = ChainPlan(design_filter(2.5e6), offset=3.3, scale=1.1e-4)
    volts = Chain(plan).feed(samples).volts
    monkeypatch.setenv("FADEMON_KERNELS", "portable")
    np.testing.assert_array_equal(volts, Chain(plan).feed(samples).volts)


def test_start_up_after_a_gap_is_not_counted_and_invents_no_fade():
    samples = np.ones(100_000, dtype=np.float32)
    samples[40_003:41_010] = np.nan
    tally = tally_of(samples, 2.5e6, 5e3, block_s=0.01)
    assert tally.counted.minimum == tally.counted.maximum == pytest.approx(1)
    assert (tally.input_samples, tally.lost_samples) == (98_993, 1007)
    assert len(tally.counted.segment_lengths) == 2


def test_block_length_changes_no_filtered_count():
    samples = np.random.default_rng(5).normal(1, 3, 200_000).astype(np.float32)
    samples[77_777:78_000] = np.nan
    short, long = (tally_of(samples, 2.5e6, 5e3, block_s=block_s) for block_s in (0.0007, 1))
    assert_same(short, long)


def test_input_at_twice_the_cutoff_is_left_unfiltered_and_says_so():
    tally = tally_of(np.array([1.0, 3.0] * 50), 10e3, 5e3)
    assert (tally.samples, tally.counted.maximum, tally.settings.cutoff_hz) == (100, 3, None)
