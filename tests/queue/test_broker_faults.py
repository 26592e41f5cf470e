"""A broker that forgets, repeats, freezes, fills up or is down."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import pytest

from pebbleplan_storage.inputs.submissions import submit
from pebbleplan_worker.broker.client import Broker
from tests.support.jobs import large_job, mixed_jobs, small_jobs
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_for_end, wait_until

pytestmark = [pytest.mark.queue, pytest.mark.full]


@contextmanager
def down(broker):
    broker.stop()
    yield
    broker.start()


@contextmanager
def out_of_memory(broker):
    broker.command("CONFIG", "SET", "maxmemory", "1")
    yield
    broker.command("CONFIG", "SET", "maxmemory", "0")


def frozen(broker):
    return broker.frozen()


@pytest.mark.parametrize("outage", [down, frozen, out_of_memory])
def test_a_job_submitted_in_an_outage_runs_after_it(
    queue, settings, broker, start_worker, ends_undisturbed, outage
):
    worker = start_worker(settings)
    wait_until(lambda: queue.health().workers)
    solvers = worker.solvers()
    with outage(broker):
        batch = queue.submit_batch(mixed_jobs())
        wait_until(lambda: "Trying again" in worker.log)
        assert queue.catalog.batch(batch.id).state == "queued"
    ends_undisturbed(batch)
    assert worker.solvers() == solvers
    assert broker.password not in worker.log


@pytest.mark.parametrize("outage", [down, frozen, out_of_memory])
def test_pieces_that_could_not_be_published_run_later(
    queue, settings, broker, start_worker, trap, ends_undisturbed, outage
):
    trap.arm("split")
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    with outage(broker):
        trap.release()
        wait_until(lambda: queue.catalog.jobs(batch=batch.id).items[0].progress.total)
        time.sleep(0.2)
    ends_undisturbed(batch)


@on_sqlite
def test_a_worker_may_start_before_its_broker(
    queue, settings, broker, start_worker, ends_undisturbed
):
    with down(broker):
        worker = start_worker(settings)
        batch = queue.submit_batch(mixed_jobs())
        wait_until(lambda: "Trying again" in worker.log)
    ends_undisturbed(batch)


def test_a_broker_restarted_empty_is_filled_again(
    queue, settings, broker, start_worker, trap, ends_undisturbed
):
    trap.arm("piece", 7)
    batch = queue.submit_batch(mixed_jobs())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    assert sum(queue.broker.lengths()) > 10
    broker.restart()
    trap.release()
    ends_undisturbed(batch)


def test_workers_keep_consuming_through_many_restarts(
    queue, settings, broker, start_worker, ends_undisturbed
):
    worker = start_worker(settings, concurrency=2)
    wait_until(lambda: len(queue.health().workers) == 2)
    solvers = worker.solvers()
    batch = queue.submit_batch(mixed_jobs())
    for pause in (0.05, 0, 0.3, 0.6, 0.1, 0.7, 0.02, 0.5):
        time.sleep(pause)
        broker.restart()
    ends_undisturbed(batch)
    assert worker.solvers() == solvers


def _twice(pushes):
    return lambda broker, tickets: pushes(broker, [*tickets] * 2)


def _send_twice(trap):
    trap.install()
    Broker._pushes = _twice(Broker._pushes)


def test_a_message_delivered_twice_is_worked_on_once(
    queue, settings, start_worker, trap, ends_undisturbed, monkeypatch
):
    monkeypatch.setattr(Broker, "_pushes", _twice(Broker._pushes))
    batch = queue.submit_batch(mixed_jobs())
    patient = settings.model_copy(update={"lease_seconds": 60})
    start_worker(patient, concurrency=3, prepare=partial(_send_twice, trap))
    ends_undisturbed(batch)
    assert len(trap.visits()) == len(set(trap.visits()))


@on_sqlite
def test_a_healthy_backlog_is_not_published_again(queue, settings, start_worker, trap):
    trap.arm("split")
    queue.submit_job(large_job())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    queue.submit_batch(small_jobs(30))
    backlog = sum(queue.broker.lengths())
    time.sleep(2 * settings.lease_seconds)
    assert sum(queue.broker.lengths()) == backlog >= 30


@on_sqlite
def test_a_lost_message_is_found_amid_other_submissions(queue, settings, start_worker):
    start_worker(settings)
    wait_for_end(queue, queue.submit_batch(small_jobs(1)).id)
    lost = submit(queue.database, small_jobs(1), as_batch=True)
    wait_until(lambda: queue.submit_batch(small_jobs(1)) and queue.catalog.ended([lost.id]))


KILLED_SUBMITTER = """
import os
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import mixed_jobs

queue = JobQueue(Settings())
queue.broker.publish = lambda tickets: os.kill(os.getpid(), 9)
queue.submit_batch(mixed_jobs())
"""


def test_a_submitter_killed_between_commit_and_publish_loses_nothing(
    queue, settings, start_worker, ends_undisturbed, pytestconfig
):
    start_worker(settings)
    wait_until(lambda: queue.health().workers)
    submitter = subprocess.run(
        [sys.executable, "-c", KILLED_SUBMITTER],
        env=os.environ | settings.as_environment(),
        cwd=pytestconfig.rootpath,
    )
    assert submitter.returncode == -signal.SIGKILL
    ends_undisturbed(*queue.catalog.batches().items)
