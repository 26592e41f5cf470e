"""Retrying a search for a proof. Whatever happens, its result only ever gets better."""

import pytest

import pebbleplan
from pebbleplan.errors import ConflictError, InputError
from pebbleplan_storage import leases
from pebbleplan_storage.results import bundles
from tests.support.jobs import (
    assert_tidy,
    document_job,
    execute,
    fingerprint,
    first_due,
    jobs_of,
    query,
    small_jobs,
    work_off,
)
from tests.support.marks import on_sqlite


def hurried():
    tree = pebbleplan.generate("uniform", 1000, 300, 0)
    record = {key: getattr(tree, key).tolist() for key in ("edges", "starts", "targets")}
    return document_job(record, mode="min-makespan", time_limit=0)


@pytest.fixture
def unproven(queue):
    queue.submit_batch([hurried(), *small_jobs(1)])
    work_off(queue)
    job = jobs_of(queue)[0]
    assert not job.stats["optimal"]
    return job


def stored(queue):
    return query(queue, "SELECT time_limit, version FROM jobs WHERE number = 1")[0]


def test_a_better_result_replaces_the_old_one_only_once_it_is_stored(queue, unproven):
    assert queue.retry(unproven.batch, unproven=True, time_limit=600).counts["queued"] == 1
    assert queue.catalog.job(unproven.id).stats == unproven.stats
    instance, begun = queue.instance(unproven.id), queue.plan(unproven.id)
    assert (
        pebbleplan.check(instance, queue.plan(unproven.id)).makespan == unproven.stats["makespan"]
    )
    work_off(queue)
    stats = queue.catalog.job(unproven.id).stats
    assert stats["optimal"] and stats["makespan"] < unproven.stats["makespan"]
    assert pebbleplan.check(instance, queue.plan(unproven.id)).makespan == stats["makespan"]
    assert stored(queue) == (600, pebbleplan.__version__)
    assert [job.id for job in queue.endings(unproven.batch).items].count(unproven.id) == 2
    with pytest.raises(ConflictError, match="replaced the plan"):
        begun.collect()
    with pytest.raises(ConflictError, match="no search that ended without a proof"):
        queue.retry(unproven.batch, unproven=True)
    assert_tidy(queue)


def _begin(queue):
    lease = leases.claim(queue.database, first_due(queue), "doomed", 60)
    bundles.take_jobs(queue.database, lease)
    return lease


def cancel_at_once(queue, job):
    queue.cancel(job.batch)


def cancel_midway(queue, job):
    _begin(queue)
    queue.cancel(job.id)


def fail(queue, _):
    execute(queue, "UPDATE sources SET data = substr(data, 1, 9)")


def crash(queue, _):
    for _ in range(leases.MAX_LOSSES):
        leases.release(queue.database, _begin(queue), "vanished")


def do_no_better(queue, _):
    execute(queue, "UPDATE jobs SET next_time_limit = 0")


@pytest.mark.parametrize("mishap", [cancel_at_once, cancel_midway, fail, crash, do_no_better])
def test_the_old_result_stands(queue, unproven, mishap):
    execute(queue, "UPDATE jobs SET version = 'older'")
    before = fingerprint(queue, unproven)
    queue.retry(unproven.id, unproven=True, time_limit=600)
    mishap(queue, unproven)
    work_off(queue)
    job = queue.catalog.job(unproven.id)
    assert (fingerprint(queue, job), job.stats, job.error) == (before, unproven.stats, None)
    assert stored(queue) == (0, "older")
    assert queue.endings(job.batch).items[2:] == [job]
    assert_tidy(queue)


@on_sqlite
def test_a_plain_retry_gives_its_time_limit_to_the_searches_alone(queue):
    batch = queue.cancel(queue.submit_batch([hurried(), *small_jobs(1)]).id)
    for id, limit, cause in [(batch.id, -1, "0 or more"), (jobs_of(queue)[1].id, 5, "no search")]:
        with pytest.raises(InputError, match=cause):
            queue.retry(id, time_limit=limit)
    queue.retry(batch.id, time_limit=600)
    assert query(queue, "SELECT time_limit FROM jobs ORDER BY number") == [(600,), (None,)]
