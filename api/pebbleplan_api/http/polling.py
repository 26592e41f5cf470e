"""Long polling. However many clients wait, they share one query, and hold no thread meanwhile."""

import asyncio
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Generic, TypeVar

from starlette.types import Receive

from pebbleplan.errors import UnavailableError

Key = TypeVar("Key", bound=Hashable)

_FIRST_PAUSE_SECONDS = 0.005
_LONGEST_PAUSE_SECONDS = 0.1


class LongPolls(Generic[Key]):
    """`ready` picks, of what the clients wait for, that which has come about."""

    def __init__(self, ready: Callable[[set[Key]], set[Key]]) -> None:
        self._ready = ready
        self._waiting: dict[asyncio.Future[None], Key] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._pause = _FIRST_PAUSE_SECONDS
        self._is_closed = False

    async def wait(self, key: Key, seconds: float, receive: Receive) -> None:
        """Return once the `key` is ready, the time is up, or the client has gone."""
        if self._is_closed:
            return
        ending = asyncio.get_running_loop().create_future()
        self._waiting[ending] = key
        self._pause = _FIRST_PAUSE_SECONDS
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        leaving = asyncio.create_task(disconnection(receive))
        try:
            await asyncio.wait([ending, leaving], timeout=seconds, return_when="FIRST_COMPLETED")
        finally:
            leaving.cancel()
            self._waiting.pop(ending, None)

    def close(self) -> None:
        """Answer everyone now, so that the service need not wait for them to stop."""
        self._is_closed = True
        self._wake(set(self._waiting.values()))

    async def _watch(self) -> None:
        """A small job ends within moments, so look often after each arrival, and then less."""
        while self._waiting:
            await asyncio.sleep(self._pause)
            self._pause = min(1.3 * self._pause, _LONGEST_PAUSE_SECONDS)
            with suppress(UnavailableError):
                self._wake(await asyncio.to_thread(self._ready, set(self._waiting.values())))

    def _wake(self, keys: set[Key]) -> None:
        for ending in [ending for ending, key in self._waiting.items() if key in keys]:
            del self._waiting[ending]
            ending.set_result(None)


async def disconnection(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
