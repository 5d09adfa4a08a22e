"""The latest tally messages of a link, kept for hosts that missed them."""

from __future__ import annotations

from collections import deque
from itertools import islice

from fademon_protocol.wire import MAX_MESSAGE_BYTES

_MOST_BYTES_A_SECOND = 40_000  # the blocks of the noisiest input take less
_MOST_IN_A_REPLY = 64


class Backlog:
    """The payloads of a link's tally messages from the last `length_s` seconds, bounded in size."""

    def __init__(self, length_s: float, block_s: float) -> None:
        self._payloads: deque[bytes] = deque()
        self._most_payloads = round(length_s / block_s)
        self._most_bytes = length_s * _MOST_BYTES_A_SECOND * max(1, 0.5 / block_s)
        self._bytes = 0
        self.next_seq = 0

    def __len__(self) -> int:
        return len(self._payloads)

    @property
    def oldest_seq(self) -> int:
        """The number of the oldest message that is still held."""
        return self.next_seq - len(self._payloads)

    def append(self, payload: bytes) -> None:
        """Keeps the next message's payload, and drops the oldest where there is no more room."""
        self._payloads.append(payload)
        self._bytes += len(payload)
        self.next_seq += 1
        while len(self._payloads) > self._most_payloads or self._bytes > self._most_bytes:
            self._bytes -= len(self._payloads.popleft())

    def since(self, first_seq: int) -> tuple[bytes, ...]:
        """As many payloads as fit one reply, from `first_seq` or from the oldest held."""
        skip = min(max(0, first_seq - self.oldest_seq), len(self._payloads))
        payloads: list[bytes] = []
        room = MAX_MESSAGE_BYTES // 2
        for payload in islice(self._payloads, skip, skip + _MOST_IN_A_REPLY):
            room -= len(payload)
            if room < 0 and payloads:
                break
            payloads.append(payload)
        return tuple(payloads)
