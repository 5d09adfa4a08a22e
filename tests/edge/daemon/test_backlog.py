from fademon_edge.daemon.backlog import Backlog
from fademon_protocol.wire import MAX_MESSAGE_BYTES


def filled(count, size):
    backlog = Backlog(600, 0.5)
    for seq in range(count):
        backlog.append(seq.to_bytes(size, "little"))
    return backlog


def test_ten_minutes_are_served_in_order_from_the_oldest_held():
    backlog = filled(1500, 18_000)
    served = []
    while payloads := backlog.since(served[-1] + 1 if served else 0):
        assert sum(map(len, payloads)) < MAX_MESSAGE_BYTES
        served += [int.from_bytes(payload, "little") for payload in payloads]
    assert served == list(range(300, 1500))


def test_oversize_blocks_shorten_the_backlog_instead_of_growing_it():
    assert len(filled(400, 100_000)) * 100_000 <= 24e6


def test_request_from_the_future_gets_nothing():
    assert filled(3, 8).since(2**62) == ()
