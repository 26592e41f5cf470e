"""A database that restarts, fills up or is damaged while workers use it."""

import resource
import time
from contextlib import contextmanager

import psutil
import pytest

from tests.support.jobs import assert_tidy, execute, large_job, mixed_jobs
from tests.support.marks import on_postgresql
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue

REFUSE_WRITES = """
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE 'No space left on device' USING ERRCODE = 'disk_full'; END $$
"""


@on_postgresql
def test_workers_sit_out_a_restart_of_postgresql(
    queue, settings, postgres, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, concurrency=2, prepare=trap.install)
    trap.caught()
    postgres.stop()
    try:
        trap.release()
        wait_until(lambda: "Trying again" in worker.log)
        time.sleep(settings.lease_seconds)
    finally:
        postgres.start()
    ends_undisturbed(batch)
    assert "Traceback" not in worker.log
    assert postgres.password not in worker.log


@contextmanager
def full_disk(queue, solver):
    """SQLite's files cannot grow; PostgreSQL answers as it does when its own cannot."""
    if queue.database.address.startswith("postgresql"):
        execute(queue, REFUSE_WRITES)
        execute(queue, "CREATE TRIGGER no_space BEFORE INSERT ON chunks EXECUTE FUNCTION refuse()")
        yield
        execute(queue, "DROP TRIGGER no_space ON chunks")
        return
    if not hasattr(psutil, "RLIMIT_FSIZE"):
        pytest.skip("Only Linux can limit the files of a running process.")
    process = psutil.Process(solver)
    usual = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (16_384, usual[1]))  # Room for the log alone.
    yield
    process.rlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.full
def test_work_waits_for_space_on_a_full_disk(queue, settings, start_worker, trap, ends_undisturbed):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, prepare=trap.install)
    with full_disk(queue, trap.caught()):
        trap.release()
        wait_until(lambda: "has disk space" in worker.log)
        time.sleep(settings.lease_seconds)
        assert queue.catalog.batch(batch.id).state == "running"
    ends_undisturbed(batch)


def test_a_damaged_region_fails_its_job_and_a_retry_mends_it(queue, settings, start_worker, trap):
    trap.arm("piece", 7)
    job = queue.submit_job(large_job())
    worker = start_worker(settings, prepare=trap.install)
    trap.caught()
    worker.terminate()
    execute(queue, "UPDATE regions SET data = substr(data, 1, length(data) - 1)")
    start_worker(settings)
    assert "damaged" in wait_for_end(queue, job.id).error
    assert_tidy(queue)
    queue.retry(job.id)
    assert wait_for_end(queue, job.id).state == "succeeded"
