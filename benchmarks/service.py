"""The HTTP service: a batch of small jobs, ten times as many, and a crowd of long polls."""

import tempfile
import time
from contextlib import ExitStack, contextmanager
from statistics import median

import pebbleplan
from benchmarks.empty_tasks import empty_task_rate
from benchmarks.harness import Figure
from pebbleplan.formats import to_json
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import DEPOT, ended, running_service
from tests.support.waiting import wait_until

JOBS = 10_000
POLLERS = 200
WORKERS = 2


def run():
    lines = [to_json(pebbleplan.generate("uniform", 100, 30, seed)) for seed in range(JOBS)]
    with RedisServer() as broker, PostgresServer(durable=True) as postgres:
        yield from _batches("SQLite", lambda: "", broker, lines)
        yield from _batches("PostgreSQL", postgres.create_database, broker, lines)
        yield _long_polls(broker)


def _batches(database, new_database, broker, lines):
    baseline = empty_task_rate(broker.url, WORKERS)
    with (
        _service(new_database(), broker, WORKERS) as small,
        _service(new_database(), broker, WORKERS) as large,
        small.connect() as few,
        large.connect() as many,
    ):
        for http in (few, many):
            wait_until(lambda http=http: http.get("/healthz").json()["workers"] == WORKERS)
            _solve(http, lines[:500])
        few_batch, few_seconds = _solve(few, lines)
        rate = JOBS / few_seconds
        yield Figure(
            f"{JOBS:,} jobs of 100 nodes, POST to last stored plan, {database}",
            f"{rate:,.0f} jobs/s",
            f"{baseline:,.0f} empty tasks/s",
            f"{rate / baseline:.2f}",
            "at least 4",
        )

        many_batch, many_seconds = _solve(many, lines * 10)
        yield _growth(f"time per job, {database}", many_seconds / 10 / JOBS, few_seconds / JOBS)
        few_requests, many_requests = _requests(few, few_batch), _requests(many, many_batch)
        for what in few_requests:
            seconds = _median_seconds(many_requests[what], few_requests[what])
            yield _growth(f"{what}, {database}", *seconds)


def _long_polls(broker):
    """With no workers the polled jobs stay queued. Each client polls a job of its own."""
    with _service("", broker, 0) as service, service.connect() as http, ExitStack() as polls:

        def submit():
            return http.post("/v1/jobs", json=DEPOT).raise_for_status()

        jobs = [submit().headers["Location"] for _ in range(POLLERS)]
        [alone] = _median_seconds(submit)
        for job in jobs:
            polls.enter_context(service.open_request(f"GET {job}?wait=600 HTTP/1.1"))
        [crowded] = _median_seconds(submit)
    return Figure(
        f"a submission while {POLLERS} clients long-poll",
        f"{crowded * 1e3:.2f} ms",
        f"{alone * 1e3:.2f} ms with none",
        f"{crowded / alone:.2f}",
        "not held up",
    )


@contextmanager
def _service(database_url, broker, workers):
    variables = {"PEBBLEPLAN_DATABASE_URL": database_url, "PEBBLEPLAN_BROKER_URL": broker.url}
    with (
        tempfile.TemporaryDirectory() as home,
        running_service(variables | {"PEBBLEPLAN_HOME": home}, "--workers", workers) as service,
    ):
        yield service


def _solve(http, lines):
    """The batch's id, and the seconds from the start of its upload until it has ended."""
    body, headers = b"".join(lines), {"Content-Type": "application/x-ndjson"}
    began = time.perf_counter()
    batch = ended(http, http.post("/v1/batches", content=body, headers=headers))
    seconds = time.perf_counter() - began
    if batch["counts"]["succeeded"] != len(lines):
        raise RuntimeError(f"Not every job succeeded: {batch}")
    return batch["id"], seconds


def _requests(http, batch):
    def get(*paths):
        return lambda: [http.get(path).raise_for_status() for path in paths]

    newest = http.get("/v1/jobs?limit=200").json()
    return {
        "status of the queue, a batch and a job": get(
            "/v1/status", f"/v1/batches/{batch}", f"/v1/jobs/{newest['items'][0]['id']}"
        ),
        "a page of 100 from a batch's end": get(
            f"/v1/jobs?batch={batch}&state=succeeded&cursor={newest['next_cursor']}"
        ),
    }


def _median_seconds(*calls):
    """The calls take turns, so that the machine's noise falls on all alike."""
    samples = [[] for _ in calls]
    for _ in range(200):
        for call, times in zip(calls, samples, strict=True):
            began = time.perf_counter()
            call()
            times.append(time.perf_counter() - began)
    return list(map(median, samples))


def _growth(what, many_seconds, few_seconds):
    return Figure(
        f"{what}, with {10 * JOBS:,} jobs",
        f"{many_seconds * 1e3:.2f} ms",
        f"{few_seconds * 1e3:.2f} ms with {JOBS:,}",
        f"{many_seconds / few_seconds:.2f}",
        "at most 1.5",
    )
