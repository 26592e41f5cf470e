"""A process of the migration race, in a module that is quick to import."""

import alembic.command  # noqa: F401  Or this import would space the racers out.

from pebbleplan_storage.database import Database


def open_database(settings, start):
    database = Database(settings)
    start.wait()
    database.open()
