"""A PostgreSQL that is pooled, shared with others, or set up in its own way."""

import secrets
from importlib import import_module

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine, inspect, text

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import (
    assert_tidy,
    document_job,
    execute,
    jobs_of,
    large_job,
    mixed_jobs,
    query,
    small_jobs,
    work_off,
)
from tests.support.marks import on_pgbouncer, on_postgresql
from tests.support.servers import PgBouncer
from tests.support.service import DEPOT
from tests.support.waiting import wait_for_end

pytestmark = pytest.mark.queue

NEIGHBOUR = ("CREATE TABLE alembic_version (version_num text)", "CREATE TABLE orders (id int)")


def set_up(url, *statements, schema_0001=False):
    """Prepare a database without pebbleplan. Returns the names of its tables."""
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.begin() as connection:
        if schema_0001:
            with Operations.context(MigrationContext.configure(connection)):
                import_module("pebbleplan_storage.migrations.versions.0001_first_schema").upgrade()
        for statement in statements:
            connection.execute(text(statement))
        tables = inspect(connection).get_table_names()
    engine.dispose()
    return tables


def assert_works(url):
    with JobQueue(Settings(database_url=url, piece_moves=2000)) as queue:
        queue.submit_batch([document_job(DEPOT | {"name": "dépôt 倉"}), large_job()])
        work_off(queue)
        named, split = jobs_of(queue)
        assert (named.name, named.state, split.state) == ("dépôt 倉", "succeeded", "succeeded")
        assert queue.health().database


@on_pgbouncer
def test_counts_are_exact_through_a_pool_of_transactions(
    queue, settings, start_worker, ends_undisturbed
):
    start_worker(settings, concurrency=3)
    ends_undisturbed(queue.submit_batch(mixed_jobs()))
    batches = [queue.submit_batch(small_jobs(12)) for _ in range(12)]
    assert {wait_for_end(queue, batch.id).counts["succeeded"] for batch in batches} == {12}
    assert_tidy(queue)
    left_in_the_session = "SELECT name FROM pg_prepared_statements UNION ALL SELECT name "
    assert query(queue, f"{left_in_the_session} FROM pg_settings WHERE source = 'session'") in (
        [],
        [("application_name",)],
    )


@on_pgbouncer
def test_options_that_a_pool_refuses_get_a_cure(database_url):
    with pytest.raises(UnavailableError, match=r"unsupported startup parameter.*ALTER ROLE"):
        assert_works(f"{database_url}?options=-csearch_path%3Dplans")


@pytest.mark.full
def test_a_pool_of_statements_gets_a_cure(postgres):
    with PgBouncer(postgres) as pooler:
        settings = pooler.folder / "pgbouncer.ini"
        settings.write_text(settings.read_text().replace("= transaction", "= statement"))
        pooler.restart()
        with pytest.raises(UnavailableError, match=r"statement pooling.*pool_mode = transaction"):
            assert_works(pooler.create_database())


@pytest.mark.parametrize("theirs", ["0001", "3f2a9c"])
def test_another_applications_migrations_are_left_alone(queue, database_url, theirs):
    set_up(database_url, *NEIGHBOUR, f"INSERT INTO alembic_version VALUES ('{theirs}')")
    assert_works(database_url)
    assert query(queue, "SELECT * FROM alembic_version") == [(theirs,)]


@pytest.mark.parametrize("theirs", [None, "3f2a9c"])
def test_our_row_is_moved_out_of_alembics_table(queue, database_url, theirs):
    rows = [f"INSERT INTO alembic_version VALUES ('{each}')" for each in ("0001", theirs) if each]
    set_up(database_url, *NEIGHBOUR, *rows, schema_0001=True)
    assert_works(database_url)
    if theirs:
        assert query(queue, "SELECT * FROM alembic_version") == [(theirs,)]
    else:
        assert "alembic_version" not in set_up(database_url)


@on_postgresql
def test_a_schema_of_our_own_ends_a_clash_of_names(database_url):
    theirs = set_up(database_url, *NEIGHBOUR, "CREATE TABLE jobs (id int)")
    with pytest.raises(UnavailableError, match=r'"jobs" already exists.*CREATE SCHEMA'):
        assert_works(database_url)
    with pytest.raises(UnavailableError, match=r"no schema has been selected.*CREATE SCHEMA"):
        assert_works(f"{database_url}?options=-csearch_path%3Dplans")
    set_up(database_url, "CREATE SCHEMA plans")
    assert_works(f"{database_url}?options=-csearch_path%3Dplans,public")
    assert set_up(database_url) == theirs


def test_the_encoding_may_be_sql_ascii(postgres):
    assert_works(postgres.create_database("ENCODING 'SQL_ASCII' TEMPLATE template0"))


def test_the_documented_privileges_are_enough(postgres, pytestconfig):
    page = (pytestconfig.rootpath / "docs/guides/operations.md").read_text()
    role, database = f"r{secrets.token_hex(4)}", postgres.create_database().rpartition("/")[2]
    statements = page.split("```sql")[1].split("```")[0]
    postgres.execute(statements.replace("pebbleplan", role), database)
    postgres.execute(f"ALTER ROLE {role} SET default_transaction_isolation = serializable")
    assert_works(postgres.url(database, role))
    with JobQueue(Settings(database_url=postgres.url(database, role))) as queue:
        assert queue.delete_older(0).jobs == 2
    assert set_up(postgres.url(database)) == []


REFUSE_ONE_PLAN = {
    "sqlite": [
        """CREATE TRIGGER never BEFORE INSERT ON chunks WHEN NEW.job IN (1, 3)
        BEGIN SELECT RAISE(ABORT, 'against policy'); END"""
    ],
    "postgresql": [
        """CREATE FUNCTION never() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN RAISE 'against policy'; END $$""",
        """CREATE TRIGGER never BEFORE INSERT ON chunks FOR EACH ROW WHEN (NEW.job IN (1, 3))
        EXECUTE FUNCTION never()""",
    ],
}


def test_an_error_that_will_never_pass_fails_its_job_alone(queue, database_url):
    queue.submit_batch([large_job(), *small_jobs(63)])
    for statement in REFUSE_ONE_PLAN[database_url.partition(":")[0]]:
        execute(queue, statement)
    work_off(queue)
    errors = {number: job.error for number, job in enumerate(jobs_of(queue), 1) if job.error}
    assert errors.keys() == {1, 3}
    assert all("against policy" in error for error in errors.values())
    assert_tidy(queue)


REFUSE_ONE_START = {
    "sqlite": """CREATE TRIGGER never BEFORE UPDATE ON jobs
        WHEN NEW.number = 3 AND NEW.state = 'running' BEGIN SELECT RAISE(ABORT, 'never'); END""",
    "postgresql": "ALTER TABLE jobs ADD CONSTRAINT never CHECK (number <> 3 OR state <> 'running')",
}


def test_a_job_that_may_not_begin_fails_alone(queue, database_url):
    queue.submit_batch(small_jobs(64))
    execute(queue, REFUSE_ONE_START[database_url.partition(":")[0]])
    work_off(queue)
    jobs = jobs_of(queue)
    assert "never" in jobs.pop(2).error
    assert {job.state for job in jobs} == {"succeeded"}
    assert_tidy(queue)


@on_postgresql
@pytest.mark.parametrize("condition", ["configuration_limit_exceeded", "undefined_file"])
def test_a_set_limit_or_a_missing_file_is_no_outage(queue, condition):
    job = queue.submit_job(document_job(DEPOT))
    for statement in REFUSE_ONE_PLAN["postgresql"]:
        execute(queue, statement.replace("'against policy'", condition))
    work_off(queue)
    assert condition in queue.catalog.job(job.id).error


def test_a_job_fails_even_if_its_work_cannot_be_discarded(queue):
    job = queue.submit_job(large_job())
    execute(queue, "ALTER TABLE chunks RENAME TO elsewhere")
    work_off(queue)
    assert "chunks" in queue.catalog.job(job.id).error
    execute(queue, "ALTER TABLE elsewhere RENAME TO chunks")
    queue.retry(job.id)
    work_off(queue)
    assert queue.catalog.job(job.id).state == "succeeded"
    assert_tidy(queue)


@on_postgresql
def test_a_statement_that_always_times_out_fails_its_job(queue, database_url):
    job = queue.submit_job(document_job(DEPOT))
    execute(
        queue,
        REFUSE_ONE_PLAN["postgresql"][0].replace("RAISE 'against policy'", "PERFORM pg_sleep(9)"),
    )
    execute(queue, REFUSE_ONE_PLAN["postgresql"][1])
    with JobQueue(
        Settings(database_url=f"{database_url}?options=-cstatement_timeout%3D300")
    ) as own:
        work_off(own)
    assert "statement timeout" in queue.catalog.job(job.id).error
