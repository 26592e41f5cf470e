"""Noticing a PostgreSQL server that has stopped answering, though its machine keeps the socket.

The driver has no time-out for an answer, and a fixed one would cut off honest work. So after a
silence, a second connection looks for evidence: that nobody answers at the address, or that the
server is working on nothing of ours. A question that cannot be asked or answered is no evidence.
"""

import selectors
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, Self

import psycopg
from psycopg.abc import RV, PQGen

AS_LOGIN = "SET LOCAL ROLE NONE"
"""Only the role that logged in may see its sessions, and a setting may have replaced it."""

# Without track_activities there is no `state` or `xact_start`, but waits are still shown.
_COUNT_WORKING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()
    AND (state = 'active' OR wait_event IS DISTINCT FROM 'ClientRead')
    AND (xact_start IS NULL OR xact_start < now() - make_interval(secs => {seconds:f}))
"""


class _SilenceError(psycopg.OperationalError):
    pass


class WatchedConnection(psycopg.Connection[Any]):
    """Closes, and raises OperationalError, rather than wait for an answer that is not coming."""

    _connect_again: Callable[[], "WatchedConnection"]
    _silence_seconds = 0.0
    _is_hopeless: Callable[["WatchedConnection"], bool]

    @classmethod
    def open(cls, silence_seconds: float, *arguments: Any, **keywords: Any) -> Self:
        connect = partial(cls.connect, *arguments, **keywords, autocommit=True)
        connection = connect()
        connection._connect_again, connection._silence_seconds = connect, silence_seconds
        connection._is_hopeless = WatchedConnection._is_forsaken
        return connection

    def wait(self, gen: PQGen[RV], *arguments: Any, **keywords: Any) -> RV:
        return super().wait(self._watched(gen), *arguments, **keywords)

    def _watched(self, exchange: PQGen[RV]) -> PQGen[RV]:
        """The driver sends in what the socket is ready for, which is nothing ten times a second."""
        heard = asked = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = asked = time.monotonic()
                elif time.monotonic() - asked > self._silence_seconds:
                    if self._is_hopeless(self) and not self._has_answer():
                        self.close()
                        raise _SilenceError(f"no answer for {time.monotonic() - heard:.0f} seconds")
                    asked = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: RV = end.value
            return result

    def _is_forsaken(self) -> bool:
        """It looks twice, as a pooler may only just have passed our statement on."""
        pause = self._silence_seconds / 4
        try:
            with closing(self._connect_again()) as other:
                deadline = time.monotonic() + self._silence_seconds
                other._is_hopeless = lambda _: self._has_answer() or time.monotonic() > deadline
                if other._sees_work(pause / 2) or self._has_answer(within=pause):
                    return False
                return not other._sees_work(pause / 2)
        except psycopg.errors.ConnectionTimeout:
            return True
        except psycopg.Error:  # It may have no connection to spare. If it is gone, TCP will tell.
            return False

    def _sees_work(self, seconds: float) -> bool:
        """Whether another of our sessions may have been at work for so long."""
        cursor = self.execute(f"{AS_LOGIN}; {_COUNT_WORKING.format(seconds=seconds)}".encode())
        cursor.nextset()
        return cursor.fetchone() != (0,)

    def _has_answer(self, within: float = 0) -> bool:
        with selectors.DefaultSelector() as selector:
            selector.register(self.fileno(), selectors.EVENT_READ)
            return bool(selector.select(within))
