"""Which version a database has, and bringing it up to this one."""

from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from pebbleplan.errors import InputError

# Listed here, oldest first, so that opening a current database does not have to import Alembic.
REVISIONS = ("0001", "0002")
MIGRATIONS = Path(__file__).parent / "migrations"

_MIGRATION_LOCK = int.from_bytes(b"pebbles")


def is_current(connection: Connection, address: str) -> bool:
    """Whether no migration is due. Raises InputError on a version that this one does not know."""
    if not inspect(connection).has_table("alembic_version"):
        return False
    revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in REVISIONS:
        raise InputError(
            f"The database at {address} was written by a newer version of pebbleplan: its schema "
            f"is {revision}, and this version knows up to {REVISIONS[-1]}. Upgrade pebbleplan."
        )
    return bool(revision == REVISIONS[-1])


def upgrade(connection: Connection) -> None:
    """Migrate within the caller's write transaction. Processes that race take turns."""
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
