"""`python -m benchmarks soak` causes faults at random, and compares with an undisturbed run."""

import hashlib
import random
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from queue import SimpleQueue

import pebbleplan
from benchmarks.harness import Figure
from benchmarks.havoc import Havoc
from pebbleplan.errors import UnavailableError
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.failovers import PooledPostgres, RedisPair
from tests.support.jobs import assert_tidy, jobs_of, query, recipe_job, work_off
from tests.support.waiting import wait_until

SEED = 5
FAULTS, JOBS, JOBS_PER_BATCH = 1000, 100_000, 500
RECIPES = 997
"""The jobs go round this many recipes, which keeps the undisturbed run short."""
PIECE_MOVES = 2000


def run(faults=FAULTS, jobs=JOBS):
    with (
        tempfile.TemporaryDirectory() as home,
        JobQueue(Settings(home=home, piece_moves=PIECE_MOVES)) as queue,
    ):
        queue.submit_batch(map(job, range(RECIPES)))
        work_off(queue)
        expected = outcomes(queue)
    with tempfile.TemporaryDirectory() as home, RedisPair() as redis, PooledPostgres() as postgres:
        urls = {"database_url": postgres.url, "broker_url": redis.url}
        settings = Settings(home=home, piece_moves=PIECE_MOVES, lease_seconds=1.5, **urls)
        with JobQueue(settings) as queue:
            queue.database.open()
            began = time.perf_counter()
            with closing(Havoc(settings, redis, postgres, random.Random(SEED))) as havoc:
                caused = soak(queue, havoc, faults, jobs)
            seconds = time.perf_counter() - began
            harm = count_harm(queue, expected, jobs)
    kinds = ", ".join(f"{count} {kind}" for kind, count in caused.most_common())
    what = f"{jobs:,} jobs on PostgreSQL behind PgBouncer"
    yield Figure(
        f"{what}: faults", f"{caused.total():,} in {seconds:.0f} s ({kinds})", target="1,000"
    )
    yield Figure(f"{what}: harm", harm, "an undisturbed run", target="none")


def job(number):
    """One in 250 is split, and the others share tasks."""
    seed = number % RECIPES
    nodes = 30 if seed % 250 else 4000
    return recipe_job("uniform", nodes, nodes // 3, ("sequential", "timed")[seed % 3 == 0], seed)


def soak(queue, havoc, faults, jobs):
    """Jobs are submitted in step with the faults, and meet them too. Returns the faults by kind."""
    caused, due = Counter(), SimpleQueue()
    firsts = list(range(0, jobs, JOBS_PER_BATCH))

    def submit_in_turn():
        for first in iter(due.get, None):
            batch = [job(number) for number in range(first, min(first + JOBS_PER_BATCH, jobs))]
            persist(lambda: queue.submit_batch(batch, key=str(first)))  # noqa: B023

    def unfinished():
        counts = persist(queue.catalog.totals).jobs
        return counts["queued"] + counts["running"]

    with ThreadPoolExecutor(1) as pool:
        submitting = pool.submit(submit_in_turn)
        try:
            while caused.total() < faults:
                while firsts and firsts[0] <= jobs * caused.total() / faults + 2 * JOBS_PER_BATCH:
                    due.put(firsts.pop(0))
                if not (left := unfinished()) and firsts and due.empty():
                    due.put(firsts.pop(0))
                if not left and not firsts and due.empty():
                    break
                havoc.pace(is_slow=left < 2 * JOBS_PER_BATCH)
                caused[havoc.strike()] += left > 0  # Only a fault amid unfinished jobs counts.
        finally:
            for first in (*firsts, None):
                due.put(first)
        submitting.result()
    havoc.pace(is_slow=False)
    while before := unfinished():
        havoc.restart_workers()
        time.sleep(1)
        wait_until(lambda: unfinished() < before, "the last jobs")
    return caused


def persist(action):
    def attempt():
        with suppress(UnavailableError):
            return [action()]

    return wait_until(attempt, "the database")[0]


def outcomes(queue):
    """For each job, a digest of its stats and its stored moves, or None unless it succeeded."""
    moves = defaultdict(hashlib.sha256)
    stored = "SELECT id, data FROM chunks JOIN jobs ON job = number ORDER BY job, piece, position"
    for id, data in query(queue, stored):
        moves[id].update(data)
    return [
        job.stats and (job.recipe, job.stats | {"seconds": 0}, moves[job.id].digest())
        for job in jobs_of(queue)
    ]


def count_harm(queue, expected, submitted):
    """The sum of jobs that ever succeeded would show one that ended twice."""
    assert_tidy(queue)
    found = outcomes(queue)
    sound = [each == expected[number % RECIPES] for number, each in enumerate(found) if each]
    for each in jobs_of(queue):
        if each.stats and (each.stats["pieces"] > 1 or each.recipe.seed % 100 == 1):
            pebbleplan.check(queue.instance(each.id), queue.plan(each.id))
    _, successes = queue.catalog.totals().durations[-1]
    lost, repeated = submitted - len(sound), successes - len(sound) + len(found) - submitted
    return f"{lost} lost or failed, {repeated} repeated, {sound.count(False)} wrong"
