"""Sending a transaction's statements together, so that a lock is held over no round trip.

Within `Database.write` on PostgreSQL, an INSERT, UPDATE or DELETE that returns nothing is held
back. It goes with the next query or with the commit, and raises its error then. So each query
costs a round trip, and writes cost none. On SQLite every statement runs at once.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Executable, Row

UNREAD, COMMITS = "is_unread", "commits"


def send_along(
    connection: Connection, statement: Executable, values: Mapping[str, Any] | None = None
) -> None:
    """Run a query for its locks or its error, with no round trip of its own."""
    connection.execute(statement, values, execution_options={UNREAD: True}).close()


def commit_with(
    connection: Connection, statement: Executable, values: Mapping[str, Any] | None = None
) -> Sequence[Row[Any]]:
    """The rows of a transaction's last statement, which shares its round trip with the commit."""
    return connection.execute(statement, values, execution_options={COMMITS: True}).all()
