"""What is particular to SQLite, whose writers all share one lock."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc

from pebbleplan_storage.database.frozen_writers import FrozenWriters
from pebbleplan_storage.database.schema import REVISIONS, VERSION_TABLE
from pebbleplan_storage.faults import Condition

# Long enough for a writer to sit out the largest submission.
LOCK_SECONDS = 120

# As `schema.GUARD`. SQLite divides by zero without a word, but it refuses this overflow.
_GUARD = (
    f"SELECT abs(count(*) + {-(2**63)}) FROM {VERSION_TABLE} WHERE version_num = '{REVISIONS[-1]}'"
)

_INCREMENTAL = 2
_PAGE_BYTES = 16 << 10
"""Of a new database. Most of what it holds is large values, which small pages slow down."""
_PAGES_AT_ONCE = 1024
_CHECK_THE_FILE = "Check PEBBLEPLAN_DATABASE_URL, and that the file is writable and has disk space."
_CONDITIONS = {
    sqlite3.SQLITE_BUSY: Condition.BUSY,
    sqlite3.SQLITE_LOCKED: Condition.BUSY,
    sqlite3.SQLITE_PROTOCOL: Condition.BUSY,
    sqlite3.SQLITE_FULL: Condition.FULL,
    sqlite3.SQLITE_READONLY: Condition.READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: Condition.UNREACHABLE,
    sqlite3.SQLITE_IOERR: Condition.UNREACHABLE,
}


class Sqlite:
    def __init__(self, url: URL, patience: float) -> None:
        self._patience = patience
        self.frozen_writers = FrozenWriters(Path(url.database or ""), patience / 2)
        self.engine = create_engine(
            url,
            connect_args={"isolation_level": None, "timeout": 5},
            max_overflow=-1,
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", _configure)

    def prepare(self, connection: Connection) -> None:
        if not connection.exec_driver_sql("PRAGMA page_count").scalar():
            self._outwait_lock(connection, f"PRAGMA page_size = {_PAGE_BYTES}")
            self._outwait_lock(connection, f"PRAGMA auto_vacuum = {_INCREMENTAL}")
        self._outwait_lock(connection, "PRAGMA journal_mode = WAL")

    def begin(self, connection: Connection) -> None:
        """After a plain BEGIN, a transaction that has read fails instead of waiting to write."""
        self._outwait_lock(connection, "BEGIN IMMEDIATE")

    @contextmanager
    def transaction(self, connection: Connection) -> Iterator[None]:
        self.begin(connection)
        connection.exec_driver_sql(_GUARD).close()
        yield
        connection.commit()

    @contextmanager
    def checkpointing_later(self, connection: Connection) -> Iterator[None]:
        """A commit also copies the log into the file. Here a thread does, while others go on."""
        pages = connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar()
        connection.exec_driver_sql("PRAGMA wal_autocheckpoint = 0").close()
        try:
            yield
        finally:
            if not connection.invalidated:
                connection.exec_driver_sql(f"PRAGMA wal_autocheckpoint = {pages}").close()
        threading.Thread(target=self._checkpoint).start()

    def diagnose(self, error: Any) -> tuple[Condition, str]:
        """The condition that an error shows, and its cure."""
        condition = _CONDITIONS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
        if condition is Condition.BUSY:
            return condition, "Wake or kill the process that holds its lock."
        if condition is None:
            return Condition.REFUSING, "Check that the file is whole, and is pebbleplan's alone."
        return condition, _CHECK_THE_FILE

    def is_written_since(self, moment: float) -> bool:
        with suppress(OSError):
            return Path(f"{self.engine.url.database}-wal").stat().st_mtime > moment
        return False

    def drop_read_only_sessions(self) -> None:
        """A file that was opened for reading stays so."""
        self.engine.dispose()

    def cut_off_stalled_writers(self, _: Connection) -> None:
        self.frozen_writers.cut_off()

    def shrink(self, connection: Connection, thoroughly: bool) -> None:
        """A file from before schema 0002 has to be rewritten once, before it can shrink at all."""
        driver: Any = connection.connection.driver_connection
        if connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == _INCREMENTAL:
            # Only a script runs this pragma to its end. What it leaves is freed the next time.
            with suppress(sqlite3.OperationalError):
                while connection.exec_driver_sql("PRAGMA freelist_count").scalar():
                    driver.executescript(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")
        elif thoroughly and connection.exec_driver_sql("PRAGMA freelist_count").scalar():
            connection.exec_driver_sql(f"PRAGMA auto_vacuum = {_INCREMENTAL}")
            self._outwait_lock(connection, "VACUUM")
        checkpoint = "TRUNCATE" if thoroughly else "PASSIVE"
        connection.exec_driver_sql(f"PRAGMA wal_checkpoint({checkpoint})").close()

    def _checkpoint(self) -> None:
        with suppress(exc.DBAPIError), self.engine.connect() as connection:  # The next commit will.
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()

    def _outwait_lock(self, connection: Connection, statement: str) -> None:
        """Wait for the lock in short spells, between which signals are handled."""
        began, warned = time.monotonic(), False
        while True:
            try:
                connection.exec_driver_sql(statement).close()
                return
            except exc.OperationalError as error:
                waited = time.monotonic() - began
                if "locked" not in str(error.orig) or waited > LOCK_SECONDS:
                    raise
            if waited > self._patience and not warned:
                warned = True
                logging.getLogger("pebbleplan").warning(
                    "Another process has held SQLite's write lock for %.0f seconds. "
                    "If it is frozen, wake it or kill it.",
                    waited,
                )
            time.sleep(0.01)


def _configure(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA secure_delete = FAST")
    connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")
