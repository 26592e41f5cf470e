"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url, select, text

from pebbleplan.errors import InputError, UnavailableError
from pebbleplan_storage import schema
from pebbleplan_storage.frozen_writers import FrozenWriters
from pebbleplan_storage.settings import Settings, redact
from pebbleplan_storage.tables import installation

# Long enough for a writer to sit out the largest submission.
SQLITE_LOCK_SECONDS = 120

_LEAST_PATIENCE_SECONDS = 2
_CUT_OFF_STALLED = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
    AND application_name = 'pebbleplan' AND wait_event = 'ClientRead'
    AND state_change < now() - make_interval(secs => :seconds)
    AND pid IN (
        SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'
    )
""")


class Database:
    """Connects and migrates on first use. Threads may share it; `close` it before a fork."""

    def __init__(self, settings: Settings) -> None:
        self._url = _parse_url(settings)
        self._default_folder = None if settings.database_url else settings.home
        self._is_sqlite = self._url.drivername == "sqlite"
        self._patience = max(settings.lease_seconds, _LEAST_PATIENCE_SECONDS)
        self._engine = (
            _sqlite_engine(self._url)
            if self._is_sqlite
            else _postgresql_engine(self._url, self._patience)
        )
        self._frozen_writers = FrozenWriters(Path(self._url.database or ""), self._patience / 2)
        self._opening = threading.Lock()
        self._is_open = False

    @property
    def address(self) -> str:
        """Where the database is, without its password."""
        return redact(self._url.render_as_string())

    @cached_property
    def identity(self) -> str:
        """A random name that the database was given when it was made."""
        with self.read() as connection:
            return str(connection.scalar(select(installation.c.identity)))

    def open(self) -> None:
        """Bring the schema up to date. A database from a newer version is refused untouched."""
        if self._is_open:
            return
        with self._connect() as connection, self._opening:
            is_current = schema.is_current(connection, self.address)
            if self._is_sqlite:
                _outwait_lock(connection, "PRAGMA journal_mode = WAL", self._patience)
            if not is_current:
                self._begin_writing(connection)
                schema.upgrade(connection)
                connection.commit()
            self._is_open = True

    def is_reachable(self) -> bool:
        try:
            with self.read() as connection:
                return connection.scalar(select(installation.c.identity)) is not None
        except UnavailableError:
            return False

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection on which each statement sees the latest commit."""
        self.open()
        with self._connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, committed unless the block raises."""
        with self.read() as connection:
            self._begin_writing(connection)
            yield connection
            connection.commit()

    def enlist_as_worker(self) -> None:
        """Let other workers kill this process if it is frozen while it holds SQLite's lock."""
        if self._is_sqlite:
            self._frozen_writers.enlist()

    def cut_off_stalled_writers(self) -> None:
        """End the transactions of our own clients that went silent while holding a lock.

        PostgreSQL itself times out those that do so between statements, but not within one.
        """
        if self._is_sqlite:
            self._frozen_writers.cut_off()
        else:
            with self.read() as connection:
                connection.execute(_CUT_OFF_STALLED, {"seconds": self._patience})

    def close(self) -> None:
        """Close the idle connections. A later use opens new ones."""
        self._engine.dispose()

    def _begin_writing(self, connection: Connection) -> None:
        if self._is_sqlite:
            # After a plain BEGIN, a transaction that has read fails instead of waiting to write.
            _outwait_lock(connection, "BEGIN IMMEDIATE", self._patience)

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        if self._default_folder and not self._is_open:
            _make_home(self._default_folder)
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = redact(str(getattr(error, "orig", error))).partition("\n")[0]
            raise UnavailableError(
                f"The database at {self.address} cannot be used: {cause}. "
                "Check PEBBLEPLAN_DATABASE_URL, and that the database is up and has disk space."
            ) from None


def _parse_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home / "pebbleplan.db"))
    try:
        url = make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        url = URL.create("malformed")
    backend = url.get_backend_name()
    # An @ in the host is the tail of a password that was not encoded, and must not be shown.
    if backend in ("postgresql", "postgres") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return URL.create("sqlite", database=str(Path(url.database).absolute()))
    raise InputError(
        "PEBBLEPLAN_DATABASE_URL is not valid: it should be sqlite:///PATH or "
        "postgresql://USER:PASSWORD@HOST/NAME, with special characters percent-encoded. "
        "Change or unset it."
    )


def _make_home(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the data folder cannot be made: {error.strerror}. "
            "Set PEBBLEPLAN_HOME to a folder that you can write to."
        ) from None


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(
        url,
        connect_args={"isolation_level": None, "timeout": 5},
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")

    return engine


def _postgresql_engine(url: URL, patience: float) -> Engine:
    # The server ends the transaction of a frozen client, which would keep its rows locked.
    timeout = f"-c idle_in_transaction_session_timeout={patience * 1000:.0f}"
    options = " ".join([timeout, *url.normalized_query.get("options", ())])
    defaults = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "30000"}
    return create_engine(
        url.set(query={**defaults, **url.query, "options": options}),
        connect_args={"application_name": "pebbleplan"},
        pool_pre_ping=True,
        hide_parameters=True,
    )


def _outwait_lock(connection: Connection, statement: str, patience: float) -> None:
    """Wait for SQLite's lock in short spells, between which signals are handled."""
    began, warned = time.monotonic(), False
    while True:
        try:
            connection.exec_driver_sql(statement).close()
            return
        except exc.OperationalError as error:
            waited = time.monotonic() - began
            if "locked" not in str(error.orig) or waited > SQLITE_LOCK_SECONDS:
                raise
        if waited > patience and not warned:
            warned = True
            logging.getLogger("pebbleplan").warning(
                "Another process has held SQLite's write lock for %.0f seconds. "
                "If it is frozen, wake it or kill it.",
                waited,
            )
        time.sleep(0.01)
