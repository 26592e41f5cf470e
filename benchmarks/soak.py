"""`python -m benchmarks soak` kills at random, and compares every plan with an undisturbed run."""

import os
import random
import signal
import tempfile
import time
from collections import Counter
from contextlib import suppress

from benchmarks.harness import Figure
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.jobs import (
    assert_tidy,
    fingerprint,
    fingerprints,
    jobs_of,
    recipe_job,
    work_off,
)
from tests.support.servers import PostgresServer, RedisServer
from tests.support.waiting import wait_until
from tests.support.workers import Worker

SEED = 5
WAVES, JOBS_PER_WAVE = 125, 80
PIECE_MOVES = 2000


def run():
    with (
        tempfile.TemporaryDirectory() as home,
        JobQueue(Settings(home=home, piece_moves=PIECE_MOVES)) as queue,
    ):
        for number in range(WAVES):
            queue.submit_batch(wave(number))
        work_off(queue)
        expected = fingerprints(queue)
    yield from soak("SQLite", None, expected)
    with PostgresServer(durable=True) as postgres:
        yield from soak("PostgreSQL", postgres, expected)


def wave(number):
    """The first job is split, and the others share messages."""
    for seed in range(number * JOBS_PER_WAVE, (number + 1) * JOBS_PER_WAVE):
        nodes = 100 if seed % JOBS_PER_WAVE else 8000
        yield recipe_job("uniform", nodes, nodes // 3, ("sequential", "timed")[seed % 3 == 0], seed)


class Havoc:
    """Two workers on a broker and a database, any of which can be killed and started again."""

    def __init__(self, settings, broker, postgres):
        self._settings, self._chance = settings, random.Random(SEED)
        self.workers = [self._start_worker() for _ in range(2)]
        self.kills = Counter()
        self._victims = {
            "solving processes": self._kill_solver,
            "whole workers": self._kill_worker,
            "brokers": broker.restart,
        } | ({"databases": postgres.restart} if postgres else {})

    def strike(self, is_busy):
        """Only a kill with jobs unfinished is worth counting."""
        time.sleep(self._chance.uniform(0, 0.1))
        (victim,) = self._chance.choices([*self._victims], [5, 3, 1.5, 0.5][: len(self._victims)])
        self.kills[victim] += is_busy()
        self._victims[victim]()

    def _start_worker(self):
        return Worker(self._settings, 1, self._settings.home / "workers.log")

    def _kill_solver(self):
        (solver,) = wait_until(self._chance.choice(self.workers).solvers)
        with suppress(ProcessLookupError):
            os.kill(solver, signal.SIGKILL)

    def _kill_worker(self):
        self.workers.pop(self._chance.randrange(2)).kill()
        self.workers.append(self._start_worker())


def soak(name, postgres, expected):
    with tempfile.TemporaryDirectory() as home, RedisServer() as broker:
        settings = Settings(
            home=home,
            database_url=postgres and postgres.create_database(),
            broker_url=broker.url,
            piece_moves=PIECE_MOVES,
            lease_seconds=1.5,
        )
        havoc = Havoc(settings, broker, postgres)
        with JobQueue(settings) as queue:

            def unfinished():
                counts = queue.catalog.totals().jobs
                return counts["queued"] + counts["running"]

            began = time.perf_counter()
            try:
                for number in range(WAVES):
                    wait_until(lambda: unfinished() < JOBS_PER_WAVE)
                    queue.submit_batch(wave(number))
                    havoc.strike(lambda: unfinished() > 0)
                wait_until(lambda: not unfinished())
            finally:
                for worker in havoc.workers:
                    worker.kill()
            seconds = time.perf_counter() - began
            faults = count_faults(queue, expected)
    kills = ", ".join(f"{count} {victim}" for victim, count in havoc.kills.most_common())
    what = f"{len(expected):,} jobs on {name}"
    yield Figure(
        f"{what}: kills", f"{havoc.kills.total()} in {seconds:.0f} s ({kills})", target="≥ 100"
    )
    yield Figure(f"{what}: faults", faults, "an undisturbed run", target="none")


def count_faults(queue, expected):
    """The sum of jobs that ever succeeded would show one that ended twice."""
    assert_tidy(queue)
    pairs = zip(jobs_of(queue), expected, strict=True)
    sound = [fingerprint(queue, job) == plan for job, plan in pairs if job.state == "succeeded"]
    _, successes = queue.catalog.totals().durations[-1]
    lost, repeated = len(expected) - len(sound), successes - len(sound)
    return f"{lost} lost or failed, {repeated} repeated, {sound.count(False)} wrong"
