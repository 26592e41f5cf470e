"""How promptly work is stopped, large requests are answered, and what recovery costs."""

import gzip
import resource
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.harness import Figure, best_time, clocked
from pebbleplan.modes.table import MODES
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.broker.recovery import Recovery
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import recipe_job, small_jobs
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import DEPOT, running_service
from tests.support.waiting import wait_for_end, wait_until
from tests.support.workers import Worker


def run():
    with RedisServer() as broker, PostgresServer(durable=True) as postgres:
        for name, new_database in (
            ("SQLite", lambda: None),
            ("PostgreSQL", postgres.create_database),
        ):
            few, many = (_recovery(new_database(), broker, tasks) for tasks in (100, 100_000))
            what = f"a round of recovery with 100,000 tasks waiting, {name}"
            times = f"{many * 1e3:.1f} ms", f"{few * 1e3:.1f} ms with 100"
            yield Figure(what, *times, f"{many / few:.2f}", "about 1")
        yield from _cancels(broker)
    yield from _large_requests()


def _recovery(database_url, broker, tasks):
    with (
        tempfile.TemporaryDirectory() as home,
        JobQueue(Settings(home=home, database_url=database_url, broker_url=broker.url)) as queue,
    ):
        queue.submit_batch([recipe_job("uniform", 100_000, 5, "count")] * tasks)
        recovery = Recovery(queue.database, queue.broker, None, tick=1)
        time.sleep(1)  # Until the submitter's turn to publish is over.
        return best_time(lambda: (recovery.release_expired(), recovery.publish_lost()), repeats=50)


def _cancels(broker):
    """The one process is amid a tree of 2·10⁷ nodes, or a search on 200,000."""
    with tempfile.TemporaryDirectory() as home:
        settings = Settings(home=home, broker_url=broker.url)
        worker = Worker(settings, 1, Path(home, "log"))
        try:
            with JobQueue(settings) as queue:
                for name, mode in MODES.items():
                    nodes = 200_000 if mode.takes == "time_limit" else 20_000_000
                    seconds = _cancel(queue, recipe_job("uniform", nodes, nodes // 2, name))
                    what = f"from a cancel in {name} to the end of the next job"
                    yield Figure(what, f"{seconds:.2f} s", target="under 2 s")
        finally:
            worker.kill()


def _cancel(queue, long_job):
    job = queue.submit_job(long_job)
    wait_until(lambda: queue.catalog.job(job.id).state == "running")
    behind = queue.submit_job(*small_jobs(1))
    time.sleep(0.5)
    return clocked(lambda: (queue.cancel(job.id), wait_for_end(queue, behind.id)))[1]


def _large_requests():
    plain = {"Content-Type": "application/json"}
    empty_lists = gzip.compress(b'{"edges": [' + b"[]," * 20_000_000 + b"[]]}", 1)
    edges = [b'{"edges": [', *[b"[10,11]," * (1 << 17)] * 572, b"[0, 1]]}"]
    sweep = {"family": "uniform", "nodes": 100_000, "pebbles": 5, "repeats": 100_000}
    requests = {
        "a gzip of 20 million empty lists": (
            "jobs",
            {"content": empty_lists, "headers": plain | {"Content-Encoding": "gzip"}},
        ),
        "a body of 572 MiB": ("jobs", {"content": iter(edges), "headers": plain}),
        "a name of 50 MiB": ("jobs", {"json": DEPOT | {"name": "x" * (50 << 20)}}),
        "a sweep of 100,000 jobs": ("sweeps", {"json": sweep}),
    }
    with (
        tempfile.TemporaryDirectory() as home,
        running_service({"PEBBLEPLAN_HOME": home}, "--workers", 0) as service,
        service.connect() as http,
    ):
        psutil.Process(service.process.pid).rlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
        for what, (route, request) in requests.items():
            began = time.perf_counter()
            status = http.post(f"/v1/{route}", **request).status_code
            measured = f"{status} in {time.perf_counter() - began:.1f} s"
            yield Figure(f"{what}, under a cap of 3 GiB", measured, target="under 5 s")
