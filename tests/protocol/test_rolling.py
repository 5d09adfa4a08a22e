import numpy as np
import pytest

from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.rolling import RollingWindow
from support.tallies import assert_same, blocks_of


def test_window_equals_the_merge_of_its_blocks_at_every_step():
    samples = np.random.default_rng(2).normal(1, 0.6, 600)
    samples[[39, 40, 77, 200]] = np.nan
    blocks = blocks_of(samples, 20.0, watch_levels=[0.7, 1.3])
    window = RollingWindow(3.0)
    for count, block in enumerate(blocks, start=1):
        window.push(block, count * 0.5)
        expected = merge(blocks[max(0, count - 6) : count])
        assert_same(window.curves(), LevelCurves.of(expected))
        assert window.mean == pytest.approx(expected.mean)
        assert window.scintillation_index == pytest.approx(expected.scintillation_index)
        assert window.observed_s == expected.observed_s


def test_window_empties_when_blocks_stop():
    window = RollingWindow(1.0)
    window.push(blocks_of(np.ones(10), 20.0)[0], 0.5)
    window.advance(1.5)
    assert (window.curves(), window.mean, window.scintillation_index) == (None, None, None)


def test_new_settings_start_the_window_afresh():
    window = RollingWindow(10.0)
    window.push(blocks_of(np.ones(10), 20.0)[0], 0.5)
    window.push(blocks_of(np.full(10, 3.0), 20.0, watch_levels=[2.0])[0], 1.0)
    assert (window.mean, window.samples) == (3.0, 10)
