"""The broker and workers that `run` starts for itself."""

import os
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import pebbleplan
from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.processes import consumer
from pebbleplan_worker.stack import BatchStack, serve_queue
from tests.support.jobs import (
    assert_tidy,
    fingerprint,
    fingerprints,
    jobs_of,
    mixed_jobs,
    query,
    recipe_job,
    small_jobs,
)
from tests.support.marks import on_sqlite
from tests.support.waiting import is_gone, wait_for_end, wait_until

pytestmark = pytest.mark.queue


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(home=tmp_path, database_url=database_url, piece_moves=2000, lease_seconds=1.5)


@contextmanager
def resumed(settings, batch):
    command = [sys.executable, "-m", "pebbleplan_api", "run", "--resume", batch.id, "--workers=1"]
    environment = os.environ | settings.as_environment()
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as run:
        try:
            yield run
        finally:
            if run.poll() is None:
                run.kill()


def embedded_server(ancestor):
    """The latest, as the services that other tests share have theirs too."""
    children = ancestor.children(recursive=True)
    servers = (each for each in children if each.name() in ("valkey-server", "redis-server"))
    return max(servers, key=psutil.Process.create_time)


def stored_chunks(queue):
    """Each with something that would change if it were written again."""
    version = "rowid" if queue.database.address.startswith("sqlite") else "xmin"
    return set(query(queue, f"SELECT job, piece, position, {version} FROM chunks"))


@pytest.mark.full
def test_a_killed_run_leaves_nothing_behind_and_is_finished_later(queue, settings, undisturbed):
    batch = queue.submit_batch([recipe_job("corridor", 1400, 700), *mixed_jobs()])
    with resumed(settings, batch) as run:
        wait_until(lambda: query(queue, "SELECT 1 FROM jobs WHERE progress_done > 0 AND split > 0"))
        helpers, folder = run.children(recursive=True), Path(embedded_server(run).cwd())
        run.kill()
    wait_until(lambda: all(is_gone(helper.pid) for helper in helpers))
    assert not folder.exists()
    assert not queue.catalog.batch(batch.id).ended
    stored = stored_chunks(queue)
    with resumed(settings, batch) as run:
        assert run.wait() == 0
    assert stored < stored_chunks(queue)
    corridor, *others = jobs_of(queue)
    assert pebbleplan.check(queue.instance(corridor.id), queue.plan(corridor.id)).optimal
    assert [fingerprint(queue, job) for job in others] == undisturbed
    assert_tidy(queue)


@on_sqlite
def test_two_runs_keep_to_their_own_batches(queue, undisturbed):
    first, second, unattended = (queue.submit_batch(mixed_jobs()) for _ in range(3))
    with BatchStack(queue, 1, queue.catalog.options(first.id)) as one:
        with BatchStack(queue, 1, queue.catalog.options(second.id)) as other:
            one.work_on(first.id)
            other.work_on(second.id)
            wait_for_end(queue, second.id)
        wait_for_end(queue, first.id)
    assert fingerprints(queue, first.id) == fingerprints(queue, second.id) == undisturbed
    assert queue.catalog.batch(unattended.id).state == "queued"


@on_sqlite
@pytest.mark.full
def test_the_embedded_broker_is_private_and_comes_back(queue, settings, start_worker):
    with serve_queue(queue, workers=0):
        server = embedded_server(psutil.Process())
        assert server.net_connections("inet") == []
        assert stat.S_IMODE(Path(server.cwd()).stat().st_mode) == 0o700
        worker = start_worker(settings)
        wait_until(lambda: queue.health().workers)
        server.send_signal(signal.SIGKILL)
        assert wait_for_end(queue, queue.submit_batch(small_jobs(3)).id).state == "succeeded"
        worker.terminate()
    assert not queue.health().broker


@on_sqlite
def test_a_broker_folder_that_others_can_enter_is_refused(queue):
    with serve_queue(queue, workers=0):
        folder = Path(embedded_server(psutil.Process()).cwd())
    folder.chmod(0o755)
    try:
        with pytest.raises(UnavailableError, match="open to other users"), serve_queue(queue, 0):
            pass
    finally:
        folder.rmdir()


def _break_the_consumer():
    consumer._celery_worker = None


@on_sqlite
def test_a_worker_whose_processes_cannot_run_gives_up(settings, broker, start_worker):
    settings = settings.model_copy(update={"broker_url": broker.url})
    worker = start_worker(settings, prepare=_break_the_consumer)
    wait_until(lambda: is_gone(worker.pid))
    assert "keep failing" in worker.log


@on_sqlite
@pytest.mark.full
def test_a_run_replaces_a_killed_supervisor_and_tells_it_the_batch(queue, settings):
    batch = queue.submit_batch([recipe_job("corridor", 1000, 500)])
    unattended = queue.submit_job(recipe_job("path", 5, 2))
    with resumed(settings, batch) as run:
        wait_until(lambda: jobs_of(queue)[0].progress.done)
        wrapper = embedded_server(run).parent()
        next(child for child in run.children() if child != wrapper).kill()
        assert run.wait() == 0
    assert queue.catalog.job(unattended.id).state == "queued"
