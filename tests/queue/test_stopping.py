"""A cancel or PEBBLEPLAN_MAX_JOB_SECONDS frees the worker, whatever it is in the middle of."""

import time
from contextlib import contextmanager
from functools import partial

import pytest

from pebbleplan.modes.table import MODES
from pebbleplan_storage.results import splits
from pebbleplan_worker.tasks import bundle
from tests.support.jobs import (
    assert_tidy,
    jobs_of,
    large_job,
    query,
    recipe_job,
    small_jobs,
    work_off,
)
from tests.support.marks import on_sqlite
from tests.support.waiting import is_gone, wait_for_end

pytestmark = pytest.mark.queue


def _hang_on_third_job(trap):
    """It holds the GIL and heeds no signal, as in a parser."""
    working_on = bundle.working_on

    @contextmanager
    def hanging(job):
        with working_on(job):
            if job.endswith("-03"):
                trap.visit("hang")
                sum(range(10**13))
            yield

    bundle.working_on = hanging


def limited(settings, seconds):
    return settings.model_copy(update={"max_job_seconds": seconds})


@pytest.mark.parametrize("action", ["cancel", "delete", "limit"])
def test_a_job_that_hangs_is_stopped_at_no_cost_to_its_bundle(
    queue, settings, start_worker, trap, action
):
    trap.arm("hang")
    batch = queue.submit_batch([recipe_job("uniform", 30, 9, mode) for mode in MODES] * 16)
    settings = limited(settings, 2) if action == "limit" else settings
    worker = start_worker(settings, prepare=partial(_hang_on_third_job, trap))
    solver, hung = trap.caught(), jobs_of(queue)[2]
    trap.release()
    if action != "limit":
        getattr(queue, action)(hung.id)
    assert wait_for_end(queue, batch.id).counts["succeeded"] == batch.total - 1
    if action == "limit":
        assert "PEBBLEPLAN_MAX_JOB_SECONDS, which is 2" in queue.catalog.job(hung.id).error
    assert is_gone(solver)
    assert "WARNING" not in worker.log  # As a lost attempt would give.
    assert_tidy(queue)


@on_sqlite
@pytest.mark.parametrize(("stage", "piece"), [("split", 0), ("piece", 7), ("merge", 0)])
@pytest.mark.parametrize("action", ["cancel", pytest.param("limit", marks=pytest.mark.full)])
def test_a_split_job_is_stopped_in_any_stage(
    queue, settings, start_worker, trap, action, stage, piece
):
    trap.arm(stage, piece)
    job = queue.submit_job(large_job())
    start_worker(limited(settings, 3 if action == "limit" else None), prepare=trap.install)
    trap.caught()
    if action == "cancel":
        queue.cancel(job.id)
    assert wait_for_end(queue, queue.submit_batch(small_jobs(1)).id).state == "succeeded"
    assert queue.catalog.job(job.id).state == ("cancelled" if action == "cancel" else "failed")
    assert_tidy(queue)


@pytest.mark.parametrize("settings", [{"max_job_seconds": 0.5}], indirect=True)
def test_the_limit_adds_up_short_pieces_and_starts_afresh_on_a_retry(queue, monkeypatch):
    finish = splits.PieceWriter.finish
    job = queue.submit_job(large_job())
    with monkeypatch.context() as patch:
        patch.setattr(splits.PieceWriter, "finish", lambda *all: time.sleep(0.1) or finish(*all))
        work_off(queue)
    assert "MAX_JOB_SECONDS" in queue.catalog.job(job.id).error
    assert_tidy(queue)
    queue.retry(job.id)
    assert query(queue, "SELECT seconds_spent FROM jobs") == [(None,)]


@on_sqlite
@pytest.mark.full
def test_waiting_for_a_worker_does_not_count(queue, settings, start_worker, trap):
    trap.arm("piece", 2)
    job = queue.submit_job(large_job())
    first = start_worker(limited(settings, 4), prepare=trap.install)
    trap.caught()
    first.terminate()
    time.sleep(4)
    start_worker(limited(settings, 4))
    assert wait_for_end(queue, job.id).state == "succeeded"
