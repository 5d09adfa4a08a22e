from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fademon.monitor.live.sequencer import Sequencer
from fademon_protocol import wire
from fademon_protocol.messages import Header, Receiver, ReplayReply, TallyMessage
from support.tallies import tally_of

TALLY = tally_of(np.ones(4), 8.0)


@cache
def block(seq):
    message = TallyMessage(Header("tank", "boot", seq), seq, 0.5, Receiver(), TALLY)
    return message, wire.encode_payload(message)


def reply(first_seq, oldest_seq, next_seq, most=3):
    held = range(max(first_seq, oldest_seq), next_seq)[:most]
    return ReplayReply("tank", "boot", 0, oldest_seq, next_seq, tuple(block(s)[1] for s in held))


def sequencer_and_output():
    delivered = []
    return Sequencer("boot", 0, lambda message, _: delivered.append(message.header.seq)), delivered


@given(
    st.lists(st.sampled_from(["arrives", "is lost", "ask", "answer", "answer again"]), max_size=60),
    st.sampled_from([2, 100]),
)
def test_blocks_come_once_in_order_and_only_the_unreachable_are_lost(happenings, backlog):
    sequencer, delivered = sequencer_and_output()
    published, arrived, replies = 0, set(), []
    for happening in happenings:
        if happening == "arrives":
            sequencer.offer(*block(published))
            arrived.add(published)
        elif happening == "ask":
            replies.append(reply(sequencer.next_seq, max(0, published - backlog), published))
        elif happening.startswith("answer") and replies:
            sequencer.refill(replies.pop(0) if happening == "answer" else replies[0])
        published += happening in ("arrives", "is lost")

    oldest = max(0, published - backlog)
    sequencer.doubt()
    while sequencer.wants_backlog:
        sequencer.refill(reply(sequencer.next_seq, oldest, published))
    assert delivered == sorted(set(delivered))
    assert set(delivered) >= arrived | set(range(oldest, published))


def test_long_catch_up_holds_little_and_loses_nothing():
    sequencer, delivered = sequencer_and_output()
    for seq in range(100, 300):
        sequencer.offer(*block(seq))
    while sequencer.wants_backlog:
        sequencer.refill(reply(sequencer.next_seq, 0, 300, most=64))
    assert delivered == list(range(300))


def test_unreadable_block_in_the_backlog_is_passed_over():
    sequencer, delivered = sequencer_and_output()
    assert sequencer.refill(ReplayReply("tank", "boot", 0, 0, 2, (b"?",))) == 1
    sequencer.refill(reply(sequencer.next_seq, 0, 2))
    assert delivered == [1] and not sequencer.wants_backlog


def test_wild_number_does_not_shut_out_later_blocks():
    sequencer, delivered = sequencer_and_output()
    for seq in (0, 2, 10**9):
        sequencer.offer(*block(seq))
    sequencer.give_up()
    sequencer.offer(*block(3))
    sequencer.refill(reply(4, 0, 4))
    assert delivered == [0, 2, 3] and not sequencer.wants_backlog
