"""Whether the measured density has a second peak toward dark."""

from functools import cache

import numpy as np
import pytest
from scipy import special

from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.analysis.fits.shape import density_shape
from fademon.simulation.channel import Channel
from support.channels import gaussian, rollup_of
from support.held_out import normalised

RATE_HZ = 4000
COUNT = 60 * RATE_HZ
BLOCKED = ["large-tap", "large-turbid", "rising-large", "rising-turbid"]


def gamma_process(shape, corner_hz, count=COUNT, seed=0):
    """Its density has one peak, whatever the shape."""
    uniform = special.ndtr(gaussian(np.random.default_rng(seed), count, RATE_HZ, corner_hz))
    return special.gammaincinv(shape, uniform) / shape


@cache
def light(name):
    if name == "strong":  # much of it is within 2 % of dark
        return gamma_process(1.3, 30)
    return Channel(name, RATE_HZ).read(COUNT).astype(float)


def noise(rms):
    return rms * np.random.default_rng(1).standard_normal(COUNT)


def shape_of(samples, cutoff_hz=None, **options):
    return density_shape(normalised(samples, RATE_HZ, cutoff_hz, **options).histogram)


RECEIVERS = {
    "perfect": shape_of,
    "noisy": lambda samples: shape_of(samples + noise(0.03)),
    "dark level high": lambda samples: shape_of(samples - 0.02),
    "dark level low": lambda samples: shape_of(samples + 0.02),
    "nothing below dark": lambda samples: shape_of(np.maximum(samples - 0.02, 0)),
    "clipped": lambda samples: shape_of(np.minimum(samples, np.quantile(samples, 0.98))),
    "coarse": lambda samples: shape_of(np.round(12 * samples)),
    "coarse, then filtered": lambda samples: shape_of(np.round(16 * samples), 400),
    "watched": lambda samples: shape_of(samples, watch_levels=np.linspace(0.01, 0.6, 40)),
}


@pytest.mark.parametrize("name", [*BLOCKED, "small-tap", "rising-small", "strong"])
def test_shape_is_the_channels_and_not_the_receivers(name):
    expected = "blockage" if name in BLOCKED else "one-peak"
    found = {key: receive(light(name)) for key, receive in RECEIVERS.items()}
    assert found == dict.fromkeys(RECEIVERS, expected)


@pytest.mark.parametrize("name", BLOCKED)
def test_the_blocked_channels_truly_have_a_second_peak(name):
    counts, _ = np.histogram(light(name), np.arange(-0.0001, 1.2, 0.05))
    assert min(counts[:6].max(), counts[-6:].max()) > 1.5 * counts[6:12].mean()


@pytest.mark.parametrize(("dark", "noise_rms"), [(0, 0), (-0.02, 0), (0, 0.02)])
@pytest.mark.parametrize("blocked_share", [0.02, 0.8])
def test_a_few_stretches_with_no_light_are_blockage(blocked_share, dark, noise_rms):
    samples = light("small-tap").copy()
    samples.reshape(5, -1)[:, : int(blocked_share * COUNT / 5)] = 0
    assert shape_of(samples + dark + noise(noise_rms)) == "blockage"


def test_the_bumps_of_a_few_slow_fades_are_no_peak_even_if_noise_crosses_them_often():
    records = [gamma_process(2, 2, 2**14, seed) + noise(0.01)[: 2**14] for seed in range(20)]
    assert [shape_of(samples) for samples in records].count("blockage") <= 1


def test_two_bright_levels_are_no_blockage():
    steps = np.where(gaussian(np.random.default_rng(0), COUNT, RATE_HZ, 20) > 0, 1.3, 0.7)
    assert shape_of(steps + noise(0.05)) == "one-peak"


@pytest.mark.parametrize(
    ("name", "model", "expected"),
    [
        ("rising-small", "auto", ("mixture", "one-peak", "small-bubble")),
        ("large-tap", "lognormal", ("lognormal", "blockage", "large-bubble")),
    ],
)
def test_regime_follows_the_shape_and_not_the_model(name, model, expected):
    fits = summarize(rollup_of(light(name), RATE_HZ, block_s=2), Query((), (), model)).fits
    assert (fits.model, fits.shape, fits.regime) == expected


def test_two_codes_have_no_shape():
    assert shape_of(np.tile([1.0] * 90 + [0.1] * 10, 200)) is None
