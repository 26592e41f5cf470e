"""What the queue adds: to one random tree, to many jobs on one map, and to a short run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import pebbleplan
from benchmarks.harness import SHARED, Figure, best_time, clocked, high_water
from benchmarks.queue import clocked_work
from pebbleplan.modes.table import MODES
from pebbleplan.warmup import warm_up
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.service import DEPOT, PEBBLEPLAN, ended, running_service
from tests.support.waiting import wait_until

NODES = 10**7
REPEATS = 3
MAPS = ["den520d", "warehouse-20-40-10-2-2"]
LOOP = """
import sys, pebbleplan
for path in sys.argv[1:]:
    pebbleplan.solve(pebbleplan.read(path))
"""


def run():
    warm_up(MODES)
    with tempfile.TemporaryDirectory() as folder:
        yield from random_tree(Path(folder))
        yield from scenarios(Path(folder))
        yield from start_up(Path(folder))


@contextmanager
def serving(workers):
    """A service on a new SQLite database, once its workers are up, and a client for it."""
    with (
        tempfile.TemporaryDirectory() as home,
        running_service({"PEBBLEPLAN_HOME": home}, "--workers", workers) as service,
        service.connect() as http,
    ):
        wait_until(lambda: http.get("/healthz").json()["workers"] == workers)
        yield service, http


def upload(http, path):
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(1 << 20), b"")
        headers = {"Content-Type": "application/octet-stream"}
        return http.post("/v1/jobs", content=blocks, headers=headers).raise_for_status()


def through_service(path, workers):
    """The seconds from the first byte to the job's end, and the largest process's peak."""
    with serving(workers) as (service, http):
        ended(http, upload(http, path.with_name("small.npz")))
        began = time.time()
        job = ended(http, upload(http, path))
        assert job["state"] == "succeeded" and job["stats"]["checked"], job
        server = psutil.Process(service.process.pid)
        peak = max(map(high_water, [server, *server.children(recursive=True)]))
    return datetime.fromisoformat(job["finished_at"]).timestamp() - began, peak


def random_tree(folder):
    for name, nodes in (("small.npz", 1000), ("tree.npz", NODES)):
        tree, path = pebbleplan.generate("uniform", nodes, nodes // 2, seed=1), folder / name
        np.savez(path, edges=tree.edges, starts=tree.starts, targets=tree.targets)
    library = best_time(partial(pebbleplan.solve, tree), REPEATS)
    del tree
    runs = {count: [through_service(path, count) for _ in range(REPEATS)] for count in (1, 2)}
    alone, paired = (min(runs[count])[0] for count in (1, 2))
    peak = max(peak for _, peak in runs[1] + runs[2])
    what, measured = "uniform, n = 10⁷, as .npz, two workers", f"{paired:.2f} s"
    yield Figure(what, measured, f"library: {library:.2f} s", f"{paired / library:.2f}", "≤ 2.5")
    yield Figure(what, measured, f"one worker: {alone:.2f} s", f"{alone / paired:.2f}", "≥ 1.35")
    yield Figure("its largest process", f"{peak / 2**30:.2f} GiB", target="≤ 1.2 GiB")
    yield from serial_share(*min(stages(path) for _ in range(2)))


def stages(path):
    """The seconds in all, of the upload, until the first piece is due, and of split and merge."""
    with serving(0) as (service, http):
        upload(http, path.with_name("small.npz"))
        with JobQueue(Settings(home=service.home)) as queue:
            clocked_work(queue)
            _, accepting = clocked(lambda: upload(http, path))
            published = []
            queue.broker.publish = lambda _: published.append(time.perf_counter())
            began = time.perf_counter()
            seconds = clocked_work(queue)
    total = accepting + seconds["bundle"] + seconds["piece"] + seconds["merge"]
    return total, accepting, published[0] - began, seconds["bundle"], seconds["merge"]


def serial_share(total, accepting, before_pieces, split, merge):
    """Serial is whatever no other worker can help with or work beside."""
    serial = accepting + before_pieces + merge
    parts = f"upload {accepting:.2f} s, split before any piece {before_pieces:.2f} s"
    measured = f"{parts}, merge {merge:.2f} s"
    yield Figure("its serial share", measured, f"{total:.2f} s", f"{serial / total:.0%}", "< 25%")
    for workers in (8, 64):
        shared_out = serial + (total - serial) / workers
        # The rest of the split runs beside the pieces, but it is still one task.
        bounded = max(shared_out, accepting + split + merge)
        yield Figure(
            f"its speed-up on {workers} workers, at most",
            f"{total / shared_out:.2f} by that share",
            f"{total / bounded:.2f}, counting the whole split of {split:.2f} s",
        )


def write_scenarios(folder, count=50, agents=400):
    """Random starts and goals on each public map, all of whose free cells are connected."""
    random = np.random.default_rng(0)
    for name in MAPS:
        text = (SHARED / "movingai" / f"{name}.map").read_text()
        (folder / f"{name}.map").write_text(text)
        rows = text.splitlines()[4:]
        free = np.argwhere(np.array([list(row) for row in rows]) == ".")[:, ::-1]
        for number in range(count):
            cells = np.hstack([random.choice(free, agents, replace=False) for _ in range(2)])
            fields = [
                [0, f"{name}.map", len(rows[0]), len(rows), *row, 0] for row in cells.tolist()
            ]
            lines = ["version 1", *("\t".join(map(str, row)) for row in fields)]
            (folder / f"{name}-{number}.scen").write_text("\n".join(lines) + "\n")
    return sorted(folder.glob("*.scen"))


def command_seconds(command, environment):
    """On a new database. Also returns the bytes that it leaves there."""
    with tempfile.TemporaryDirectory() as home:
        variables = {**environment, "PEBBLEPLAN_HOME": home}
        _, seconds = clocked(
            lambda: subprocess.run(command, env=variables, check=True, capture_output=True)
        )
        return seconds, sum(path.stat().st_size for path in Path(home).iterdir())


def best_of(command, environment, repeats=5):
    return min(command_seconds(command, environment) for _ in range(repeats))


def scenarios(folder):
    what = "`run` on 100 scenarios, two workers"
    if not (SHARED / "movingai").is_dir():
        yield Figure(what, f"not measured: {SHARED} lacks the public maps")
        return
    paths = write_scenarios(folder)
    loop, _ = best_of([sys.executable, "-c", LOOP, *paths], os.environ, REPEATS)
    seconds, stored = best_of([*PEBBLEPLAN, "run", *paths, "--workers=2"], os.environ, REPEATS)
    baseline = f"a loop of `read` and `solve`: {loop:.2f} s"
    yield Figure(what, f"{seconds:.2f} s", baseline, f"{seconds / loop:.2f}", "≤ 1")
    yield Figure(f"{what}, stored", f"{stored / 1e6:.1f} MB", target="≤ 10 MB")


def start_up(folder):
    """No command that runs a kernel can be quicker than loading Numba."""
    (path := folder / "depot.json").write_text(json.dumps(DEPOT))
    floor, _ = best_of([sys.executable, "-c", "import numba"], os.environ)
    for name, flags in {"solve": [], "run": ["--workers=2"]}.items():
        seconds, _ = best_of([*PEBBLEPLAN, name, path, *flags], os.environ)
        baseline = f"`import numba`: {floor:.2f} s"
        yield Figure(
            f"`{name}` on three nodes", f"{seconds:.2f} s", baseline, f"{seconds / floor:.1f}"
        )
