"""What a merge does beside joining counts, which tests/edge/kernels/test_counter.py checks."""

import numpy as np
import pytest

from fademon_protocol.merge import merge
from fademon_protocol.tally import Settings, Tally
from support.alarms import RATE_HZ, Board, steady
from support.tallies import tally_of


def test_received_lost_and_clipped_samples_add_up():
    board, blocks = Board(), []
    for clipped, lost in ((3, 20), (5, 70), (0, 0)):
        board.lose(lost / RATE_HZ)
        blocks += board.blocks(np.full(clipped, 100.0), steady(0.5)[clipped + lost :])
    whole = merge([block.tally for block in blocks])
    assert (whole.input_samples, whole.lost_samples, whole.clipped_samples) == (1410, 90, 8)


def test_tallies_that_counted_nothing_still_merge():
    whole = merge([Tally(Settings(RATE_HZ), input_samples=3)] * 2)
    assert (whole.input_samples, whole.counted, whole.ladder) == (6, None, None)


def test_spectra_are_averaged_over_all_their_frames():
    noise = np.random.default_rng(0).normal(0, 1, 40_000) * np.repeat([1, 3], 20_000)
    whole = tally_of(noise, RATE_HZ, block_s=10, frame_samples=256, frame_period=256)
    white_density = (1 + 9) / 2 / (RATE_HZ / 2)
    assert whole.spectrum.frames == 40_000 // 256
    assert np.median(whole.spectrum.density) == pytest.approx(white_density, rel=0.1)
    assert whole.fine_spectrum is not None


def test_only_spectra_with_the_latest_length_of_frame_are_kept():
    sizes = (64, 128, 64, 256)
    parts = [tally_of(steady(1.024), RATE_HZ, frame_samples=n, frame_period=n) for n in sizes]
    spectrum = merge(parts).spectrum
    assert (spectrum.frame_samples, spectrum.frames) == (256, 4)


def test_tallies_with_different_settings_are_refused():
    with pytest.raises(ValueError, match="different settings"):
        merge([tally_of(steady(1), rate_hz) for rate_hz in (1000, 2000)])
