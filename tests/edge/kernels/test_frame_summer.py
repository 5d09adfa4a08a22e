"""The C's transform and framing, against NumPy's transform in float64."""

import numpy as np
import pytest

from fademon_edge.kernels.periodogram import FrameSummer
from fademon_protocol.fine_spectrum import STEP_EDGES


def powers_of(frames):
    frames = frames.astype(np.float64)
    size = frames.shape[1]
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    parts = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
    return 2 * np.abs(parts) ** 2 / size / np.sum(window**2)


def by_bin(size, period, *rest):
    return FrameSummer(np.ones(size // 2 + 1), np.arange(size // 2 + 2), period, *rest)


def noise(count):
    return np.random.default_rng(count).normal(1, 0.1, count).astype(np.float32)


@pytest.mark.parametrize("size", [2, 4, 8, 16, 32, 64, 1024, 8192])
def test_every_bin_is_numpys(size):
    samples, summer = noise(3 * size), by_bin(size, size)
    summer.feed(samples, 0)
    frames, sums = summer.take_sums()
    assert frames == 3
    np.testing.assert_allclose(sums, powers_of(samples.reshape(3, size)).sum(axis=0), rtol=1e-4)
    frames, sums = summer.take_sums()
    assert frames == 0 and not sums.any()


@pytest.mark.parametrize(("period", "stride"), [(16, 1), (50, 1), (7, 7), (60, 3)])
def test_frames_keep_their_places_however_the_stream_is_split(period, stride):
    position, samples = 2**33 + 11, noise(1000)
    starts = np.arange(-position % period, 1000 - 15 * stride, max(period, 16 * stride))
    powers = powers_of(samples[starts[:, None] + stride * np.arange(16)])
    weights = np.arange(1.0, 10.0)
    summer = FrameSummer(weights, np.array([0, 1, 4, 9]), period, stride)
    for piece in np.split(samples, np.sort(np.random.default_rng(1).integers(0, 1000, 150))):
        summer.feed(piece, position)
        position += len(piece)
    frames, sums = summer.take_sums()
    assert frames == len(starts)
    np.testing.assert_allclose(sums, np.add.reduceat(powers.sum(0) * weights, [0, 1, 4]), 1e-5)


def test_a_gap_drops_the_frame_in_progress():
    samples, summer = noise(64), by_bin(16, 16)
    summer.feed(samples[:10], 0)
    summer.restart()
    summer.feed(samples[20:48], 20)
    frames, sums = summer.take_sums()
    assert frames == 1
    np.testing.assert_allclose(sums, powers_of(samples[None, 32:48])[0], rtol=1e-3)


@pytest.mark.parametrize("gain", [0, 1e-7, 1, 1e6])
def test_steps_are_whole_decibels_above_minus_180_and_stop_at_both_ends(gain):
    samples, summer = noise(1024) * np.float32(gain), by_bin(1024, 1, 1, STEP_EDGES)
    summer.feed(samples, 0)
    exact = np.clip(10 * np.log10(powers_of(samples[None])[0] + 1e-99) + 180, 0, 255)
    steps = summer.take_sums()[1]
    assert np.all(steps == np.round(steps))
    assert np.abs(steps - exact).max() < 0.501


def test_a_frame_must_be_a_power_of_two():
    with pytest.raises(ValueError, match="not a power of two"):
        by_bin(24, 24)
