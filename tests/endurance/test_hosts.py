"""Workers, the service and the servers on hosts that share a name, but no clock and no file."""

import os
import signal
import sys
import time
from datetime import UTC, datetime, timedelta

import pytest

from pebbleplan.kernels.cache import cache_folder
from pebbleplan.modes.table import MODES
from pebbleplan_api import Client
from pebbleplan_storage import leases
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.tasks.solving import load_kernels
from tests.support.hosts import (
    Network,
    RemotePostgres,
    RemoteRedis,
    pebbleplan_with_clock,
    why_no_namespaces,
)
from tests.support.jobs import assert_tidy, fingerprints, jobs_of, large_job, work_off
from tests.support.service import DEPOT, PEBBLEPLAN
from tests.support.waiting import wait_until

pytestmark = pytest.mark.full

LEASE_SECONDS = 5


@pytest.fixture
def network(tmp_path):
    if reason := why_no_namespaces():
        pytest.skip(f"Namespaces cannot be made here, so separate hosts are untested: {reason}")
    with Network(tmp_path / "own") as network:
        yield network


class Site:
    """Two workers and the service, each with its own copy of the kernels, as from an image."""

    def __init__(self, network, log):
        self._network, self._log = network, log
        self.database = network.add_server(postgres := RemotePostgres())
        self.broker = network.add_server(redis := RemoteRedis())
        with self.database.entered():
            database_url = postgres.create_database().replace("127.0.0.1", self.database.address)
        self.settings = Settings(
            home=self.broker.folder,
            database_url=database_url,
            broker_url=redis.url.replace("127.0.0.1", self.broker.address),
            token="sesame",
            piece_moves=2000,
            lease_seconds=LEASE_SECONDS,
        )
        self.service = self._start(-30, "serve", "--host", "0.0.0.0", "--workers", 0)
        self.workers = [self._start(days, "worker", "--concurrency", 1) for days in (-400, 400)]

    def solvers_on(self, host):
        return host.run(*PEBBLEPLAN, "worker", "--check", env=self._environment()).split()

    def _start(self, days, *arguments):
        host = self._network.add_host()
        host.run("cp", "-R", f"{cache_folder()}/.", host.folder)
        command = *pebbleplan_with_clock(days), *arguments
        host.start(*command, env=self._environment(), stderr=self._log)
        return host

    def _environment(self):
        own = dict.fromkeys(("HOME", "TMPDIR", "NUMBA_CACHE_DIR"), str(self.settings.home))
        return os.environ | self.settings.as_environment() | own


def catch_at_work(queue, host, name):
    """Freeze a host while it holds a task, and return that."""

    def attempt():
        if not queue.depth():
            queue.submit_job(large_job())
        host.signal_all(signal.SIGSTOP)
        if held := [lease for lease in leases.current(queue.database) if lease.owner == name]:
            return held[0]
        return host.signal_all(signal.SIGCONT)

    return wait_until(attempt, "the worker to take a task")


def test_work_moves_on_when_links_are_cut(network, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    load_kernels(MODES)
    with JobQueue(Settings(home=tmp_path, piece_moves=2000)) as alone:
        alone.submit_job(large_job())
        work_off(alone)
        undisturbed = fingerprints(alone)

    began, log = datetime.now(UTC), tmp_path / "log"
    site = Site(network, network.enter_context(log.open("a")))
    network.callback(lambda: print(log.read_text()))
    queue = network.enter_context(JobQueue(site.settings))
    wait_until(lambda: len(queue.broker.workers()) == 2 and "Serving" in log.read_text())
    names = {host: site.solvers_on(host) for host in site.workers}
    assert sorted(names.values()) == [[name] for name in queue.broker.workers()]

    one, two = site.workers
    cuts = (one, [site.database]), (two, [site.broker]), (one, [site.database, site.broker])
    for host, servers in cuts:  # In turns, so each must have recovered to do the other's work.
        held = catch_at_work(queue, host, *names[host])
        with network.cut(host, *servers):
            host.signal_all(signal.SIGCONT)
            deadline = time.monotonic() + 2 * LEASE_SECONDS
            wait_until(lambda held=held: held not in leases.current(queue.database))
            assert time.monotonic() < deadline
            wait_until(lambda: all(job.ended for job in jobs_of(queue)), "the jobs to end")
    assert set(fingerprints(queue)) == set(undisturbed)

    with network.cut(two, site.database, site.broker):
        client = network.enter_context(Client(f"http://{site.service.address}:8000", "sesame"))
        assert client.submit(DEPOT).wait(280).plan().moves.tolist() == DEPOT["edges"]
    assert_tidy(queue)
    jobs = jobs_of(queue)
    assert queue.catalog.totals().moves == sum(job.stats["moves"] for job in jobs)
    assert all(began <= job.created_at <= job.finished_at < began + timedelta(1) for job in jobs)
    assert "Traceback" not in log.read_text()


def test_a_process_on_a_host_of_the_same_name_is_not_taken_for_dead(network):
    def ask(host, expression):
        program = f"from pebbleplan_worker.processes.names import *; print({expression})"
        return host.run(sys.executable, "-c", program).strip()

    here, there = network.add_host(), network.add_host()
    there.run("sh", "-c", "for _ in 1 2 3 4 5; do env true; done")  # So that the ids differ.
    name = ask(there, "new_name()")
    assert [ask(host, f"is_orphan({name!r})") for host in (here, there)] == ["False", "True"]
