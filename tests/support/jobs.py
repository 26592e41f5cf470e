"""Jobs to submit, and ways to look at what became of them."""

import hashlib
import json
from collections import Counter

from sqlalchemy import text

from pebbleplan.model.plan import Chunk
from pebbleplan.modes.options import Options
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.records import STATES, Document, NewJob
from pebbleplan_worker.processes.runner import TaskRunner


def recipe_job(family, nodes, pebbles, mode="sequential", seed=0):
    return NewJob(Recipe(family, nodes, pebbles, seed), Options(mode))


def document_job(record, **options):
    return NewJob(Document(json.dumps(record).encode(), "json", "input.json"), Options(**options))


def small_jobs(count):
    modes = ("sequential", "timed")
    return [recipe_job("uniform", 60, 20, modes[seed % 2], seed) for seed in range(count)]


def large_job(mode="sequential"):
    """40,000 moves, or 20 pieces with the tests' settings."""
    return recipe_job("corridor", 400, 200, mode)


def mixed_jobs():
    """Two large jobs that share their message with small ones, and more small ones."""
    return [large_job(), recipe_job("uniform", 8000, 4000, "timed"), *small_jobs(62)]


def jobs_of(queue, batch=None):
    return queue.catalog.jobs(batch=batch, limit=10**6, oldest_first=True).items


def fingerprint(queue, job):
    """A digest of a succeeded job's moves, steps and stats, its seconds aside."""
    assert job.state == "succeeded", job
    plan = queue.plan(job.id)
    moves, steps = Chunk.join(plan.chunks)
    content = (plan.ids.values[moves].tolist(), steps.tolist(), job.stats | {"seconds": 0})
    return hashlib.sha256(repr(content).encode()).hexdigest()


def fingerprints(queue, batch=None):
    return [fingerprint(queue, job) for job in jobs_of(queue, batch)]


def query(queue, sql):
    with queue.database.read() as connection:
        return [tuple(row) for row in connection.execute(text(sql))]


def execute(queue, sql, **values):
    with queue.database.write() as connection:
        connection.execute(text(sql), values)


def assert_tidy(queue):
    """Once every job has ended: nothing is left over, and each job was counted exactly once."""
    for table in ("tasks", "splits", "regions", "pieces"):
        assert query(queue, f"SELECT count(*) FROM {table}") == [(0,)], table
    succeeded = "SELECT number FROM jobs WHERE state = 'succeeded'"
    for table in ("plans", "chunks"):
        assert not query(queue, f"SELECT job FROM {table} WHERE job NOT IN ({succeeded})"), table
    unused = "SELECT digest FROM layouts EXCEPT SELECT layout FROM jobs"
    missing = (
        "SELECT layout FROM jobs WHERE layout IS NOT NULL EXCEPT SELECT layout FROM layout_parts"
    )
    assert query(queue, unused) == query(queue, missing) == []
    assert queue.catalog.totals().jobs == _count_states(jobs_of(queue))
    for batch in queue.catalog.batches().items:
        assert batch.counts == _count_states(own := jobs_of(queue, batch.id))
        last_endings = {job.id: job for job in queue.endings(batch.id, limit=10**9).items}
        assert last_endings == {job.id: job for job in own}


def _count_states(jobs):
    counts = Counter(job.state for job in jobs)
    return {state: counts[state] for state in STATES}


def work_off(queue):
    """Do every due task in this process, with no broker."""
    runner = TaskRunner(queue, "test")
    while task := first_due(queue):
        runner.run(task)


def first_due(queue):
    return query(queue, "SELECT min(number) FROM tasks WHERE owner IS NULL")[0][0]
