"""Reaching the database: connections, transactions, migrations, and what each kind needs."""

from pebbleplan_storage.database.connections import Database

__all__ = ["Database"]
