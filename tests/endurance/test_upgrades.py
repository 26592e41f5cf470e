"""Processes that are left running while the database is migrated."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest

from pebbleplan_storage import leases
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.tables import metadata
from tests.queue.traps import Trap
from tests.support.jobs import (
    assert_tidy,
    document_job,
    execute,
    first_due,
    jobs_of,
    large_job,
    query,
    recipe_job,
    small_jobs,
    work_off,
)
from tests.support.marks import on_postgresql, on_sqlite
from tests.support.released import FIRST, RELEASES, SECOND
from tests.support.service import DEPOT, running_service
from tests.support.waiting import wait_until

FUTURE = "UPDATE pebbleplan_version SET version_num = 'future'"

# Claims a task, and once it is told to, tries each thing that a worker or a service does with one.
HOLDER = """
from pebbleplan.errors import UnavailableError
from pebbleplan_storage import actions, leases
from pebbleplan_storage.database import Database
from pebbleplan_storage.settings import load_settings

database = Database(load_settings())
lease = leases.claim(database, 1, "old", 3600)
(job,) = leases.job_ids(database, lease)
print(lease.attempt, flush=True)
input()
for action in (
    lambda: leases.fenced(database, lease, last=True).__enter__(),
    lambda: leases.release(database, lease, "died"),
    lambda: leases.claim(database, 1, "old", 3600),
    lambda: actions.cancel(database, job),
    lambda: actions.remove(database, job),
):
    try:
        action()
    except UnavailableError:
        print("refused")
"""


def everything(queue):
    return {
        name: sorted(query(queue, f"SELECT * FROM {name}"), key=repr) for name in metadata.tables
    }


@contextmanager
def old_worker(release, settings, log):
    command = release.command("worker", "--concurrency", 1)
    environment = release.environment(**settings.as_environment())
    with log.open("w") as file, subprocess.Popen(command, env=environment, stderr=file) as process:
        try:
            yield
        finally:
            process.send_signal(signal.SIGTERM)


@pytest.mark.full
@pytest.mark.parametrize(
    ("release", "database_url"),
    [(FIRST, "sqlite"), (SECOND, "postgresql")],
    indirect=["database_url"],
    ids=str,
)
def test_a_forgotten_worker_of_a_release_takes_nothing(release, queue, settings, tmp_path):
    (depot := tmp_path / "depot.json").write_text(json.dumps(DEPOT))
    log = tmp_path / "old.log"
    with old_worker(release, settings, log):
        solved = release.run("run", depot, "--workers", 0, **settings.as_environment())
        assert solved.returncode == 0, solved.stderr

        queue.submit_batch([document_job(DEPOT, mode="min-sum-of-costs"), *small_jobs(2)])
        before = everything(queue)
        wait_until(lambda: "attempt" in log.read_text(), "the old worker to be refused")
        assert everything(queue) == before
        assert queue.broker.workers() == []
        work_off(queue)
    assert [job.state for job in jobs_of(queue)] == ["succeeded"] * 4
    assert_tidy(queue)


@pytest.mark.full
@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_task_that_a_release_holds_is_taken_from_it(release, queue, settings, tmp_path):
    (depot := tmp_path / "depot.json").write_text(json.dumps(DEPOT))
    variables = settings.as_environment()
    assert release.run("submit", depot, **variables).returncode == 0
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [release.command()[0], "-c", HOLDER]
    with subprocess.Popen(command, env=release.environment(**variables), **pipes) as holder:
        assert holder.stdout.readline() == "1\n"
        before = everything(queue)
        assert holder.communicate("\n")[0].split() == ["refused"] * 5
    assert everything(queue) == before
    assert query(queue, "SELECT owner, losses FROM tasks") == [(None, 0)]
    work_off(queue)
    assert [job.state for job in jobs_of(queue)] == ["succeeded"]
    assert_tidy(queue)


@on_postgresql
def test_the_migration_outlasts_a_deadlock_with_a_release(queue, settings, database_url, postgres):
    """A release's claim reads a task and then locks its jobs, which is against any fixed order."""
    assert SECOND.run("status", **settings.as_environment()).returncode == 0
    waits = "SELECT 1 FROM pg_locks WHERE NOT granted"
    with ThreadPoolExecutor(1) as threads:
        with psycopg.connect(database_url) as claim:
            claim.execute("SET deadlock_timeout = '1h'; SELECT * FROM tasks")
            migration = threads.submit(queue.database.open)
            wait_until(lambda: postgres.execute(waits), "the migration to wait")
            claim.execute("LOCK TABLE jobs")
        migration.result()
    assert query(queue, "SELECT attempts FROM tasks") == []


def test_nothing_is_written_to_a_newer_schema(queue):
    job = queue.submit_job(document_job(DEPOT))
    task = first_due(queue)
    execute(queue, FUTURE)
    before = everything(queue)
    for action in (
        lambda: leases.claim(queue.database, task, "late", 60),
        lambda: queue.submit_job(document_job(DEPOT)),
        lambda: queue.cancel(job.id),
    ):
        with pytest.raises(ServerError, match="newer version") as refusal:
            action()
        assert refusal.value.condition is Condition.NEWER
    assert everything(queue) == before


@pytest.mark.full
def test_a_worker_that_meets_a_newer_schema_hands_back_its_work_and_exits(
    queue, settings, start_worker, tmp_path
):
    (trap := Trap(tmp_path)).arm("split")
    worker = start_worker(settings, prepare=trap.install)
    queue.submit_job(large_job())
    trap.caught()
    execute(queue, FUTURE)
    wait_until(lambda: not worker.is_alive(), "the worker to exit")
    assert "newer version of pebbleplan" in worker.log
    assert "handed its work back" in worker.log
    assert query(queue, "SELECT owner, losses FROM tasks") == [(None, 0)]
    assert queue.broker.workers() == []


@pytest.mark.full
@on_sqlite
def test_the_service_exits_on_a_newer_schema(queue, settings):
    with running_service(settings.as_environment(), "--workers", 1) as service:
        queue.submit_job(recipe_job("corridor", 100_000, 50_000))
        wait_until(lambda: leases.current(queue.database), "the job to begin")
        execute(queue, FUTURE)
        wait_until(lambda: service.process.poll() is not None, "the service to exit")
        assert service.process.returncode == 2
        assert "newer version of pebbleplan" in service.log
    assert query(queue, "SELECT 1 FROM tasks WHERE owner IS NOT NULL") == []
