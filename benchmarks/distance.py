"""Workers and a service whose PostgreSQL and Redis are 10 ms away, timed in round trips."""

import statistics
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

import pebbleplan
from benchmarks.harness import Figure, clocked
from pebbleplan import formats
from pebbleplan_storage.settings import Settings
from tests.support.proxy import DelayingProxy
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import DEPOT, corridor, ended, json_lines, running_service
from tests.support.waiting import wait_until
from tests.support.workers import Worker

ROUND_TRIP_SECONDS = 0.02
PIECE_MOVES = 40_000
PROCESSES_PER_WORKER = 8


class Cluster(NamedTuple):
    http: httpx.Client
    database: DelayingProxy
    server: PostgresServer

    def round_trips(self, endpoint, repeats, **request):
        """The median time from a POST to the answer of its long poll, after one to warm up."""
        times = []
        for _ in range(1 + repeats):
            found, seconds = clocked(lambda: ended(self.http, self.http.post(endpoint, **request)))
            assert found["state"] == "succeeded", found
            times.append(seconds / ROUND_TRIP_SECONDS)
            time.sleep(0.1)
        return statistics.median(times[1:])

    def server_seconds(self):
        """The processor time that PostgreSQL has used."""
        main, seconds = psutil.Process(self.server.process.pid), 0
        for each in [*main.children(), main]:
            with suppress(psutil.NoSuchProcess):  # Its time has gone to its parent's.
                seconds += sum(each.cpu_times()[:4])
        return seconds


@contextmanager
def far_cluster(processes):
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory())
        postgres = stack.enter_context(PostgresServer(durable=True))
        redis = stack.enter_context(RedisServer())
        database, broker = (
            stack.enter_context(DelayingProxy(server, ROUND_TRIP_SECONDS / 2))
            for server in (postgres, redis)
        )
        settings = Settings(
            home=home,
            database_url=database.url(postgres.create_database()),
            broker_url=broker.url(redis.url),
            piece_moves=PIECE_MOVES,
        )
        service = stack.enter_context(running_service(settings.as_environment(), "--workers", 0))
        http = stack.enter_context(service.connect())
        for first in range(0, processes, PROCESSES_PER_WORKER):
            concurrency = min(processes - first, PROCESSES_PER_WORKER)
            stack.callback(Worker(settings, concurrency, Path(home, "worker.log")).kill)
        wait_until(lambda: len(http.get("/v1/status").json()["workers"]) == processes)
        yield Cluster(http, database, postgres)


def run():
    yield from targets()
    for processes in (16, 32, 64):
        yield from scale(processes)


def targets():
    pieces = {"json": corridor(4000, 2000)}
    trees = (pebbleplan.generate("uniform", 100, 30, seed) for seed in range(3000))
    batch = json_lines(*(formats.to_json(tree).decode().strip() for tree in trees))
    with far_cluster(1) as cluster:
        yield _figure("one small job", cluster.round_trips("/v1/jobs", 9, json=DEPOT), 20)
        alone = cluster.round_trips("/v1/jobs", 1, **pieces)
        yield _figure("a corridor of 100 pieces, one process", alone, 800)
    with far_cluster(8) as cluster:
        yield _figure(
            "the same, eight processes", cluster.round_trips("/v1/jobs", 3, **pieces), 150
        )
        many = cluster.round_trips("/v1/batches", 3, **batch)
        yield _figure("3,000 small jobs, eight processes", many, 100)


def scale(processes, pieces=900):
    """The pieces are so small that the cores of one machine can stand in for those of many."""
    with far_cluster(processes) as cluster:
        psutil.cpu_percent()
        before = cluster.server_seconds()
        trips = cluster.round_trips("/v1/jobs", 1, json=corridor(12_000, 6000))
        server, busy = (cluster.server_seconds() - before) / (2 * pieces), psutil.cpu_percent()
        yield Figure(
            f"a corridor of {pieces} pieces, {processes} processes",
            f"{trips:.0f} round trips, {pieces / (trips * ROUND_TRIP_SECONDS):.0f} pieces/s",
            f"{cluster.database.connections} connections; PostgreSQL takes {server * 1e3:.1f} ms "
            f"of a core for a piece; this machine is {busy:.0f}% busy",
        )


def _figure(what, round_trips, target):
    return Figure(what, f"{round_trips:.0f} round trips", target=f"≤ {target}")
