"""Noticing a PostgreSQL server that has stopped answering, though its machine keeps the socket.

The driver has no time-out for an answer, and a fixed one would cut off honest work. So after a
silence, a second connection asks the server whether it is working on anything of ours.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import psycopg
from psycopg.abc import RV, PQGen

SILENCE_SECONDS = 5.0

_IS_WORKING = """
    SELECT count(*) > 0 FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
    AND state = 'active' AND query_start < now() - make_interval(secs => %s)
"""


class _SilenceError(psycopg.OperationalError):
    pass


class WatchedConnection(psycopg.Connection[Any]):
    """Closes, and raises OperationalError, rather than wait for an answer that is not coming."""

    _connect_again: Callable[[], "WatchedConnection"] | None = None

    @classmethod
    def open(cls, *arguments: Any, **keywords: Any) -> Self:
        connect = partial(cls.connect, *arguments, **keywords, autocommit=True)
        connection = connect()
        connection._connect_again = connect
        return connection

    def wait(self, gen: PQGen[RV], *arguments: Any, **keywords: Any) -> RV:
        return super().wait(self._watched(gen), *arguments, **keywords)

    def _watched(self, exchange: PQGen[RV]) -> PQGen[RV]:
        """The driver sends in what the socket is ready for, which is nothing ten times a second."""
        heard, is_given_up = time.monotonic(), False
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard, is_given_up = time.monotonic(), False
                elif is_given_up:
                    self.close()
                    raise _SilenceError(f"no answer for {time.monotonic() - heard:.0f} seconds")
                elif time.monotonic() - heard > SILENCE_SECONDS:
                    is_given_up = not self._server_is_working()
                    heard = heard if is_given_up else time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: RV = end.value
            return result

    def _server_is_working(self) -> bool:
        if self._connect_again is None:
            return False
        try:
            with self._connect_again() as other:
                return other.execute(_IS_WORKING, [SILENCE_SECONDS / 2]).fetchone() == (True,)
        except (_SilenceError, psycopg.errors.ConnectionTimeout):
            return False
        except psycopg.Error:  # It may have no connection to spare. If it is gone, TCP will tell.
            return True
