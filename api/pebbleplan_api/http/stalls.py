"""Dropping a client that has stopped sending its request, or reading its answer.

The request then ends as if the client had hung up, so no endpoint has to know of stalls.
"""

import asyncio
import math
import socket
from contextlib import suppress
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from pebbleplan_api.http.refusals import log

_LOOKS = 4
_UNSENT_BYTES = 128 << 10
"""The system would take megabytes at a time, between which a slow reader would seem stalled."""


class WatchedProtocol(H11Protocol):
    """One connection. However slow a client is, it is kept as long as it gets on."""

    def __init__(self, stall_seconds: float, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._stall_seconds = stall_seconds
        self._idle_looks = self._unsent = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        _tune(transport.get_extra_info("socket"), self._stall_seconds)
        self._look_later()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._idle_looks = 0
        super().data_received(data)

    def resume_writing(self) -> None:
        self._idle_looks = 0
        super().resume_writing()

    def _look_later(self) -> None:
        self._timer = self.loop.call_later(self._stall_seconds / _LOOKS, self._look)

    def _look(self) -> None:
        earlier, self._unsent = self._unsent, self.transport.get_write_buffer_size()
        is_stuck = self._unsent >= earlier > 0 if self._unsent else self._awaits_request()
        self._idle_looks = self._idle_looks + 1 if is_stuck else 0
        if self._idle_looks <= _LOOKS:
            self._look_later()
            return
        if self._unsent or self.conn.their_state is h11.SEND_BODY:
            log.info("Dropped a client that had stalled for %g seconds.", self._stall_seconds)
        self.transport.abort()

    def _awaits_request(self) -> bool:
        """Between two requests, uvicorn keeps the time itself."""
        is_incomplete = self.conn.their_state in (h11.IDLE, h11.SEND_BODY)
        return is_incomplete and self.transport.is_reading() and not self.timeout_keep_alive_task


def _tune(connection: socket.socket, stall_seconds: float) -> None:
    """A client in a long poll sends nothing, so only probes show that its machine has vanished."""
    pause = min(math.ceil(stall_seconds / _LOOKS), 3600)
    options = {
        "TCP_NOTSENT_LOWAT": _UNSENT_BYTES,
        "TCP_KEEPIDLE": pause,
        "TCP_KEEPINTVL": pause,
        "TCP_KEEPCNT": _LOOKS,
    }
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name in options.keys() & vars(socket).keys():
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), options[name])
