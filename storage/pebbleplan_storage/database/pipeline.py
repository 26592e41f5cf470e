"""How PostgreSQL's statements are held back and then sent together, as `trips` describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.abc import PQGen
from psycopg.generators import send
from sqlalchemy import Connection, Engine, event

from pebbleplan_storage.database.trips import COMMITS, UNREAD

_HELD = "held_statements"
_MOST_HELD = 32


def enable(engine: Engine) -> None:
    event.listen(engine, "do_execute", _execute)
    event.listen(engine, "do_executemany", _execute_many)


@contextmanager
def transaction(connection: Connection, opening: list[str]) -> Iterator[None]:
    """`opening` has the statements that begin it."""
    held = _Held(opening)
    connection.execution_options(**{_HELD: held})
    yield
    if not held.is_committed:
        connection.exec_driver_sql("COMMIT")


def send_held(connection: Connection) -> None:
    """Call this before using the driver's own connection."""
    if connection.get_execution_options()[_HELD].statements:
        connection.exec_driver_sql("SELECT").close()


class _Held:
    def __init__(self, opening: list[str]) -> None:
        self.statements: list[tuple[str, list[Any]]] = [(each, [None]) for each in opening]
        """Each with the values for every time that it runs."""
        self.is_committed = False

    def send(self, cursor: Any, statement: str, values: Any, commits: bool) -> None:
        """Send them all, and then this one, whose result the `cursor` gets."""
        driver, statements, self.statements = cursor.connection, self.statements, []
        driver._pipeline = _OneTrip(driver)
        with driver.pipeline():
            for earlier, each_time in statements:
                for own_values in each_time:
                    driver.execute(earlier, own_values)
            cursor.execute(statement, values)
            if commits:
                driver.execute("COMMIT")
        self.is_committed = commits


class _OneTrip(psycopg.Pipeline):
    """Sends nothing until it has all, and ends in a Sync.

    psycopg's own would add a Flush, for which a pooler sets a server's connection aside.
    """

    def _communicate_gen(self) -> PQGen[None]:
        yield from ()

    def _exit_gen(self) -> PQGen[None]:
        self._enqueue_sync()
        while self.command_queue:
            self.command_queue.popleft()()
        yield from send(self.pgconn)
        yield from self._fetch_gen(flush=False)


def _execute(cursor: Any, statement: str, values: Any, context: Any) -> bool:
    """Returns whether it has dealt with the statement."""
    options = context.execution_options
    if (held := options.get(_HELD)) is None:
        return False
    if held.is_committed:
        raise RuntimeError("A statement follows the last one of its transaction.")
    is_unread = options.get(UNREAD, context.is_crud and not context.compiled.effective_returning)
    if is_unread and len(held.statements) < _MOST_HELD:
        held.statements.append((statement, [values]))
    else:
        held.send(cursor, statement, values, options.get(COMMITS, False))
    return True


def _execute_many(_: Any, statement: str, each_time: list[Any], context: Any) -> bool:
    if held := context.execution_options.get(_HELD):
        held.statements.append((statement, each_time))
    return bool(held)
