"""Marks for a test that needs only one kind of database."""

import pytest

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
on_pgbouncer = pytest.mark.parametrize("database_url", ["pgbouncer"], indirect=True)
