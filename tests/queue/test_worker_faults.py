"""Workers that are killed, stopped, frozen or slow."""

import os
import signal
import time
from contextlib import ExitStack
from functools import partial

import psutil
import pytest

from pebbleplan_storage import leases
from pebbleplan_storage.leases import MAX_LOSSES
from pebbleplan_storage.results import splits
from pebbleplan_worker.tasks import bundle
from tests.queue.traps import Visit
from tests.support.jobs import (
    assert_tidy,
    fingerprint,
    jobs_of,
    large_job,
    mixed_jobs,
    query,
)
from tests.support.marks import on_sqlite
from tests.support.waiting import is_gone, wait_for_end, wait_until

pytestmark = [pytest.mark.queue, pytest.mark.full]

STAGES = [("split", 0), ("piece", 7), ("merge", 0)]


def finished_pieces(queue):
    rows = query(queue, "SELECT job, piece FROM pieces WHERE receipt IS NOT NULL")
    return {Visit("piece", *row) for row in rows}


def freeze(queue, pids):
    """Holding SQLite's only lock meanwhile, so that they are not killed for holding it."""
    with queue.database.write():
        for process in map(psutil.Process, pids):
            process.suspend()
            wait_until(lambda: process.status() == psutil.STATUS_STOPPED)  # noqa: B023


@pytest.mark.parametrize(("stage", "piece"), STAGES)
@pytest.mark.parametrize("victim", ["solving process", "whole worker"])
def test_a_kill_loses_and_repeats_nothing(
    queue, settings, start_worker, trap, ends_undisturbed, victim, stage, piece
):
    trap.arm(stage, piece)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, prepare=trap.install)
    solver = trap.caught()
    finished, earlier = finished_pieces(queue), len(trap.visits())
    assert finished or stage == "split"
    if victim == "whole worker":
        start_worker(settings, prepare=trap.install)
        wait_until(lambda: len(queue.health().workers) == 2)
        worker.kill()
    else:
        os.kill(solver, signal.SIGKILL)
    ends_undisturbed(batch)
    assert not finished & set(trap.visits()[earlier:])


@on_sqlite
def test_a_claim_that_arrives_after_it_was_given_up_strands_nothing(
    queue, settings, start_worker, trap
):
    """A claim travels with its commit, so a link that heals can deliver it after its repeat."""
    trap.arm("merge")
    job = queue.submit_job(large_job())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    (lease,) = leases.current(queue.database)
    assert leases.claim(queue.database, lease.task, lease.owner, settings.lease_seconds)
    trap.release()
    assert wait_for_end(queue, job.id).state == "succeeded"
    assert_tidy(queue)


def test_work_resumes_within_two_leases(queue, settings, start_worker, trap):
    settings = settings.model_copy(update={"lease_seconds": 6})
    trap.arm("merge")
    queue.submit_job(large_job())
    doomed = start_worker(settings, prepare=trap.install)
    trap.caught()
    start_worker(settings, prepare=trap.install)
    wait_until(lambda: len(queue.health().workers) == 2)
    doomed.kill()
    killed = time.monotonic()
    wait_until(lambda: trap.visits().count(Visit("merge", 1, 0)) == 2)
    assert time.monotonic() - killed < 2 * settings.lease_seconds


@on_sqlite
def test_solving_processes_end_with_their_supervisor(
    queue, settings, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, prepare=trap.install)
    solver = trap.caught()
    os.kill(worker.pid, signal.SIGKILL)
    wait_until(lambda: is_gone(solver))
    start_worker(settings)
    ends_undisturbed(batch)


def test_sigterm_hands_the_work_back_at_once(queue, settings, start_worker, trap, ends_undisturbed):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    worker = start_worker(settings, prepare=trap.install)
    solver = trap.caught()
    assert worker.terminate() == 0
    assert is_gone(solver)
    assert "Traceback" not in worker.log
    assert query(queue, "SELECT * FROM tasks WHERE owner IS NOT NULL OR losses > 0") == []
    start_worker(settings)
    ends_undisturbed(batch)


@pytest.mark.parametrize(("stage", "piece"), STAGES)
def test_a_worker_that_wakes_after_its_lease_writes_nothing(
    queue, settings, start_worker, trap, ends_undisturbed, stage, piece
):
    trap.arm(stage, piece)
    batch = queue.submit_batch(mixed_jobs())
    sleeper = start_worker(settings, prepare=trap.install)
    freeze(queue, [sleeper.pid, trap.caught()])
    start_worker(settings)
    wait_for_end(queue, batch.id)
    jobs = jobs_of(queue)
    trap.release()
    sleeper.signal_all(signal.SIGCONT)
    wait_until(lambda: "cancelled or taken over" in sleeper.log)
    assert jobs_of(queue) == jobs
    ends_undisturbed(batch)


def test_a_frozen_solving_process_loses_its_lease(
    queue, settings, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, concurrency=2, prepare=trap.install)
    freeze(queue, [trap.caught()])
    ends_undisturbed(batch)


def _visit_between_statements(trap):
    def visit(connection, _):
        connection.exec_driver_sql("SELECT 1").close()  # This sends what takes the locks.
        trap.visit("write")

    splits.insert_chunks = visit


def _visit_within_a_statement(trap):
    def visit(connection, _):
        connection.exec_driver_sql("SELECT 1").close()
        with ExitStack() as stack:
            if connection.dialect.name == "postgresql":
                cursor = connection.connection.driver_connection.cursor()
                stack.enter_context(cursor.copy("COPY chunks FROM STDIN"))
            trap.visit("write")

    splits.insert_chunks = visit


@pytest.mark.parametrize("visit", [_visit_between_statements, _visit_within_a_statement])
def test_a_worker_frozen_within_a_transaction_is_cut_off(
    queue, settings, start_worker, trap, ends_undisturbed, visit
):
    trap.arm("write")
    batch = queue.submit_batch(mixed_jobs())
    sleeper = start_worker(settings, prepare=partial(visit, trap))
    trap.caught()
    sleeper.signal_all(signal.SIGSTOP)
    start_worker(settings)
    ends_undisturbed(batch)


def test_a_piece_that_takes_many_leases_runs_once(
    queue, settings, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    slow = trap.visits()[-1]
    start_worker(settings, prepare=trap.install)
    time.sleep(4 * settings.lease_seconds)
    trap.release()
    ends_undisturbed(batch)
    assert trap.visits().count(slow) == 1


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _run_out_of_memory():
    raise MemoryError


def _poison_third_job(trap, strike):
    """At a step that every job takes, whether it is solved alone or with others."""
    original = bundle._with_expectation

    def poisoned(job, *rest):
        if job.number == 3:
            trap.visit("poison")
            strike()
        return original(job, *rest)

    bundle._with_expectation = poisoned


@pytest.mark.parametrize(
    ("strike", "cause"), [(_die, "killed by signal 9"), (_run_out_of_memory, "MemoryError")]
)
def test_a_job_that_kills_every_worker_fails_alone(
    queue, settings, start_worker, trap, undisturbed, strike, cause
):
    batch = queue.submit_batch(mixed_jobs())
    assert query(queue, "SELECT * FROM tasks WHERE first_job < 3 AND last_job > 3")
    start_worker(settings, prepare=partial(_poison_third_job, trap, strike))
    wait_for_end(queue, batch.id)
    jobs = jobs_of(queue)
    poison = jobs.pop(2)
    assert poison.state == "failed"
    assert cause in poison.error
    assert len(trap.visits()) <= 1 + MAX_LOSSES
    assert [fingerprint(queue, job) for job in jobs] == undisturbed[:2] + undisturbed[3:]
    assert_tidy(queue)


def _poison_a_piece():
    finish = splits.PieceWriter.finish
    splits.PieceWriter.finish = lambda own, *rest: (
        _die() if own._lease.piece == 7 else finish(own, *rest)
    )


def test_a_piece_that_kills_every_worker_fails_its_job(queue, settings, start_worker):
    start_worker(settings, concurrency=2, prepare=_poison_a_piece)
    job = wait_for_end(queue, queue.submit_job(large_job()).id)
    assert f"died in each of {MAX_LOSSES} attempts" in job.error
    assert_tidy(queue)
