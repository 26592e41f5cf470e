"""Databases that earlier versions wrote. Every later version must open them whole."""

import json
import shutil
from dataclasses import replace

import psycopg
import pytest

import pebbleplan
from pebbleplan import ConflictError
from pebbleplan.modes.options import Options
from pebbleplan_storage import leases
from pebbleplan_storage.database.schema import REVISIONS
from pebbleplan_storage.records import NewJob
from tests.fixtures.freeze import FOLDER, RING, describe, placed_job
from tests.support.jobs import assert_tidy, document_job, jobs_of, query, work_off

FIXTURES = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.full] * (path.suffix == ".sql"))
    for path in sorted([*FOLDER.glob("*.db"), *FOLDER.glob("*.sql")])
]


@pytest.fixture(params=FIXTURES)
def frozen(request):
    return request.param


@pytest.fixture
def database_url(frozen, tmp_path, request):
    if frozen.suffix == ".db":
        return f"sqlite:///{shutil.copy(frozen, tmp_path)}"
    url = request.getfixturevalue("postgres").create_database()
    with psycopg.connect(url) as connection:
        connection.execute(frozen.read_text(encoding="utf-8"))
    return url


def assert_kept(old, new):
    """A later version may add keys, and change none."""
    if not isinstance(old, dict):
        assert new == old
        return
    for key, value in old.items():
        assert_kept(value, new[key])


def test_every_job_and_plan_reads_as_it_did(queue, frozen):
    lines = frozen.with_suffix(".jsonl").read_text().splitlines()
    for old, job in zip(map(json.loads, lines), jobs_of(queue), strict=True):
        if old["state"] == "running" and not frozen.name.startswith(REVISIONS[-1]):
            old["progress"]["done"] = 0  # It is split anew.
        assert_kept(old, describe(queue, job))


def test_unfinished_jobs_can_be_finished(queue):
    cancelled, *others = jobs_of(queue)
    queue.retry(cancelled.id)
    for lease in leases.current(queue.database):
        leases.release(queue.database, lease, "stopped renewing its lease")
    work_off(queue)
    for job in [cancelled, *(job for job in others if not job.ended)]:
        instance, stats = queue.instance(job.id), queue.catalog.job(job.id).stats
        expected = pebbleplan.solve(instance, job.mode, by_length=job.by_length).stats
        assert (stats["lower_bound"], stats["optimal"]) == (expected.lower_bound, True)
        if job.mode != "count":
            assert pebbleplan.check(instance, queue.plan(job.id)).moves == stats["moves"]
            assert bool(queue.plan(job.id).certificate) == (job.mode == "min-makespan")
    assert_tidy(queue)


def test_a_key_still_answers_a_repeat_and_nothing_else(queue):
    stored = jobs_of(queue)
    batch = [job for job in stored if job.batch == stored[1].batch]
    jobs = [NewJob(queue.catalog.source(job.id), Options(job.mode)) for job in batch]
    queue.delete(batch[2].id)
    assert queue.submit_batch(jobs, key="frozen").id == batch[0].batch
    other_mode = replace(jobs[0], options=Options("timed"))
    for changed in (jobs[:-1], jobs * 2, [other_mode, *jobs[1:]], [document_job(RING), *jobs[1:]]):
        with pytest.raises(ConflictError):
            queue.submit_batch(changed, key="frozen")
    assert len(jobs_of(queue)) == len(stored) - 1


@pytest.mark.parametrize("frozen", [each for each in FIXTURES if each.id != "0001"])
def test_a_key_answers_a_repeat_whose_layout_is_now_shared(queue):
    ring = next(job for job in jobs_of(queue) if job.stats and job.stats["nodes"] == 260)
    assert queue.submit_job(placed_job(RING), key="ring").id == ring.id
    with pytest.raises(ConflictError):
        queue.submit_job(placed_job(RING | {"starts": ["n0", "n2"]}), key="ring")


def test_the_feed_has_each_job_that_had_ended(queue):
    for batch in queue.catalog.batches().items:
        fed = [job.id for job in queue.endings(batch.id, limit=1000).items]
        assert sorted(fed) == [job.id for job in jobs_of(queue, batch.id) if job.ended]


def test_old_jobs_gain_their_objective_and_its_bound(queue):
    searches = {"min-makespan": "makespan", "min-sum-of-costs": "sum_of_costs"}
    columns = query(queue, "SELECT objective, objective_bound FROM jobs ORDER BY number")
    for job, (objective, bound) in zip(jobs_of(queue), columns, strict=True):
        assert objective == ("length" if job.by_length else searches.get(job.mode, "moves"))
        assert bound == (job.stats and job.stats[objective])
