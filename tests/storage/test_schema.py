import multiprocessing
import re
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from pebbleplan.errors import InputError
from pebbleplan_storage.database import Database, schema
from pebbleplan_storage.records import STAT_NAMES
from pebbleplan_storage.settings import Settings
from pebbleplan_storage.tables import metadata
from tests.storage.racer import open_database
from tests.support.jobs import execute, query, small_jobs, work_off


def test_the_migrations_match_the_models(queue):
    options = {"compare_server_default": True, "version_table": schema.VERSION_TABLE}
    with queue.database.read() as connection:
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, metadata) == []


def test_a_new_sqlite_file_is_what_the_migrations_make(tmp_path):
    """A file that has some other table is migrated, and an empty one is not."""

    def contents(name, first_statement):
        with closing(sqlite3.connect(tmp_path / name)) as file:
            file.execute(first_statement)
        database = Database(Settings(database_url=f"sqlite:///{tmp_path / name}"))
        with closing(database), database.read() as connection:
            sql, tables = connection.exec_driver_sql, inspect(connection)
            sql("DROP TABLE IF EXISTS other")
            found = {"version": schema.revision_of(connection)}
            found["tallies"] = sorted(sql("SELECT * FROM tallies"))
            found["numbers"] = sql("SELECT last_job FROM installation").all()
            for table, text in sql("SELECT name, sql FROM sqlite_master WHERE type = 'table'"):
                found[table] = (
                    sorted(row[1:] for row in sql(f"PRAGMA table_info({table})")),
                    sorted(row[2:] for row in sql(f"PRAGMA foreign_key_list({table})")),
                    [word in text for word in ("AUTOINCREMENT", "WITHOUT ROWID")],
                    tables.get_unique_constraints(table),
                )
            found["indexes"] = sorted(
                sql("SELECT name, sql FROM sqlite_master WHERE type = 'index'")
            )
            return found

    assert contents("new.db", "SELECT 1") == contents("migrated.db", "CREATE TABLE other (a)")


def test_the_documented_columns_and_query_exist(queue, pytestconfig):
    page = (pytestconfig.rootpath / "docs/concepts/reliability.md").read_text()
    table, example = re.search(r"\| columns \|(.*?)```sql(.*?)```", page, re.DOTALL).groups()
    cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    columns = ", ".join(cells).replace("`", "")
    queue.submit_batch(small_jobs(3))
    work_off(queue)
    assert set(STAT_NAMES) <= set(columns.split(", "))
    assert len(query(queue, f"SELECT {columns} FROM jobs")) == 3
    assert [row[:2] for row in query(queue, example)] == [("uniform", 60)]


def test_every_revision_is_listed():
    scripts = ScriptDirectory(str(schema.MIGRATIONS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == schema.REVISIONS


def test_processes_that_migrate_at_once_take_turns(queue, settings):
    context = multiprocessing.get_context("spawn")
    start = context.Barrier(4)
    racers = [context.Process(target=open_database, args=(settings, start)) for _ in range(4)]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    assert [racer.exitcode for racer in racers] == [0] * 4
    assert query(queue, "SELECT count(*) FROM installation") == [(1,)]


def test_a_newer_database_is_refused_untouched(queue, settings, tmp_path):
    execute(queue, "UPDATE pebbleplan_version SET version_num = 'future'")
    queue.close()
    files = {path: path.read_bytes() for path in tmp_path.glob("*.db")}
    database = Database(settings)
    with pytest.raises(InputError, match="newer version"):
        database.open()
    database.close()
    assert {path: path.read_bytes() for path in files} == files
    assert query(queue, "SELECT version_num FROM pebbleplan_version") == [("future",)]
