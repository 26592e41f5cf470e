"""A study through the service, against a loop over the library; and finding it again."""

import os
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import pebbleplan
from benchmarks.harness import Figure, best_time, clocked
from benchmarks.layouts import LOOP, best_of
from pebbleplan_api import Client
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import PEBBLEPLAN, running_service
from tests.support.waiting import wait_until

PLACEMENTS = 4000
PEBBLES = 25
STORED_JOBS = 10**6
REPEATS = 3


def run():
    random = np.random.default_rng(0)
    free = _rooms(32)
    layout = pebbleplan.Instance.from_grid(free, free & False, free & False)
    ends = [
        [random.choice(layout.nodes, PEBBLES, replace=False).tolist() for _ in range(2)]
        for _ in range(PLACEMENTS)
    ]

    def placements():
        return (layout.with_pebbles(*each, name=f"p{i}") for i, each in enumerate(ends))

    with RedisServer() as broker, PostgresServer(durable=True) as postgres:
        for database, new_url in (("SQLite", str), ("PostgreSQL", postgres.create_database)):
            with _client(new_url(), broker, workers=2) as client:
                yield from _study(database, client, placements)
            with _client(new_url(), broker, workers=0) as client:
                yield _search(database, client)
    yield _small_scenarios(random)


def _rooms(side):
    """Rooms of 7 by 7 cells, with a door in each wall."""
    y, x = np.indices((side, side)) % 8
    return ((x != 7) & (y != 7)) | (x == 3) | (y == 3)


@contextmanager
def _client(database_url, broker, workers):
    variables = {"PEBBLEPLAN_DATABASE_URL": database_url, "PEBBLEPLAN_BROKER_URL": broker.url}
    with (
        tempfile.TemporaryDirectory() as home,
        running_service(variables | {"PEBBLEPLAN_HOME": home}, "--workers", workers) as service,
        Client(service.url, timeout=300) as client,
    ):
        wait_until(lambda: len(client.status().workers) == workers)
        client.service = service
        yield client


def _study(database, client, placements):
    turns = []
    for _ in range(REPEATS + 1):  # In turns, since a machine's speed drifts. The first warms up.
        expected, loop = clocked(lambda: [pebbleplan.solve(each) for each in placements()])
        batch, solving = clocked(lambda: client.submit_many(placements()).wait())
        fetched, fetching = clocked(partial(list, batch.plans()))
        for (job, plan), same in zip(fetched, expected, strict=True):
            if not (job.stats["checked"] and np.array_equal(plan.moves, same.moves)):
                raise RuntimeError(f"{job} has not the library's plan.")
        turns.append((loop, solving, fetching))
    loop, solving, fetching = np.min(turns[1:], axis=0)
    for what, seconds, target in (
        (f"{PLACEMENTS:,} placements, `submit_many` to last stored plan", solving, "≤ 0.8"),
        ("all their plans through `batch.plans()`", fetching, "≤ 0.5"),
    ):
        times = f"{seconds:.2f} s", f"a loop: {loop:.2f} s"
        yield Figure(f"{what}, {database}", *times, f"{seconds / loop:.2f}", target)
    yield _feed(database, client, placements)


def _feed(database, client, placements):
    """Job objects are counted in the bytes of every answer."""
    batch, sent = client.submit_many(placements()), []
    hooks = client._backend._transport._http.event_hooks["response"]
    hooks.append(lambda response: sent.append(response.read().count(b'"finished_at"')))
    ended = len({job.id for job in batch.as_completed()})
    hooks.clear()
    what = f"job objects sent by `as_completed`, {database}"
    return Figure(what, f"{sum(sent):,}", f"{ended:,} jobs", f"{sum(sent) / ended:.2f}", "1")


def _search(database, client):
    """No job has the name, so every name is read."""
    sweep = {"family": "uniform", "nodes": 100, "pebbles": 10, "repeats": STORED_JOBS}
    with client.service.connect() as http:
        http.post("/v1/sweeps", json=sweep).raise_for_status()
    seconds = best_time(lambda: list(client.jobs(name="Nowhere")), REPEATS)
    what = f"a search by name among {STORED_JOBS:,} jobs, {database}"
    return Figure(what, f"{seconds:.2f} s", target="under 0.5 s")


def _small_scenarios(random):
    """On maps this small the solving is next to nothing, and starting the workers shows most."""
    with tempfile.TemporaryDirectory() as folder:
        for side, number in product((32, 64), range(50)):
            free, name = _rooms(side), f"rooms-{side}.map"
            rows = ["".join(row) for row in np.where(free, ".", "@")]
            header = ["type octile", f"height {side}", f"width {side}", "map"]
            Path(folder, name).write_text("\n".join(header + rows))
            cells = np.argwhere(free)[:, ::-1]
            ends = np.hstack([random.choice(cells, 400, replace=False) for _ in range(2)])
            lines = ("\t".join(map(str, [0, name, side, side, *row, 0])) for row in ends.tolist())
            Path(folder, f"{side}-{number}.scen").write_text("\n".join(["version 1", *lines]))
        paths = sorted(Path(folder).glob("*.scen"))
        loop, _ = best_of([sys.executable, "-c", LOOP, *paths], os.environ, REPEATS)
        seconds, _ = best_of([*PEBBLEPLAN, "run", *paths, "--workers=2"], os.environ, REPEATS)
    times = f"{seconds:.2f} s", f"a loop of `read` and `solve`: {loop:.2f} s"
    return Figure(
        "`run` on 100 scenarios of two small maps", *times, f"{seconds / loop:.2f}", "< 1"
    )
