"""What work costs when the servers are far away, and that no worker waits for another's."""

from concurrent.futures import ThreadPoolExecutor
from statistics import median

import pytest
from sqlalchemy import event

from pebbleplan_storage import leases
from pebbleplan_storage.results.plans import chunk_rows, insert_chunks
from pebbleplan_storage.results.splits import PieceWriter
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.processes.runner import TaskRunner
from tests.support.jobs import assert_tidy, first_due, large_job, query, small_jobs, work_off
from tests.support.marks import on_postgresql
from tests.support.proxy import DelayingProxy
from tests.support.waiting import wait_until

pytestmark = [pytest.mark.queue, pytest.mark.full]


@pytest.fixture(params=["postgres", "pgbouncer"])
def server(request):
    return request.getfixturevalue(request.param)


def test_the_round_trips_of_each_step(server, broker, tmp_path):
    """Now and then there is one more, to prepare a statement or to ping an idle connection."""
    url = server.create_database()
    near = Settings(home=tmp_path, database_url=url, broker_url=broker.url, piece_moves=2000)
    with DelayingProxy(server) as proxy, JobQueue(near) as observer:
        queue = JobQueue(near.model_copy(update={"database_url": proxy.url(url)}))
        runner = TaskRunner(queue, "test")

        def trips(action, argument):
            before = proxy.round_trips
            action(argument)
            return proxy.round_trips - before

        def tasks():
            return [trips(runner.run, task) for task in iter(lambda: first_due(observer), None)]

        assert min(trips(queue.submit_job, job) for job in small_jobs(3)) == 4
        assert min(trips(queue.submit_batch, small_jobs(64)) for _ in range(2)) == 4
        assert median(tasks()) == 5
        queue.submit_job(large_job())
        split, *pieces, merge = tasks()
        assert (len(pieces), median(pieces)) == (20, 3)
        assert split + merge <= 18
        queue.close()
        assert_tidy(observer)


@on_postgresql
def test_no_shared_row_is_locked_while_a_worker_waits_for_an_answer(queue, settings):
    """Whenever a worker has an answer, others can lock the counts, and a piece's job."""
    queue.submit_batch([large_job(), *small_jobs(40)])
    looks = []
    with JobQueue(settings) as observer, queue.database.read() as connection:

        def look(*_):
            pieces = "SELECT 1 FROM tasks WHERE kind = 'piece' AND owner = 'test'"
            for rows in ("tallies", "batches", f"jobs WHERE EXISTS ({pieces})"):
                query(observer, f"SELECT 1 FROM {rows} FOR NO KEY UPDATE NOWAIT")
            looks.append(1)

        event.listen(connection.engine, "after_cursor_execute", look)
        while task := first_due(observer):
            TaskRunner(queue, "test").run(task)
        event.remove(connection.engine, "after_cursor_execute", look)
    assert len(looks) > 100
    assert_tidy(queue)


@on_postgresql
@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_chunks_that_are_being_written_apart_are_discarded_too(queue, action):
    job = queue.submit_job(large_job())
    TaskRunner(queue, "splitter").run(first_due(queue))
    lease = leases.claim(queue.database, first_due(queue), "slow", 60)
    with ThreadPoolExecutor(1) as pool:
        with leases.fenced(queue.database, lease, locks_jobs=False) as connection:
            connection.exec_driver_sql("SELECT 1")
            stopped = pool.submit(getattr(queue, action), job.id)
            wait_until(lambda: query(queue, "SELECT 1 FROM pg_locks WHERE NOT granted"))
            insert_chunks(connection, chunk_rows(lease.span.first, lease.piece, [b"late"]))
        stopped.result()
    with pytest.raises(leases.RevokedError):
        PieceWriter(queue.database, lease).finish(b"receipt", 1)
    assert_tidy(queue)


@on_postgresql
def test_a_connection_that_the_server_has_closed_is_replaced(queue, postgres):
    job = queue.submit_job(*small_jobs(1))
    postgres.restart()
    work_off(queue)
    assert queue.catalog.job(job.id).state == "succeeded"
