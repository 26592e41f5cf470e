"""The feed of a batch's ended jobs misses none and repeats none."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pebbleplan.errors import InputError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan_storage.records import NewJob, Rejected
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.processes.runner import TaskRunner
from tests.support.jobs import document_job, jobs_of, large_job, query, small_jobs, work_off
from tests.support.marks import on_sqlite
from tests.support.service import CUT_OFF


def test_each_kind_of_ending_comes_once_as_it_was(queue):
    rejected = NewJob(Rejected("No good."), Options())
    batch = queue.submit_batch([large_job(), document_job(CUT_OFF), rejected, *small_jobs(2)]).id
    split, failing, refused, cancelled, small = (job.id for job in jobs_of(queue))
    queue.cancel(cancelled)
    early = queue.endings(batch)
    work_off(queue)
    queue.retry(cancelled)
    assert not queue.endings(batch).is_complete
    work_off(queue)
    feed = queue.endings(batch)
    assert [(job.id, job.state, bool(job.stats)) for job in feed.items] == [
        (refused, "failed", False),
        (cancelled, "cancelled", False),
        (failing, "failed", False),
        (small, "succeeded", True),
        (split, "succeeded", True),
        (cancelled, "succeeded", True),
    ]
    assert (early.is_complete, feed.is_complete) == (False, True)
    with JobQueue(queue.settings) as restarted:
        assert restarted.endings(batch, early.next_cursor).items == feed.items[2:]
    assert queue.endings(batch, feed.cursors[3], limit=1).items == feed.items[4:5]


def test_a_reader_misses_nothing_while_workers_commit_out_of_order(queue):
    batch = queue.submit_batch(small_jobs(160)).id
    tasks = [task for (task,) in query(queue, "SELECT number FROM tasks ORDER BY number DESC")]
    seen, page = [], queue.endings(batch)
    with ThreadPoolExecutor(4) as pool:
        done = pool.map(lambda task: TaskRunner(queue, f"worker {task}").run(task), tasks)
        while not page.is_complete:
            page = queue.endings(batch, page.next_cursor, limit=7)
            seen += page.items
        list(done)
    assert seen != sorted(seen, key=lambda job: job.id) == jobs_of(queue)


def test_a_deleted_job_leaves_the_feed_and_the_cursors_stay(queue):
    batch = queue.submit_batch(small_jobs(3)).id
    first, second, third = jobs_of(queue)
    queue.cancel(first.id)
    queue.cancel(second.id)
    cursor = queue.endings(batch).next_cursor
    queue.delete(second.id)
    assert queue.feed_lengths([batch, "b0"]) == {batch: int(cursor)}
    work_off(queue)
    assert [job.id for job in queue.endings(batch, cursor).items] == [third.id]
    assert [job.id for job in queue.endings(batch).items] == [first.id, third.id]
    assert queue.feed_lengths([batch]) == {}
    queue.delete(batch)
    assert query(queue, "SELECT * FROM endings") == []
    with pytest.raises(NotFoundError):
        queue.endings(batch)


@on_sqlite
@pytest.mark.parametrize("cursor", ["x", "-1", "1"])
def test_a_cursor_must_be_one_of_this_feed(queue, cursor):
    with pytest.raises(InputError, match="not a cursor of batch"):
        queue.endings(queue.submit_batch(small_jobs(1)).id, cursor)
