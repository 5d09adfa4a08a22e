import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from fademon.simulation import Channel, EmulatedBoard, Impairments
from fademon.simulation.impairments import OPTIONS
from fademon_protocol.errors import InputError
from support.board import acquiring
from support.processes import fademon, run

RATE_HZ = 100_000
EVERYTHING = Impairments(
    shot_rms=0.02,
    bandwidth_hz=10_000,
    steps_to_mean=64,
    dark_offset=-0.005,
    ripple_depth=0.1,
    ripple_hz=120,
    data_baud=2000,
    pump_start_s=0.001,
    bubbles_per_s=50,
)


def spoilt_and_clean(count=400_000, noise_rms=0.0, **impairments):
    spoilt = Channel("rising-large", RATE_HZ, 1, noise_rms, impairments=Impairments(**impairments))
    traces = spoilt.read(count), Channel("rising-large", RATE_HZ, 1).read(count)
    assert np.array_equal(spoilt.clean_at(0, count), traces[1])
    return (each.astype(np.float64) for each in traces)


def test_scenarios_and_their_noise_keep_the_samples_that_they_were_released_with():
    samples = Channel("large-tap", 20_000, 3, 0.01).at(100_000, 3000)[::1000]
    assert samples == pytest.approx([0.7636962, 0.3999448, 1.2476283], rel=1e-6)


def test_noise_variance_is_thermal_plus_shot_in_proportion_to_the_light():
    spoilt, clean = spoilt_and_clean(noise_rms=0.01, shot_rms=0.03)
    for low, high in ((0, 0.05), (0.2, 0.6), (0.95, 1.05), (1.3, 2)):
        band = (low <= clean) & (clean < high)
        expected = 0.01**2 + 0.03**2 * clean[band].mean()
        assert (spoilt - clean)[band].var() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("kind", ["noise_rms", "shot_rms"])
def test_bandwidth_gives_either_noise_one_pole_and_keeps_its_rms(kind):
    spoilt, clean = spoilt_and_clean(bandwidth_hz=2000, **{kind: 0.02})
    noise = (spoilt - clean) / np.sqrt(clean.mean() if kind == "shot_rms" else 1)
    assert noise.std() == pytest.approx(0.02, rel=0.02)
    frequencies_hz, density = signal.welch(noise, RATE_HZ, nperseg=1000, detrend=False)
    lorentzian = 0.02**2 * 2 / (np.pi * 2000) / (1 + (frequencies_hz / 2000) ** 2)
    assert (density / lorentzian)[1:101].reshape(10, 10).mean(1) == pytest.approx(1, rel=0.08)


def test_narrowest_noise_has_no_seams():
    spoilt, clean = spoilt_and_clean(noise_rms=1, bandwidth_hz=10)
    steps = np.diff(spoilt - clean)
    assert np.abs(steps).max() < 5.5 * steps.std()


def test_steps_round_to_the_nearest_and_a_dark_offset_moves_them():
    spoilt, clean = spoilt_and_clean(steps_to_mean=32, dark_offset=-0.005)
    steps = (spoilt + 0.005) * 32
    assert np.abs(steps - np.rint(steps)).max() < 1e-4
    assert np.abs(steps - clean * 32).max() == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(("given", "frequency_hz"), [({}, 100), ({"ripple_hz": 120}, 120)])
def test_ripple_is_added_whatever_the_light(given, frequency_hz):
    spoilt, clean = spoilt_and_clean(ripple_depth=0.1, **given)
    expected = 0.1 * np.sin(2 * np.pi * frequency_hz * np.arange(clean.size) / RATE_HZ)
    assert np.abs(spoilt - clean - expected).max() < 1e-6


def test_data_is_fair_independent_bits_that_are_the_same_at_every_rate():
    spoilt, clean = spoilt_and_clean(data_baud=2000)
    gains = (spoilt / clean).reshape(-1, 50)
    assert set(np.unique(gains)) == {0, 2}
    assert not np.ptp(gains, axis=1).any()
    assert gains.mean() == pytest.approx(1, abs=0.04)
    assert np.count_nonzero(np.diff(gains[:, 0]) > 0) / 4 == pytest.approx(2000 / 4, rel=0.04)
    slow = Channel("rising-large", 2000, 1, impairments=Impairments(data_baud=2000)).read(8000)
    assert np.array_equal(slow > 0, gains[:, 0] > 0)


def test_splitting_reads_and_seeking_change_nothing():
    def channel():
        return Channel("rising-bursty", RATE_HZ, 3, 0.01, impairments=EVERYTHING)

    whole, split = channel().read(200_000), channel()
    cuts = np.sort(np.random.default_rng(0).integers(0, whole.size, 50))
    pieces = [split.read(size) for size in np.diff([0, 0, *cuts, whole.size])]
    assert np.array_equal(np.concatenate(pieces), whole)
    assert np.array_equal(channel().at(163_835, 10), whole[163_835:][:10])


def test_every_flag_of_simulate_reaches_the_channel(tmp_path):
    flags = [f"{option.flag}={getattr(EVERYTHING, name)}" for name, option in OPTIONS.items()]
    command = fademon("simulate", "rising-large", "--seconds=1", "--rate=1e5", "--noise=0.01")
    run([*command, *flags, "-o", tmp_path / "trace.npy"], check=True)
    expected = Channel("rising-large", RATE_HZ, 0, 0.01, impairments=EVERYTHING).read(RATE_HZ)
    assert np.array_equal(np.load(tmp_path / "trace.npy"), expected)


def test_emulator_plays_what_the_channel_gives():
    keywords = dataclasses.asdict(EVERYTHING)
    with (
        EmulatedBoard(scenario="rising-large", noise_rms=0.01, **keywords) as board,
        acquiring(board) as rig,
    ):
        rig.assert_true_to_position(rig.read_more(200_000))
        with pytest.raises(InputError, match="small-tap has no rate of bubbles"):
            board.set_scenario("small-tap")
    expected = Channel("rising-large", 2.5e6, 0, 0.01, impairments=EVERYTHING).read(200_000)
    assert np.mean(np.abs(board.volts(0, 200_000) / 0.125 - expected) > 1e-5) < 1e-4


@pytest.mark.parametrize(
    ("name", "impairments", "words"),
    [
        ("rising-large", {"shot_rms": -1}, r"--shot-noise \(shot_rms\) is -1: give a number from"),
        ("rising-large", {"dark_offset": float("nan")}, "--dark-offset"),
        ("rising-large", {"ripple_hz": None}, "--ripple-frequency"),
        ("rising-large", {"steps_to_mean": "32"}, "--steps"),
        ("rising-large", {"bubbles_per_s": 1e9}, "from 0 to 2000"),
        ("rising-large", {"bandwidth_hz": 1}, "give 10 Hz or more"),
        ("rising-large", {"data_baud": 1e6}, "faster than the 100000 samples"),
        ("turbulence", {"bubbles_per_s": 5}, "choose a rising- channel"),
    ],
)
def test_bad_values_are_named_with_a_remedy(name, impairments, words):
    with pytest.raises(InputError, match=words):
        Channel(name, RATE_HZ, impairments=Impairments(**impairments))


@pytest.mark.parametrize(
    ("flags", "words"), [(["--steps=0"], "from 1 to"), (["--ramp", "--pump-start=1"], "no pump")]
)
def test_emulator_refuses_bad_values_in_one_line(flags, words, tmp_path):
    command = [sys.executable, "-m", "fademon.simulation.emulator", "--root", tmp_path, *flags]
    result = subprocess.run(command, input="", capture_output=True, text=True, timeout=100)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, words in line) == (2, True)
