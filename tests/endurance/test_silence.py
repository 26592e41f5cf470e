"""A PostgreSQL statement is given up only on evidence that no answer is coming."""

import secrets
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import query
from tests.support.servers import PgBouncer
from tests.support.waiting import wait_until

SLOW = "SELECT 1 FROM pg_sleep(2.5)"


def queue_on(url):
    """With so short a lease, a silence is looked into within a second."""
    return JobQueue(Settings(database_url=url, lease_seconds=1))


def with_another_role(postgres):
    """The URL of a login that acts as the owner of its database."""
    login, owner = (f"r{secrets.token_hex(4)}" for _ in range(2))
    postgres.execute(f"CREATE ROLE {owner}; CREATE ROLE {login} LOGIN IN ROLE {owner}")
    postgres.execute(f"ALTER ROLE {login} SET role = {owner}")
    return postgres.url(postgres.create_database(f"OWNER {owner}").rpartition("/")[2], login)


def without_tracking(postgres):
    url = postgres.create_database()
    postgres.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET track_activities = off")
    return url


@pytest.mark.parametrize("make_database", [with_another_role, without_tracking])
def test_a_slow_statement_is_waited_for_however_little_can_be_seen(postgres, make_database):
    with queue_on(make_database(postgres)) as queue:
        assert query(queue, SLOW) == [(1,)]


def test_a_statement_that_fills_a_pool_or_waits_for_it_is_waited_for(postgres):
    with PgBouncer(postgres) as pooler, ThreadPoolExecutor(2) as threads:
        settings = pooler.folder / "pgbouncer.ini"
        settings.write_text(settings.read_text().replace("pool_size = 8", "pool_size = 1"))
        pooler.restart()
        with queue_on(pooler.create_database()) as queue:
            queue.database.open()
            assert list(threads.map(query, [queue] * 2, [SLOW] * 2)) == [[(1,)]] * 2


def test_a_silent_server_is_given_up(postgres):
    with queue_on(postgres.create_database()) as queue:
        refusal = pytest.raises(UnavailableError, match="no answer")
        with refusal, queue.database.read() as connection, postgres.frozen():
            connection.exec_driver_sql("SELECT 1")


def test_a_stalled_writer_is_cut_off_under_another_role(postgres):
    url = with_another_role(postgres)
    with (
        queue_on(url) as queue,
        ThreadPoolExecutor(1) as threads,
        psycopg.connect(url, application_name="pebbleplan") as stalled,
    ):
        queue.database.open()
        stalled.execute("LOCK TABLE jobs")
        waiting = threads.submit(query, queue, "SELECT count(*) FROM jobs")
        wait_until(lambda: queue.database.cut_off_stalled_writers() or waiting.done())
        assert waiting.result() == [(0,)]
        stalled.close()
