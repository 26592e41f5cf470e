"""Deleting by age, the limit on queued jobs, and the limit on names."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from pebbleplan.errors import InputError, QueueFullError
from pebbleplan.modes.options import Options
from pebbleplan_storage.records import Deleted, Document, NewJob
from pebbleplan_storage.tables import batches, endings, jobs
from pebbleplan_worker.job_queue import JobQueue
from tests.fixtures.freeze import FOLDER
from tests.support.jobs import assert_tidy, document_job, jobs_of, query, small_jobs, work_off
from tests.support.marks import on_sqlite
from tests.support.service import DEPOT


def turn_back(queue, days):
    """Make all that is stored so many days old."""
    then = datetime.now(UTC) - timedelta(days=days)
    with queue.database.write() as connection:
        connection.execute(update(batches).values(created_at=then))
        connection.execute(update(jobs).values(created_at=then))
        for table in (jobs, endings):
            is_later = table.c.finished_at > then
            connection.execute(update(table).where(is_later).values(finished_at=then))


def size_of(queue, folder):
    if queue.database.address.startswith("sqlite"):
        return sum(path.stat().st_size for path in folder.glob("*.db*"))
    return query(queue, "SELECT pg_database_size(current_database())")[0][0]


def store_megabytes(queue, count):
    batch = queue.submit_batch(
        NewJob(Document(os.urandom(1 << 20), "msgpack", "noise"), Options()) for _ in range(count)
    )
    return queue.cancel(batch.id)


def test_only_what_had_ended_by_then_is_deleted(queue):
    queue.submit_batch(small_jobs(3))
    queue.submit_job(document_job(DEPOT))
    work_off(queue)
    ends_late, waiting = (queue.submit_batch(small_jobs(2)) for _ in range(2))
    for batch in (ends_late, waiting):
        queue.cancel(jobs_of(queue, batch.id)[0].id)
    turn_back(queue, 10)
    queue.cancel(ends_late.id)
    assert queue.delete_older(10.5) == Deleted(batches=0, jobs=0)
    assert queue.delete_older(9.5) == Deleted(batches=1, jobs=4)
    assert {job.batch for job in jobs_of(queue)} == {ends_late.id, waiting.id}
    work_off(queue)
    assert_tidy(queue)


@on_sqlite
@pytest.mark.parametrize("days", [-1, float("nan"), float("inf")])
def test_an_age_must_be_a_number_of_days(queue, days):
    with pytest.raises(InputError, match="Give a number"):
        queue.delete_older(days)


def assert_gives_space_back(queue, folder):
    store_megabytes(queue, 12)
    turn_back(queue, 2)
    recent = store_megabytes(queue, 1)
    before = size_of(queue, folder)
    queue.delete_older(1)
    assert size_of(queue, folder) < before - (11 << 20)
    assert len(queue.catalog.source(jobs_of(queue, recent.id)[0].id).data) == 1 << 20


def test_the_space_is_given_back(queue, tmp_path):
    assert_gives_space_back(queue, tmp_path)


@on_sqlite
def test_the_space_of_a_file_from_schema_0001_is_given_back(settings, tmp_path):
    shutil.copy(FOLDER / "0001.db", tmp_path / "pebbleplan.db")
    with JobQueue(settings) as queue:
        assert_gives_space_back(queue, tmp_path)


@pytest.mark.parametrize("settings", [{"max_queued_jobs": 25}], indirect=True)
def test_racing_submissions_cannot_overfill_the_queue(queue):
    def submit(key):
        with suppress(QueueFullError):
            return queue.submit_batch(small_jobs(10), key=str(key))

    with ThreadPoolExecutor(6) as pool:
        accepted = dict(filter(lambda pair: pair[1], enumerate(pool.map(submit, range(6)))))
    assert (len(accepted), len(jobs_of(queue))) == (2, 20)
    assert all(submit(key).id == batch.id for key, batch in accepted.items())


@on_sqlite
def test_a_long_name_that_only_a_worker_meets_is_cut(queue):
    queue.submit_batch([document_job(DEPOT | {"name": "x" * 100_000})])
    work_off(queue)
    assert [(job.state, job.name) for job in jobs_of(queue)] == [("succeeded", "x" * 4095 + "…")]
