from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from pebbleplan.errors import ConflictError, InputError, LimitError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan_storage.bulk import PART_BYTES
from pebbleplan_storage.records import Document, NewJob, Rejected
from tests.support.jobs import assert_tidy, jobs_of, large_job, query, small_jobs, work_off
from tests.support.marks import on_postgresql


def test_an_upload_that_breaks_off_leaves_nothing(queue):
    def upload():
        yield from small_jobs(5000)
        raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        queue.submit_batch(upload(), key="once")
    assert jobs_of(queue) == queue.catalog.batches().items == []
    assert_tidy(queue)
    assert queue.submit_batch(small_jobs(1), key="once").total == 1


@on_postgresql
def test_a_large_batch_is_not_worked_with_plans_made_for_a_small_table(queue, database_url):
    queue.submit_batch(small_jobs(20))
    with psycopg.connect(database_url, autocommit=True) as worker:
        worker.execute("ANALYZE; PREPARE one AS SELECT * FROM jobs WHERE number = 1")
        assert "Seq Scan" in worker.execute("EXPLAIN EXECUTE one").fetchone()[0]
        queue.submit_batch(small_jobs(2000))
        assert "Index Scan" in worker.execute("EXPLAIN EXECUTE one").fetchone()[0]


def test_a_batch_is_neither_empty_nor_past_the_limit(queue, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_BATCH_JOBS", "3")
    with pytest.raises(InputError, match="empty"):
        queue.submit_batch([])
    with pytest.raises(LimitError, match="PEBBLEPLAN_MAX_BATCH_JOBS"):
        queue.submit_batch(small_jobs(4))
    assert queue.submit_batch(small_jobs(3)).total == 3


@pytest.mark.parametrize("size", [0, PART_BYTES - 1, PART_BYTES, 2 * PART_BYTES + 1])
def test_a_source_of_any_size_comes_back(queue, size):
    source = Document((b"0123456" * size)[:size], "msgpack", "upload")
    job = queue.submit_job(NewJob(source, Options()))
    assert queue.catalog.source(job.id) == source


def test_text_that_databases_refuse_is_escaped(queue):
    job = queue.submit_job(NewJob(Rejected("bad \0"), Options(), name="odd \ud800"))
    assert (job.state, job.name, job.error) == ("failed", r"odd \ud800", r"bad \x00")


def test_a_key_gives_the_same_job_and_refuses_another(queue):
    job = queue.submit_job(large_job(), key="key")
    assert queue.submit_job(large_job(), key="key") == job
    with pytest.raises(ConflictError, match=job.id):
        queue.submit_job(large_job("timed"), key="key")
    with pytest.raises(ConflictError):
        queue.submit_batch([large_job()], key="key")
    queue.delete(job.id)
    assert queue.submit_job(large_job("timed"), key="key").id != job.id


def test_racing_submissions_with_one_key_make_one_batch(queue):
    with ThreadPoolExecutor(6) as pool:
        batches = list(pool.map(lambda _: queue.submit_batch(small_jobs(50), key="k"), range(6)))
    assert len({batch.id for batch in batches}) == 1
    assert len(jobs_of(queue)) == 50


def test_small_jobs_share_tasks(queue):
    queue.submit_batch(small_jobs(10_000))
    assert query(queue, "SELECT count(*) FROM tasks") == [(50,)]


def test_a_batch_takes_its_state_from_its_jobs(queue):
    batch = queue.submit_batch([NewJob(Rejected("No."), Options()), *small_jobs(2)])
    assert (batch.state, batch.counts["failed"]) == ("queued", 1)
    bad, first, _ = jobs_of(queue)
    queue.cancel(first.id)
    work_off(queue)
    assert queue.catalog.batch(batch.id).state == "failed"
    queue.delete(bad.id)
    assert queue.catalog.batch(batch.id).state == "cancelled"
    assert queue.retry(batch.id).state == "running"
    work_off(queue)
    assert queue.catalog.batch(batch.id).state == "succeeded"
    assert_tidy(queue)


def test_a_rejected_input_fails_again_when_retried(queue):
    job = queue.submit_job(NewJob(Rejected("The line is broken."), Options()))
    assert queue.retry(job.id).error is None
    work_off(queue)
    assert queue.catalog.job(job.id).error == "The line is broken."


@pytest.mark.parametrize("kind", ["json", "msgpack"])
def test_a_broken_record_fails_with_its_place(queue, kind):
    records = [b"", b"[]", b"\x81\xa4name", b'{"name": 7}', b"\xff\xfe\0", b"[" * 10_000]
    queue.submit_batch(NewJob(Document(data, kind, "here"), Options()) for data in records)
    work_off(queue)
    assert {(job.name, job.error[:4]) for job in jobs_of(queue)} == {("here", "here")}


def test_a_succeeded_job_can_only_be_deleted(queue):
    job = queue.submit_job(large_job())
    work_off(queue)
    for action in (queue.cancel, queue.retry):
        with pytest.raises(ConflictError):
            action(job.id)
    queue.delete(job.id)
    with pytest.raises(NotFoundError):
        queue.delete(job.id)
    assert_tidy(queue)
