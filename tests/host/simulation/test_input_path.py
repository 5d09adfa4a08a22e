"""The emulator's FPGA arithmetic, against what a simulation of the vendor's RTL gave."""

import numpy as np
import pytest

from fademon.simulation.input_path import PASS_THROUGH, Correction, InputPath

SETS = {
    "LV": Correction(0x7D93, 0x437C7, 0x2666, 0xD9999A),
    "HV": Correction(0x4205, 0x2F38B, 0x2666, 0xD9999A),
}


def noisy(codes, count=5000):
    return (codes + np.random.default_rng(1).normal(0, 0.6, count)).astype(np.float32)


def after_start_and_after_light(path, loaded, dark_code):
    started = path.counts(noisy(dark_code), loaded)[500:].mean()
    path.counts(noisy(dark_code + 800), loaded, 5000)
    return started, path.counts(noisy(dark_code), loaded, 10_000).mean()


@pytest.mark.parametrize(
    ("has_backlash", "jumpers", "readings"),
    [
        (True, "LV", (198.5, 208.5)),
        (True, "HV", (255.5, 273.5)),
        (False, "LV", (208.5, 208.5)),
        (False, "HV", (276.5, 276.5)),
    ],
)
def test_code_200_reads_as_in_the_rtl(has_backlash, jumpers, readings):
    """The model's two constants were fitted to these. The tests that follow were not used."""
    found = after_start_and_after_light(InputPath(has_backlash), SETS[jumpers], 200)
    assert found == pytest.approx(readings, abs=1.1)


@pytest.mark.parametrize(("loaded", "dark_code"), [(SETS["LV"], -200), (PASS_THROUGH, 200)])
def test_a_negative_dark_code_and_the_pass_through_escape_the_backlash(loaded, dark_code):
    started, after_light = after_start_and_after_light(InputPath(True), loaded, dark_code)
    assert started == pytest.approx(after_light, abs=0.5)


@pytest.mark.parametrize(("jumpers", "least", "most"), [("LV", 0.12, 0.14), ("HV", 0.43, 0.52)])
def test_small_swings_lose_variance(jumpers, least, most):
    swing, loaded = 15 * np.sin(np.arange(50_000) / 200), SETS[jumpers]
    counts = InputPath(True).counts(noisy(2000 + swing, swing.size), loaded)[5000:]
    assert least < 1 - counts.var() / (loaded.dc_gain * swing).var() < most


def test_the_backlash_is_the_same_however_the_stream_is_cut():
    codes = noisy(300 * np.sin(np.arange(5000) / 40))
    whole, path = InputPath(True).counts(codes, SETS["HV"]), InputPath(True)
    one_by_one = [path.counts(codes[n : n + 1], SETS["HV"], n) for n in range(codes.size)]
    assert np.array_equal(np.concatenate(one_by_one), whole)


def test_the_mean_cuts_toward_zero_and_the_pass_through_drops_a_count():
    codes = np.float32([4000, -4000, 10.9, -10.9, 0.4, 8191, -8192])
    assert InputPath().counts(codes).tolist() == [3999, -4000, 9, -10, 0, 8190, -8192]


def test_a_loaded_equaliser_takes_about_100_samples_to_settle():
    counts = InputPath().counts(np.full(400, 4000, np.float32), SETS["LV"])
    assert counts[-1] - counts[8] > 100
    assert 80 < np.argmax(counts >= counts[-1] - 2) < 130
