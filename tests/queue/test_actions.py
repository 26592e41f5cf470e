"""Cancel, retry and delete, while workers are at it."""

import random
import time
from contextlib import suppress

import pytest

from pebbleplan.errors import ConflictError
from tests.support.jobs import (
    assert_tidy,
    fingerprint,
    jobs_of,
    large_job,
    mixed_jobs,
    small_jobs,
)
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue


@pytest.mark.parametrize(("stage", "piece"), [("split", 0), ("piece", 7), ("merge", 0)])
@pytest.mark.parametrize(("action", "left"), [("cancel", ["cancelled"]), ("delete", [])])
def test_a_job_stopped_just_before_a_write_leaves_no_rows(
    queue, settings, start_worker, trap, action, left, stage, piece
):
    trap.arm(stage, piece)
    job = queue.submit_job(large_job())
    worker = start_worker(settings, prepare=trap.install)
    trap.caught()
    getattr(queue, action)(job.id)
    trap.release()
    wait_until(lambda: "cancelled or taken over" in worker.log)
    assert [job.state for job in jobs_of(queue)] == left
    assert_tidy(queue)


@pytest.mark.full
def test_actions_that_race_with_merges_leave_no_rows(queue, settings, start_worker, undisturbed):
    chance = random.Random(1)
    worker = start_worker(settings, concurrency=2)
    for action in [queue.cancel, queue.delete] * 8:
        job = queue.submit_job(large_job())
        while queue.catalog.job(job.id).progress.done < 36_000:
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.02))
        with suppress(ConflictError):
            action(job.id)
    assert worker.terminate() == 0
    for job in jobs_of(queue):
        assert job.state == "cancelled" or fingerprint(queue, job) == undisturbed[0]
    assert_tidy(queue)
    assert "Traceback" not in worker.log


def test_a_cancelled_job_spares_those_that_share_its_message(
    queue, settings, start_worker, trap, ends_undisturbed
):
    trap.arm("split")
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    cancelled = queue.cancel(jobs_of(queue)[0].id)
    trap.release()
    batch = wait_for_end(queue, batch.id)
    assert (batch.state, batch.counts["succeeded"]) == ("cancelled", batch.total - 1)
    queue.retry(cancelled.id)
    ends_undisturbed(batch)


def test_a_retry_ignores_the_attempt_before_it(
    queue, settings, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, concurrency=2, prepare=trap.install)
    trap.caught()
    queue.cancel(batch.id)
    queue.retry(batch.id)
    trap.release()
    ends_undisturbed(batch)


def test_a_cancelled_batch_stays_so_although_its_messages_arrive(queue, settings, start_worker):
    batch = queue.submit_batch(small_jobs(20))
    queue.cancel(batch.id)
    start_worker(settings)
    wait_until(lambda: sum(queue.broker.lengths()) == 0)
    wait_for_end(queue, queue.submit_job(large_job()).id)
    assert queue.catalog.batch(batch.id).counts["cancelled"] == 20
    assert_tidy(queue)
