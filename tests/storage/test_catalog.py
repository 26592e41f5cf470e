import pytest

from pebbleplan.errors import InputError, NotFoundError
from tests.support.jobs import jobs_of, small_jobs, work_off


def seeds_by_page(queue, **filters):
    pages, cursor = [], None
    while True:
        page = queue.catalog.jobs(limit=2, cursor=cursor, **filters)
        pages.append([job.recipe.seed for job in page.items])
        if (cursor := page.next_cursor) is None:
            return pages


def test_pages_follow_each_other(queue):
    *some, last = small_jobs(5)
    batch = queue.submit_batch(some)
    queue.submit_job(last)
    queue.cancel(jobs_of(queue)[1].id)
    assert seeds_by_page(queue) == [[4, 3], [2, 1], [0]]
    assert seeds_by_page(queue, oldest_first=True) == [[0, 1], [2, 3], [4]]
    assert seeds_by_page(queue, batch=batch.id) == [[0, 1], [2, 3]]
    assert seeds_by_page(queue, batch=batch.id, state="queued") == [[0, 2], [3]]


def test_batches_come_newest_first(queue):
    ids = [queue.submit_batch(small_jobs(2)).id for _ in range(3)]
    first = queue.catalog.batches(limit=2)
    rest = queue.catalog.batches(limit=2, cursor=first.next_cursor)
    assert [batch.id for batch in first.items + rest.items] == ids[::-1]
    assert rest.next_cursor is None


def test_unknown_ids_and_cursors_are_refused(queue):
    for id in ("", "j0123", "b0123", "j\0", "\ud800"):
        with pytest.raises(NotFoundError):
            queue.catalog.find(id)
        assert queue.catalog.ended([id]) == {id}
    for cursor in ("", "-1", "9" * 30):
        with pytest.raises(InputError, match="not a cursor"):
            queue.catalog.jobs(cursor=cursor)


def test_totals_keep_the_work_of_deleted_jobs(queue):
    batch = queue.submit_batch(small_jobs(10))
    work_off(queue)
    moves = sum(job.stats["moves"] for job in jobs_of(queue))
    queue.delete(batch.id)
    totals = queue.catalog.totals()
    assert (sum(totals.jobs.values()), totals.moves, totals.durations[-1][1]) == (0, moves, 10)
