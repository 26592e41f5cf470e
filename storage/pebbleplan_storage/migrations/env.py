"""Alembic's entry point. `schema.upgrade` supplies the connection and owns the transaction."""

from alembic import context

from pebbleplan_storage.database.schema import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    transactional_ddl=True,
    version_table=VERSION_TABLE,
)
context.run_migrations()
