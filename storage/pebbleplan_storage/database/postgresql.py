"""What is particular to PostgreSQL. Nothing outlasts a transaction, so a pooler may sit between."""

import selectors
import time
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any

from psycopg import DatabaseError, InterfaceError, OperationalError
from sqlalchemy import URL, Connection, create_engine, event, exc, func, select, text

from pebbleplan_storage.database import pipeline
from pebbleplan_storage.database.schema import GUARD
from pebbleplan_storage.database.silence import AS_LOGIN, WatchedConnection
from pebbleplan_storage.faults import Condition
from pebbleplan_storage.tables import Blob, metadata

_DEFAULTS = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "30000"}
_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED"
_TRUSTED_SECONDS = 10

_IS_IT_UP = "Check PEBBLEPLAN_DATABASE_URL, and that the database is up."
_OWN_SCHEMA = (
    "Give pebbleplan a schema of its own: CREATE SCHEMA pebbleplan AUTHORIZATION role; "
    "ALTER ROLE role SET search_path = pebbleplan."
)
# By SQLSTATE or its class. An error takes the first row that it fits.
_DIAGNOSES = [
    (("53400",), Condition.REFUSING, "Raise that limit for pebbleplan's role."),
    (("08", "28", "3D", "57P", "580", "25P03"), Condition.UNREACHABLE, _IS_IT_UP),
    (("25006",), Condition.READ_ONLY, "Make it writable, or name the primary in the URL."),
    (("53",), Condition.FULL, "Check that it has disk space, memory and connections to spare."),
    (("40", "55P03"), Condition.BUSY, "Try again."),
    (("57014",), Condition.TIMED_OUT, "Raise statement_timeout for pebbleplan's role."),
    (("3F000", "42P07"), Condition.REFUSING, _OWN_SCHEMA),
    (("42501",), Condition.REFUSING, "Grant pebbleplan's role the privilege."),
    (("22P05",), Condition.REFUSING, "Use a database whose encoding is UTF8."),
    (("",), Condition.REFUSING, "The database's log has the details."),
]

_CUT_OFF_STALLED = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = session_user
    AND application_name = 'pebbleplan' AND wait_event = 'ClientRead'
    AND state_change < now() - make_interval(secs => {seconds:f})
    AND pid IN (
        SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'
    )
"""
_END_IF_READ_ONLY = text("""
    SELECT pg_terminate_backend(pg_backend_pid())
    WHERE current_setting('transaction_read_only') = 'on'
""")
_OUTGROWN = text("""
    SELECT name FROM unnest(CAST(:names AS text[])) AS name JOIN pg_class ON oid = name::regclass
    WHERE pg_relation_size(oid) / current_setting('block_size')::int > 2 * relpages::bigint + 10
""")

# Rewriting a table locks it, so only one that is quick to copy and mostly empty is rewritten.
_MOST_BYTES_TO_REWRITE = 256 << 20
_ROW_BYTES = 300


class PostgreSql:
    def __init__(self, url: URL, patience: float) -> None:
        self._patience = patience
        defaults = dict(_DEFAULTS)
        if "," in ",".join(url.normalized_query.get("host", ())):
            defaults["target_session_attrs"] = "primary"
        self.engine = create_engine(
            url.set(query={**defaults, **url.query}),
            connect_args={"application_name": "pebbleplan", "client_encoding": "utf8"},
            hide_parameters=True,
        )
        event.listen(self.engine, "do_connect", partial(_connect, min(patience / 3, 5)))
        event.listen(self.engine, "checkout", _replace_if_lost)
        event.listen(self.engine, "checkin", _note_use)
        pipeline.enable(self.engine)

    def prepare(self, _: Connection) -> None:
        pass

    def begin(self, connection: Connection) -> None:
        connection.exec_driver_sql(_BEGIN)

    def transaction(self, connection: Connection) -> AbstractContextManager[None]:
        """The server ends the transaction of a frozen client, which would keep its rows locked."""
        limit = f"SET LOCAL idle_in_transaction_session_timeout = {self._patience * 1000:.0f}"
        return pipeline.transaction(connection, [_BEGIN, limit, GUARD])

    def diagnose(self, error: Any) -> tuple[Condition, str]:
        """The condition that an error shows, and its cure."""
        if "unsupported startup parameter" in str(error):
            cure = "A pooler takes no `options` in the URL. Set them with ALTER ROLE ... SET."
            return Condition.REFUSING, cure
        if "statement pooling mode" in str(error):
            return Condition.REFUSING, "Set `pool_mode = transaction` in the pooler."
        is_lost = isinstance(error, OperationalError | InterfaceError)
        state = error.sqlstate or ("08" if is_lost else "")
        return next((found, cure) for codes, found, cure in _DIAGNOSES if state.startswith(codes))

    def drop_read_only_sessions(self) -> None:
        """A session that began in a read-only spell stays read-only, in a pooler too."""
        with suppress(exc.SQLAlchemyError), self.engine.connect() as connection:
            connection.execute(_END_IF_READ_ONLY)
        self.engine.dispose()

    def cut_off_stalled_writers(self, connection: Connection) -> None:
        """The server itself times out those that stall between statements, but not within one."""
        connection.exec_driver_sql(f"{AS_LOGIN}; {_CUT_OFF_STALLED.format(seconds=self._patience)}")

    def replan(self, connection: Connection) -> None:
        """A statement that was prepared on a small table scans all of it, until that is analysed.

        Autovacuum takes a minute or more to get there. One column is enough, and quick.
        """
        for name in connection.scalars(_OUTGROWN, {"names": [*metadata.tables]}).all():
            key = metadata.tables[name].primary_key.columns.keys()[0]
            connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {name} ({key})")

    def shrink(self, connection: Connection, thoroughly: bool) -> None:
        """Short of `thoroughly`, autovacuum does all that is needed."""
        for table in metadata.sorted_tables if thoroughly else ():
            blobs = [column for column in table.c if isinstance(column.type, Blob)]
            sizes = (func.sum(func.octet_length(column)) for column in blobs)
            query = select(func.count() * _ROW_BYTES, *sizes).select_from(table)
            live = sum(filter(None, connection.execute(query).one()))
            taken = connection.scalar(text(f"SELECT pg_total_relation_size('{table.name}')"))
            is_worth_rewriting = live < min(taken / 2 - (1 << 16), _MOST_BYTES_TO_REWRITE)
            if is_worth_rewriting:
                connection.exec_driver_sql(f"VACUUM (FULL, SKIP_LOCKED) {table.name}")
            connection.exec_driver_sql(f"VACUUM (ANALYZE) {table.name}")


def _note_use(_: Any, entry: Any) -> None:
    entry.info["used_at"] = time.monotonic()


def _replace_if_lost(connection: Any, entry: Any, _: Any) -> None:
    """A ping costs a round trip, so it needs a cause: long idleness, or a word from the server."""
    idle_seconds = time.monotonic() - entry.info.pop("used_at", time.monotonic())
    try:
        with selectors.PollSelector() as selector:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            has_spoken = selector.select(timeout=0)
        if has_spoken or idle_seconds > _TRUSTED_SECONDS:
            connection.execute("SELECT 1", prepare=False)
    except (InterfaceError, DatabaseError) as error:
        raise exc.InvalidatePoolError from error


def _connect(silence: float, _: Any, __: Any, arguments: Any, keywords: Any) -> WatchedConnection:
    """Statements are prepared only if the session is our own. A pooler makes its process id up."""
    connection = WatchedConnection.open(silence, *arguments, **keywords)
    if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
        connection.prepare_threshold = None
    return connection
