"""Who gets the next free worker."""

import pytest

from pebbleplan_storage.records import Filing
from pebbleplan_storage.tasks import BANDS
from pebbleplan_worker.broker.turns import TASKS_BETWEEN_TURNS, Turns
from pebbleplan_worker.processes.runner import TaskRunner
from tests.support.jobs import assert_tidy, first_due, jobs_of, large_job, query, small_jobs
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue


def submit(queue, jobs, priority):
    return queue.submit_batch(jobs, filing=Filing(priority=priority)).id


@on_sqlite
def test_all_of_a_more_urgent_batch_goes_first(queue, settings, start_worker):
    jobs = [large_job(), *small_jobs(20)]
    batches = [submit(queue, jobs, priority) for priority in ("low", "normal", "high")]
    start_worker(settings.model_copy(update={"lease_seconds": 3600}))
    wait_for_end(queue, batches[0])
    ends = sorted(jobs_of(queue), key=lambda job: job.finished_at)
    assert [job.batch for job in ends] == [batch for batch in batches[::-1] for _ in jobs]


@on_sqlite
def test_a_low_job_ends_although_high_ones_never_run_out(queue, settings, start_worker):
    for _ in range(6):
        submit(queue, small_jobs(31), "high")
    low = submit(queue, small_jobs(1), "low")
    start_worker(settings)

    def has_ended():
        for _ in range((200 - queue.depth()) // 31):
            submit(queue, small_jobs(31), "high")
        return queue.catalog.batch(low).ended

    wait_until(has_ended)
    assert queue.catalog.totals().jobs["succeeded"] > 2 * TASKS_BETWEEN_TURNS
    assert queue.depth() > 0


def test_only_a_task_that_was_passed_over_has_a_turn(queue):
    submit(queue, small_jobs(30), "high")
    submit(queue, small_jobs(2), "low")
    turns, runner, given = Turns(queue.database, 0), TaskRunner(queue, "test"), []
    for _ in range(2 * TASKS_BETWEEN_TURNS):
        runner.run(first_due(queue))
        given.append(turns.after_task())
    assert given == [[]] * (2 * TASKS_BETWEEN_TURNS - 1) + [[31]]


@on_sqlite
def test_a_retry_keeps_the_priority_unless_it_gives_one(queue):
    batch = submit(queue, small_jobs(1), "low")
    for given, kept in [(None, "low"), ("high", "high"), (None, "high")]:
        queue.cancel(batch)
        assert_tidy(queue)
        queue.retry(batch, priority=given)
        assert query(queue, "SELECT priority FROM tasks") == [(BANDS[kept][0],)]
