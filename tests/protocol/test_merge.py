"""What a merge does beside joining counts, which tests/edge/kernels/test_counter.py checks."""

import numpy as np

from fademon_protocol.merge import merge
from support.alarms import RATE_HZ, Board, steady


def test_received_lost_and_clipped_samples_add_up():
    board, blocks = Board(), []
    for clipped, lost in ((3, 20), (5, 70), (0, 0)):
        board.lose(lost / RATE_HZ)
        blocks += board.blocks(np.full(clipped, 100.0), steady(0.5)[clipped + lost :])
    whole = merge([block.tally for block in blocks])
    assert (whole.input_samples, whole.lost_samples, whole.clipped_samples) == (1410, 90, 8)
