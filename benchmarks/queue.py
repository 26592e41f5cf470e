"""Large jobs through the queue, and what would limit them and a batch on more machines."""

import os
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import psutil

import pebbleplan
from benchmarks.harness import Figure, high_water, peak_memory
from pebbleplan import formats
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES
from pebbleplan.warmup import warm_up
from pebbleplan_storage import leases
from pebbleplan_storage.records import Document, NewJob
from pebbleplan_storage.results import splits
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.processes.runner import TaskRunner
from tests.support.jobs import first_due, jobs_of, query
from tests.support.servers import PostgresServer, RedisServer
from tests.support.service import PEBBLEPLAN
from tests.support.waiting import wait_until
from tests.support.workers import Worker

PLAN_MODES = ("sequential", "timed")


def run():
    warm_up(MODES)
    corridor = formats.pack(pebbleplan.generate("corridor", 40_000, 20_000))
    uniform = formats.pack(pebbleplan.generate("uniform", 10**7, 10**7 // 2, seed=1))
    for mode in PLAN_MODES:
        yield from speed_up(job(corridor, mode))
    yield from large_tree(uniform)
    with PostgresServer(durable=True) as postgres:
        for name, new_url in [("SQLite", lambda: None), ("PostgreSQL", postgres.create_database)]:
            yield serial_share(f"corridor, {name}", job(corridor), new_url())
            yield batch_ceiling(name, new_url())
            yield write_rate(name, new_url())


def job(record, mode="sequential"):
    return NewJob(Document(record, "msgpack", "benchmark"), Options(mode))


@contextmanager
def fresh_queue(database_url=None):
    with tempfile.TemporaryDirectory() as home, RedisServer() as broker:
        settings = Settings(home=home, database_url=database_url, broker_url=broker.url)
        with JobQueue(settings) as queue:
            yield queue


def _mib(size):
    return f"{size / 2**20:,.0f} MiB"


def on_warm_workers(queue, new_job, count):
    """The job's id, its seconds from submission to end, and the peak of the largest process."""
    worker = Worker(queue.settings, count, queue.settings.home / "worker.log")
    try:
        wait_until(lambda: len(queue.health().workers) == count)
        id = queue.submit_job(new_job).id
        while not (ended := queue.catalog.job(id)).ended:
            time.sleep(0.25)
        assert ended.state == "succeeded", ended.error
        peak = max(high_water(psutil.Process(pid)) for pid in [worker.pid, *worker.solvers()])
    finally:
        worker.terminate()
    return id, (ended.finished_at - ended.created_at).total_seconds(), peak


def speed_up(corridor):
    what = f"corridor, 4·10⁸ moves, `{corridor.options.mode}`"
    with fresh_queue() as queue:
        _, alone, first_peak = on_warm_workers(queue, corridor, 1)
        id, paired, second_peak = on_warm_workers(queue, corridor, 2)
        environment = os.environ | queue.settings.as_environment()
        _, reader_peak = peak_memory([*PEBBLEPLAN, "plan", id], environment)
    ratio = f"{alone / paired:.2f}"
    yield Figure(f"{what}, two workers", f"{paired:.1f} s", f"one: {alone:.1f} s", ratio, "≥ 1.7")
    peaks = f"worker {_mib(max(first_peak, second_peak))}, `plan` {_mib(reader_peak)}"
    yield Figure(f"{what}, peak memory", peaks, target="≤ 1,024 MiB")


def large_tree(record):
    for mode in PLAN_MODES:
        with tempfile.TemporaryDirectory() as home:
            settings, path = Settings(home=home), Path(home, "uniform.msgpack")
            path.write_bytes(record)
            command = [*PEBBLEPLAN, "run", path, "--mode", mode, "--workers", "2"]
            seconds, peak = peak_memory(command, os.environ | settings.as_environment())
            with JobQueue(settings) as queue:
                stats = jobs_of(queue)[0].stats
        what = f"uniform, n = 10⁷, `run --mode {mode}`"
        yield Figure(what, f"{seconds:.1f} s, peak {_mib(peak)}", target="≤ 2,048 MiB")
        per_move = f"{stats['stored_bytes'] / stats['moves']:.2f} bytes a move"
        yield Figure(f"{what}, stored", per_move, f"{stats['moves']:,} moves", target="≤ 2")


def clocked_work(queue):
    """Do every task in this process. Returns the seconds by kind of task, and in transactions."""
    seconds, write = Counter(), queue.database.write

    @contextmanager
    def clocked_write():
        began = time.perf_counter()
        with write() as connection:
            yield connection
        seconds["writing"] += time.perf_counter() - began

    queue.database.write = clocked_write
    runner = TaskRunner(queue, "benchmark")
    while due := query(queue, "SELECT number, kind FROM tasks ORDER BY number"):
        for task, kind in due:
            began = time.perf_counter()
            runner.run(task)
            seconds[kind] += time.perf_counter() - began
    return seconds


def serial_share(what, new_job, database_url):
    with fresh_queue(database_url) as queue:
        queue.submit_job(new_job)
        seconds = clocked_work(queue)
    serial = seconds["bundle"] + seconds["merge"]
    total = serial + seconds["piece"]
    return Figure(
        f"serial share, {what}",
        f"split {seconds['bundle']:.2f} s, merge {seconds['merge']:.2f} s",
        f"all tasks: {total:.1f} s, of which {seconds['writing']:.2f} s in transactions",
        f"{serial / total:.1%}",
    )


def batch_ceiling(name, database_url, count=10_000):
    """The jobs a second that the database could take, if its transactions never overlapped."""
    records = [formats.pack(pebbleplan.generate("uniform", 100, 30, seed)) for seed in range(count)]
    with fresh_queue(database_url) as queue:
        queue.submit_batch(map(job, records))
        seconds = clocked_work(queue)
    return Figure(
        f"results of 100-node jobs written, {name}",
        f"{count / seconds['writing']:,.0f} jobs/s",
        f"one process solves {count / seconds['bundle']:,.0f} jobs/s",
        f"{seconds['bundle'] / seconds['writing']:.1f}",
    )


def write_rate(name, database_url, chunks=256):
    """Incompressible chunks of 1 MiB, written as a piece writes them."""
    chunk = os.urandom(2**20)
    with fresh_queue(database_url) as queue:
        queue.submit_job(job(b""))
        task = first_due(queue)
        lease = leases.claim(queue.database, task, "benchmark", seconds=60)
        writer, began = splits.PieceWriter(queue.database, lease), time.perf_counter()
        for _ in range(chunks + 1):  # The last one only sets off the write of those before it.
            writer.add(chunk)
        seconds = time.perf_counter() - began
    return Figure(f"chunks written, {name}", f"{chunks / seconds:,.0f} MiB/s")
