from concurrent.futures import ThreadPoolExecutor

import pytest

from pebbleplan_storage import leases
from pebbleplan_storage.leases import RevokedError
from pebbleplan_storage.results import bundles, splits
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.tasks.bundle import do_bundle
from tests.support.jobs import (
    assert_tidy,
    fingerprints,
    first_due,
    large_job,
    query,
    recipe_job,
    small_jobs,
    work_off,
)
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_until


def test_a_task_has_one_owner_and_only_its_last_attempt_counts(queue):
    queue.submit_job(large_job())
    database, task = queue.database, first_due(queue)
    first = leases.claim(database, task, "first", seconds=-1)
    assert leases.claim(database, task, "second", 60) is None
    assert leases.expired(database, None) == {first}
    leases.renew(database, {"first": 0}, 60)
    assert leases.expired(database, None) == {first}
    leases.renew(database, {"first": task}, 60)
    assert leases.expired(database, None) == set()
    leases.release(database, first, "vanished")
    second = leases.claim(database, task, "second", 60)
    assert leases.release(database, first, "vanished") == []
    with pytest.raises(RevokedError):
        do_bundle(database, first, 2000, print)
    published = []
    assert do_bundle(database, second, 2000, published.extend) == []
    assert len(published) == 20
    assert leases.claim(database, task, "second", 60) is None


def test_an_attempt_discards_the_chunks_of_the_one_before(queue):
    database = queue.database
    queue.submit_job(large_job())
    do_bundle(database, leases.claim(database, first_due(queue), "splitter", 60), 2000, print)
    lease = leases.claim(database, first_due(queue), "doomed", 60)
    writer = splits.PieceWriter(database, lease, bytes_per_write=1)
    for chunk in (b"one", b"two", b"three"):
        writer.add(chunk)
    assert query(queue, "SELECT position FROM chunks WHERE piece = 0 ORDER BY 1") == [(0,), (1,)]
    leases.release(database, lease, "vanished")
    queue.submit_job(large_job())
    work_off(queue)
    disturbed, undisturbed = fingerprints(queue)
    assert disturbed == undisturbed
    assert_tidy(queue)


@on_sqlite
def test_a_long_wait_for_the_write_lock_is_explained(queue, settings, caplog):
    waiter = JobQueue(settings.model_copy(update={"lease_seconds": 1}))
    with waiter, ThreadPoolExecutor(1) as pool:
        with queue.database.write():
            job = pool.submit(waiter.submit_job, large_job())
            wait_until(lambda: "write lock" in caplog.text)
        assert job.result().state == "queued"


def test_a_bundle_that_runs_long_hands_the_rest_back(queue):
    batch = queue.submit_batch([recipe_job("uniform", 1200, 20, "count", s) for s in range(80)])
    lease = leases.claim(queue.database, first_due(queue), "slow", 60)
    assert len(do_bundle(queue.database, lease, 2000, print, seconds=0)) == 4
    counts = queue.catalog.batch(batch.id).counts
    assert (counts["succeeded"], counts["running"], counts["queued"]) == (1, 0, 79)
    work_off(queue)
    assert queue.catalog.batch(batch.id).state == "succeeded"
    assert_tidy(queue)


@pytest.mark.parametrize("loss", [None, "vanished"])
@pytest.mark.parametrize("has_begun", [False, True])
def test_the_jobs_of_a_bundle_that_is_taken_back_are_queued(queue, loss, has_begun):
    batch = queue.submit_batch(small_jobs(32))
    lease = leases.claim(queue.database, first_due(queue), "gone", 60)
    if has_begun:
        assert len(bundles.take_jobs(queue.database, lease)) == 2
    leases.release(queue.database, lease, loss)
    assert queue.catalog.batch(batch.id).counts["queued"] == 32
    work_off(queue)
    assert_tidy(queue)


@on_sqlite
def test_one_slow_job_does_not_leave_the_others_a_task_each(queue):
    queue.submit_batch([recipe_job("uniform", 9, 3, "min-makespan")] * 16 * 33)
    lease = leases.claim(queue.database, first_due(queue), "slow", 60)
    assert len(do_bundle(queue.database, lease, 2000, print, seconds=0)) == 8
