from dataclasses import replace

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon.simulation.replay import Replay
from fademon_protocol.errors import InputError
from support.board import acquiring
from support.tools import measured_capture


@pytest.fixture
def replay(tmp_path):
    def build(values, rate_hz, **options):
        np.save(tmp_path / "capture.npy", values)
        return Replay(str(tmp_path / "capture.npy"), {"rate_hz": rate_hz, **options})

    return build


@pytest.mark.parametrize("rate_hz", [1 / 60, 100, 2.5e6])
def test_every_recorded_sample_is_played_on_time_lap_after_lap(replay, rate_hz):
    values = np.random.default_rng(0).uniform(1, 5, 100)
    played, step = replay(values, rate_hz), round(2.5e6 / rate_hz)
    heard = [played.at(index * step, 1)[0] for index in range(250)]
    assert heard == pytest.approx(np.resize(values, 250) * 0.9 / values.max(), rel=1e-6)


@pytest.mark.parametrize("rate_hz", [86e3, 3.3e6, 125e6])
def test_gaps_and_the_seam_invent_no_fade_however_reads_are_split(replay, rate_hz):
    values = np.repeat([2, np.nan, 1, 2, np.nan, 1], 1000)
    played = replay(values, rate_hz)
    whole = played.at(0, 300_000)
    assert (whole.min(), whole.max()) == pytest.approx((0.45, 0.9), rel=1e-6)
    pieces = [played.at(start, 1000) for start in range(0, 300_000, 1000)]
    assert np.array_equal(np.concatenate(pieces), whole)


@pytest.mark.parametrize("rate_hz", [6e6, 2e9])
def test_fast_capture_keeps_its_band_and_aliases_nothing_into_it(replay, rate_hz):
    time_s = np.arange(round(rate_hz * 1e-3)) / rate_hz
    tones = 2 + np.sin(2 * np.pi * 5e3 * time_s) + np.sin(2 * np.pi * 2.497e6 * time_s)
    spectrum = np.abs(np.fft.rfft(replay(tones, rate_hz).at(0, 2500)))  # 1 kHz a bin
    assert spectrum[5] / spectrum[0] == pytest.approx(0.25, rel=0.002)
    assert spectrum[3] / spectrum[5] < 1e-3


def test_dark_level_and_polarity_are_applied(replay):
    played = replay(np.tile([9.0, 6.0], 50), 2.5e6, dark=10, invert=True)
    assert played.at(0, 2) == pytest.approx([0.225, 0.9])


def test_capture_without_light_is_refused(replay):
    with pytest.raises(InputError, match="mean is not above zero"):
        replay(np.full(200, -60.0), 1000)


def test_measured_capture_in_dbm_plays_through_the_driver():
    (path,) = measured_capture("mmwave-60ghz-walk").glob("*.csv")
    options = {"rate_hz": 86, "channel": "PowerRx", "unit": "dBm"}
    with EmulatedBoard(replay=path, replay_options=options) as board, acquiring(board) as rig:
        rig.read_more(300_000)
    milliwatts = 10 ** (np.genfromtxt(path, delimiter=",", names=True)["PowerRx"] / 10)
    counts = np.concatenate([chunk.samples for chunk in rig.chunks])
    heard = replace(rig.chunks[0], samples=counts[np.rint(np.arange(10) * 2.5e6 / 86).astype(int)])
    assert np.abs(rig.errors_in_counts(heard, 0.9 * milliwatts[:10] / milliwatts.max())).max() < 1
