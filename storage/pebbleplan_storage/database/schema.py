"""Which version a database has, and bringing it up to this one."""

import secrets
from pathlib import Path

from sqlalchemy import Connection, exc, func, insert, inspect, select, text

from pebbleplan_storage.tables import TALLY_NAMES, installation, metadata, tallies

# Listed here, oldest first, so that opening a current database does not have to import Alembic.
REVISIONS = ("0001", "0002", "0003")
MIGRATIONS = Path(__file__).parents[1] / "migrations"
VERSION_TABLE = "pebbleplan_version"

GUARD = f"SELECT 1 / count(*) FROM {VERSION_TABLE} WHERE version_num = '{REVISIONS[-1]}'"
"""Begins each of PostgreSQL's writes. It fails on another schema, and holds a migration off."""

_MIGRATION_LOCK = int.from_bytes(b"pebbles")
_DEADLOCK = "40P01"


def is_versioned(connection: Connection) -> bool:
    return inspect(connection).has_table(VERSION_TABLE)


def revision_of(connection: Connection) -> str | None:
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def upgrade(connection: Connection) -> None:
    """Migrate within the caller's write transaction. Processes that race take turns."""
    if connection.dialect.name != "postgresql":
        is_empty = not inspect(connection).get_table_names()
        return _create(connection) if is_empty else _migrate(connection)
    connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
    connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK))).all()
    if is_versioned(connection):
        connection.execute(text(f"LOCK TABLE {VERSION_TABLE}"))
    connection.execute(text("SAVEPOINT migration"))
    while True:
        try:
            return _migrate(connection)
        except exc.OperationalError as error:  # Versions without GUARD may still be writing.
            if getattr(error.orig, "sqlstate", None) != _DEADLOCK:
                raise
            connection.execute(text("ROLLBACK TO migration"))


def _create(connection: Connection) -> None:
    """What the migrations would make of an empty SQLite file, without the wait for Alembic."""
    metadata.create_all(connection, checkfirst=False)
    connection.execute(insert(installation).values(identity=secrets.token_hex(4), last_job=0))
    connection.execute(insert(tallies), [{"name": name, "total": 0} for name in TALLY_NAMES])
    column = "version_num VARCHAR(32) NOT NULL PRIMARY KEY"
    connection.exec_driver_sql(f"CREATE TABLE {VERSION_TABLE} ({column})")
    connection.exec_driver_sql(f"INSERT INTO {VERSION_TABLE} VALUES ('{REVISIONS[-1]}')")


def _migrate(connection: Connection) -> None:
    from alembic import command  # Slow to import, and seldom needed.
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    if _is_unstamped(connection):
        command.stamp(config, _take_shared_row(connection))
    command.upgrade(config, "head")


def _is_unstamped(connection: Connection) -> bool:
    """Whether our tables are there, from when their version was kept in Alembic's usual table."""
    has_table = inspect(connection).has_table
    is_ours = all(map(has_table, ("installation", "tallies", "idempotency_keys")))
    return is_ours and not is_versioned(connection)


def _take_shared_row(connection: Connection) -> str:
    """Remove our row from `alembic_version`, and the table too unless another row is left."""
    revision = REVISIONS[0]
    if inspect(connection).has_table("alembic_version"):
        rows = set(connection.scalars(text("SELECT version_num FROM alembic_version")))
        if rows == {revision}:
            connection.execute(text("DROP TABLE alembic_version"))
        elif revision in rows:
            connection.execute(
                text(f"DELETE FROM alembic_version WHERE version_num = '{revision}'")
            )
    return revision
