"""A TCP proxy that puts a server far away, and counts the round trips that clients make to it."""

import asyncio
import threading
from contextlib import suppress


class DelayingProxy:
    """Within a `with` block, passes bytes to and from a server on loopback, `delay` seconds late.

    A round trip begins when a client speaks first, or after the server has.
    """

    def __init__(self, server, delay=0.0):
        self._server_port, self._delay = server.port, delay
        self.round_trips = self.connections = 0

    def __enter__(self):
        listening = threading.Event()
        self._thread = threading.Thread(
            target=asyncio.run, args=[self._run(listening)], daemon=True
        )
        self._thread.start()
        listening.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def url(self, direct):
        """One of the server's URLs, by way of the proxy."""
        return direct.replace(f":{self._server_port}/", f":{self.port}/")

    async def _run(self, listening):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        listener = await asyncio.start_server(self._serve, "127.0.0.1", 0, backlog=1024)
        self.port = listener.sockets[0].getsockname()[1]
        listening.set()
        await self._stop.wait()
        listener.close()

    async def _serve(self, from_client, to_client):
        last_heard = None

        async def carry(reader, writer):
            nonlocal last_heard
            with suppress(OSError):
                while data := await reader.read(1 << 20):
                    self.round_trips += reader is from_client and last_heard is not reader
                    last_heard = reader
                    self._loop.call_later(self._delay, _write, writer, data)
            await asyncio.sleep(self._delay)
            writer.close()

        self.connections += 1
        to_server = None
        with suppress(OSError, asyncio.CancelledError):
            await asyncio.sleep(2 * self._delay)  # TCP's own handshake.
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._server_port)
            await asyncio.gather(carry(from_client, to_server), carry(from_server, to_client))
        self.connections -= 1
        for writer in filter(None, [to_client, to_server]):
            writer.close()


def _write(writer, data):
    if not writer.is_closing():
        writer.write(data)
