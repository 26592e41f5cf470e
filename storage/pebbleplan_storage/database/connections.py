"""Connections and transactions, alike on SQLite and PostgreSQL."""

import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, exc, select, update

from pebbleplan.errors import InputError
from pebbleplan_storage.database import schema
from pebbleplan_storage.database.sqlite import Sqlite
from pebbleplan_storage.database.urls import parse_url
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.settings import Settings, redact
from pebbleplan_storage.tables import installation, tasks

if TYPE_CHECKING:
    from pebbleplan_storage.database.postgresql import PostgreSql

_LEAST_PATIENCE_SECONDS = 2


class Database:
    """Connects and migrates on first use. Threads may share it; `close` it before a fork.

    Whatever goes wrong in the database is raised as a ServerError.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._url = parse_url(settings)
        patience = max(settings.lease_seconds, _LEAST_PATIENCE_SECONDS)
        self._kind: Sqlite | PostgreSql
        self.has_server = self._url.drivername != "sqlite"
        if not self.has_server:
            self._kind = Sqlite(self._url, patience)
        else:
            from pebbleplan_storage.database import postgresql  # Its driver is slow to import.

            self._kind = postgresql.PostgreSql(self._url, patience)
        self._opening = threading.Lock()
        self._identity = ""
        self.is_open = False

    @property
    def address(self) -> str:
        """Where the database is, without its password."""
        return redact(self._url.render_as_string())

    @property
    def identity(self) -> str:
        """A random name that the database was given when it was made."""
        self.open()
        return self._identity

    def open(self) -> None:
        """Bring the schema up to date. A database from a newer version is refused untouched."""
        if self.is_open:
            return
        if not self.settings.database_url:
            _make_home(self.settings.home)
        with self._connect() as connection, self._opening:
            revision = self._known_revision(connection) if schema.is_versioned(connection) else None
            self._kind.prepare(connection)
            if revision != schema.REVISIONS[-1]:
                self._kind.begin(connection)
                schema.upgrade(connection)
                connection.commit()
            self._identity = connection.execute(select(installation.c.identity)).scalar_one()
            self.is_open = True

    def check_schema(self) -> None:
        """Raise InputError if a newer version has migrated it. No `write` succeeds after that."""
        with self.read() as connection:
            self._known_revision(connection)

    def hand_back(self, owners: Collection[str]) -> None:
        """Free these processes' tasks. It is the one write that every later schema must allow."""
        held = update(tasks).where(tasks.c.owner.in_(owners))
        with self.read() as connection:
            connection.execute(held.values(owner=None, lease_until=None))

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection outside any transaction, on which each statement sees the latest commit."""
        self.open()
        with self._connect() as connection:
            yield connection

    @contextmanager
    def write(self, *, is_large: bool = False) -> Iterator[Connection]:
        """A transaction, committed unless the block raises. It is durable, `is_large` or not.

        Its writes may be sent later than they are made, as `trips` explains.
        """
        with self.read() as connection, ExitStack() as stack:
            if is_large and isinstance(self._kind, Sqlite):
                stack.enter_context(self._kind.checkpointing_later(connection))
            with self._kind.transaction(connection):
                yield connection

    def is_written_since(self, moment: float) -> bool:
        """Whether the holder of SQLite's lock is getting on, so that others need only wait."""
        return isinstance(self._kind, Sqlite) and self._kind.is_written_since(moment)

    def enlist_as_worker(self) -> None:
        """Let other workers kill this process if it is frozen while it holds SQLite's lock."""
        if isinstance(self._kind, Sqlite):
            self._kind.frozen_writers.enlist()

    def cut_off_stalled_writers(self) -> None:
        """End the transactions of our own clients that went silent while holding a lock."""
        with self.read() as connection:
            self._kind.cut_off_stalled_writers(connection)

    def note_growth(self) -> None:
        """Call it after adding many rows. They are stored by then, so it raises nothing."""
        if not isinstance(self._kind, Sqlite):
            with suppress(ServerError), self.read() as connection:
                self._kind.replan(connection)

    def shrink(self, *, thoroughly: bool) -> None:
        """Give the space of deleted rows back. Doing so `thoroughly` may rewrite what is left."""
        with self.read() as connection:
            self._kind.shrink(connection, thoroughly)

    def fault(self, condition: Condition, reason: object, cure: str) -> ServerError:
        return ServerError("database", self.address, condition, reason, cure)

    def close(self) -> None:
        """Close the idle connections. A later use opens new ones."""
        self._kind.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self._kind.engine.connect() as connection:
                yield connection
        except exc.TimeoutError:
            cause = "all of this process's connections are in use"
            raise self.fault(Condition.BUSY, cause, "Try again.") from None
        except exc.DBAPIError as error:
            reason = _own_reason(error.orig)
            condition, cure = self._kind.diagnose(reason)
            if condition is Condition.READ_ONLY:
                self._kind.drop_read_only_sessions()
            elif condition is Condition.REFUSING and self._is_newer():
                cause = "it now belongs to a newer version of pebbleplan"
                raise self.fault(Condition.NEWER, cause, "Upgrade pebbleplan.") from None
            raise self.fault(condition, reason, cure) from None

    def _is_newer(self) -> bool:
        with suppress(exc.SQLAlchemyError), self._kind.engine.connect() as connection:
            return schema.revision_of(connection) not in (None, *schema.REVISIONS)
        return False

    def _known_revision(self, connection: Connection) -> str | None:
        if (revision := schema.revision_of(connection)) not in (None, *schema.REVISIONS):
            raise InputError(
                f"The database at {self.address} was written by a newer version of pebbleplan: "
                f"its schema is {revision}, and this version knows up to {schema.REVISIONS[-1]}. "
                "Upgrade pebbleplan."
            )
        return revision


def _own_reason(error: BaseException | None) -> BaseException | None:
    """If a server says why it hangs up, psycopg may bury that under "the connection is lost"."""
    earlier = error and error.__context__
    return earlier if str(getattr(earlier, "sqlstate", "")).startswith("08") else error


def _make_home(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the data folder cannot be made: {error.strerror}. "
            "Set PEBBLEPLAN_HOME to a folder that you can write to."
        ) from None
