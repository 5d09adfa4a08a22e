"""A cable between a host and a board, which a test can pull."""

import asyncio
import contextlib
import functools
import socket
import threading


class Cable:
    """Forwards two neighbouring loopback ports to the board's two."""

    def __init__(self, board_port):
        self._cut = set()
        self._writers = set()
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._loop = asyncio.SelectorEventLoop()
        self._listeners = _neighbouring_listeners()
        self.address = f"127.0.0.1:{self._listeners[0].getsockname()[1]}"
        self._board_port = board_port

    def __enter__(self):
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self._servers = [
            self._call(asyncio.start_server(functools.partial(self._join, index), sock=listener))
            for index, listener in enumerate(self._listeners)
        ]
        return self

    def __exit__(self, *_):
        self._call(self._finish())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def cut(self):
        """Breaks every connection, and turns new ones away."""
        self._cut = {0, 1}
        self._call(self._abort())

    def stall(self):
        """Connections stay open, but nothing passes."""
        self._loop.call_soon_threadsafe(self._flowing.clear)

    def mend(self, backlog=True):
        self._cut = set() if backlog else {1}
        self._loop.call_soon_threadsafe(self._flowing.set)

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _abort(self):
        for writer in list(self._writers):
            writer.transport.abort()

    async def _finish(self):
        for server in self._servers:
            server.close()
        self._cut = {0, 1}
        self._flowing.set()
        await self._abort()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    async def _join(self, index, host_reader, host_writer):
        ends = [host_writer]
        with contextlib.suppress(OSError):
            reader, writer = await asyncio.open_connection("127.0.0.1", self._board_port + index)
            ends.append(writer)
            self._writers.update(ends)
            if index not in self._cut:
                await asyncio.gather(
                    self._copy(host_reader, writer), self._copy(reader, host_writer)
                )
        for end in ends:
            self._writers.discard(end)
            end.transport.abort()

    async def _copy(self, reader, writer):
        with contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                await self._flowing.wait()
                writer.write(data)
                await writer.drain()
        writer.close()


def _neighbouring_listeners():
    while True:
        first = socket.create_server(("127.0.0.1", 0))
        try:
            return first, socket.create_server(("127.0.0.1", first.getsockname()[1] + 1))
        except (OSError, OverflowError):
            first.close()
