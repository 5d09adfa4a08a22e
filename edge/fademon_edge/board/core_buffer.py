"""Empties the core's short ring from a thread, so that the end of a block may take longer."""

from __future__ import annotations

import sys
import threading
from collections import deque

from fademon_edge.board.source import Chunk, Source

# The thread must win the interpreter back after each of some twenty calls into C.
_SWITCH_INTERVAL_S = 0.0005


class BufferedSource:
    """A `Source` that a thread keeps filled from another, whose chunks must stay valid.

    If the reader stays away for longer than `buffer_s` seconds, the oldest samples go.
    """

    def __init__(self, source: Source, buffer_s: float = 2.0) -> None:
        self.name, self.formats, self.ring_s = source.name, source.formats, buffer_s
        self._source = source
        self._most_samples = buffer_s * sum(form.rate_hz for form in source.formats.values())
        self._lock = threading.Lock()
        self._chunks: deque[Chunk] = deque()
        self._samples = 0
        self._faults: list[str] = []
        self._error: Exception | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Starts the inner source, and the thread that empties it."""
        self._source.start()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._error = None
        self._stopping.clear()
        self._thread = threading.Thread(target=self._drain, name="core", daemon=True)
        self._thread.start()

    def read(self) -> list[Chunk]:
        """The chunks gathered since the last call. After them comes any error of the thread's."""
        with self._lock:
            chunks, self._chunks, self._samples = list(self._chunks), deque(), 0
            if self._error and not chunks:
                raise self._error
        return chunks

    def take_faults(self) -> list[str]:
        """One line for each fault that the inner source mended since the last call."""
        with self._lock:
            faults, self._faults = self._faults, []
        return faults

    def stop(self) -> None:
        """Ends the thread, and stops the inner source."""
        self._stopping.set()
        if self._thread:
            self._thread.join()
        self._source.stop()

    def _drain(self) -> None:
        try:
            while not self._stopping.wait(self._source.ring_s / 4):
                self._keep(self._source.read(), self._source.take_faults())
        except Exception as error:  # for the reader to raise
            self._error = error

    def _keep(self, chunks: list[Chunk], faults: list[str]) -> None:
        with self._lock:
            self._faults += faults
            self._chunks += chunks
            self._samples += sum(chunk.samples.size for chunk in chunks)
            while self._samples > self._most_samples:
                self._samples -= self._chunks.popleft().samples.size
