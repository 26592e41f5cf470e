"""Which version a database has, and bringing it up to this one."""

from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from pebbleplan.errors import InputError

# Listed here, oldest first, so that opening a current database does not have to import Alembic.
REVISIONS = ("0001", "0002", "0003")
MIGRATIONS = Path(__file__).parents[1] / "migrations"
VERSION_TABLE = "pebbleplan_version"

_MIGRATION_LOCK = int.from_bytes(b"pebbles")


def is_current(connection: Connection, address: str) -> bool:
    """Whether no migration is due. Raises InputError on a version that this one does not know."""
    if not inspect(connection).has_table(VERSION_TABLE):
        return False
    revision = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision is not None and revision not in REVISIONS:
        raise InputError(
            f"The database at {address} was written by a newer version of pebbleplan: its schema "
            f"is {revision}, and this version knows up to {REVISIONS[-1]}. Upgrade pebbleplan."
        )
    return bool(revision == REVISIONS[-1])


def upgrade(connection: Connection) -> None:
    """Migrate within the caller's write transaction. Processes that race take turns."""
    from alembic import command  # Slow to import, and seldom needed.
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    if _is_unstamped(connection):
        command.stamp(config, _take_shared_row(connection))
    command.upgrade(config, "head")


def _is_unstamped(connection: Connection) -> bool:
    """Whether our tables are there, from when their version was kept in Alembic's usual table."""
    has_table = inspect(connection).has_table
    is_ours = all(map(has_table, ("installation", "tallies", "idempotency_keys")))
    return is_ours and not has_table(VERSION_TABLE)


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
