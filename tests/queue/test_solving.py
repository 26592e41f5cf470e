"""The queue when nothing goes wrong with it."""

import json
import os
import sys
from functools import partial
from itertools import product

import pytest
from numba.core.dispatcher import Dispatcher

import pebbleplan
from pebbleplan.formats import to_json
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES
from pebbleplan.studies.recipes import FAMILIES
from pebbleplan_storage.records import Document, NewJob, Progress, Rejected
from tests.support.jobs import (
    assert_tidy,
    document_job,
    jobs_of,
    large_job,
    mixed_jobs,
    query,
    recipe_job,
    small_jobs,
)
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue

DEPOT = {"name": "depot", "edges": [["A", "B"], ["B", 7]], "starts": ["A"], "targets": [7]}


def test_a_small_job_takes_one_task_and_keeps_the_users_ids(queue, settings, start_worker, trap):
    job = queue.submit_job(document_job(DEPOT))
    assert job.state == "queued"
    start_worker(settings, prepare=trap.install)
    job = wait_for_end(queue, job.id)
    assert (job.name, job.state, job.progress) == ("depot", "succeeded", Progress(2, 2))
    assert queue.plan(job.id).collect().moves.tolist() == [["A", "B"], ["B", 7]]
    assert trap.visits() == []
    assert query(queue, "SELECT name, moves, pieces FROM jobs WHERE checked") == [("depot", 2, 1)]


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_a_split_job_stores_a_legal_plan_with_the_librarys_stats(
    queue, settings, start_worker, mode
):
    start_worker(settings, concurrency=2)
    batch = queue.submit_batch([large_job(mode), recipe_job("uniform", 20_000, 9000, mode)])
    wait_for_end(queue, batch.id)
    for job in jobs_of(queue):
        instance = queue.instance(job.id)
        stored, direct = queue.plan(job.id).collect(), pebbleplan.solve(instance, mode)
        for stats in (pebbleplan.check(instance, stored), direct.stats):
            for name in ("moves", "makespan", "sum_of_costs", "lower_bound", "optimal"):
                assert job.stats[name] == getattr(stats, name)
        assert job.stats["pieces"] > 10
        assert job.stats["largest_piece"] <= 2 * settings.piece_moves
        assert job.stats["checked"]
    blobs = "SELECT length(data) FROM chunks UNION ALL SELECT length(names) FROM plans"
    stored_bytes = sum(job.stats["stored_bytes"] for job in jobs_of(queue))
    assert stored_bytes == sum(size for (size,) in query(queue, blobs))


def test_plans_depend_on_neither_workers_nor_database(
    queue, settings, start_worker, ends_undisturbed
):
    start_worker(settings, concurrency=2)
    start_worker(settings)
    ends_undisturbed(queue.submit_batch(mixed_jobs()))


def test_bad_input_fails_that_job_alone(queue, settings, start_worker):
    bad = {
        "twice": document_job(DEPOT | {"starts": ["A", "A"], "targets": ["B", 7]}),
        "unknown node": document_job(DEPOT | {"targets": ["Z"]}),
        "counts differ": document_job(DEPOT | {"targets": []}),
        "island": document_job(DEPOT | {"nodes": ["island"], "targets": ["island"]}),
        "input.jsonl:14": NewJob(Document(b'{"edges": [', "json", "input.jsonl:14"), Options()),
        "unreadable": NewJob(Rejected("The file is unreadable."), Options()),
    }
    batch = queue.submit_batch([*bad.values(), *small_jobs(58)])
    start_worker(settings)
    assert wait_for_end(queue, batch.id).state == "failed"
    jobs = jobs_of(queue)
    assert [job.state for job in jobs] == ["failed"] * 6 + ["succeeded"] * 58
    for cause, job in zip(bad, jobs, strict=False):
        assert cause in job.error
    assert all(job.error.startswith("input.json") for job in jobs[:5])
    assert [job.name for job in jobs[:6]] == ["depot"] * 4 + ["input.jsonl:14", None]
    assert_tidy(queue)


@on_sqlite
def test_a_plan_past_the_limit_fails_but_can_be_counted(queue, settings, start_worker, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_MOVES", "1000")
    start_worker(settings)
    wait_for_end(queue, queue.submit_batch([large_job(), large_job("count")]).id)
    refused, counted = jobs_of(queue)
    assert "PEBBLEPLAN_MAX_MOVES" in refused.error
    assert counted.stats["moves"] == 40_000
    with pytest.raises(pebbleplan.PebbleplanError, match="only counts"):
        queue.plan(counted.id)


def test_a_recipe_is_generated_by_the_worker(queue, settings, start_worker):
    start_worker(settings)
    job = wait_for_end(queue, queue.submit_job(recipe_job("maze", 300, 40, "count", seed=5)).id)
    instance = pebbleplan.generate("maze", 300, 40, 5)
    assert job.stats["moves"] == pebbleplan.solve(instance).stats.moves
    assert job.stats["expected_moves"] == pebbleplan.expected_moves(instance)
    assert query(queue, "SELECT job FROM sources") == []


@pytest.mark.parametrize("mode", ["sequential", "timed", "min-makespan"])
def test_a_job_with_nothing_to_move_has_an_empty_plan(queue, settings, start_worker, mode):
    start_worker(settings)
    job = queue.submit_job(document_job(DEPOT | {"targets": ["A"]}, mode=mode))
    assert wait_for_end(queue, job.id).stats["moves"] == 0
    assert queue.plan(job.id).collect().paths() == pebbleplan.solve(queue.instance(job.id)).paths()


def test_progress_counts_the_moves_stored(queue, settings, start_worker, trap):
    trap.arm("piece", 5)
    job = queue.submit_job(large_job())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    job = queue.catalog.job(job.id)
    assert (job.state, job.progress) == ("running", Progress(10_000, 40_000))


@on_sqlite
def test_a_newcomer_overtakes_a_large_job(queue, settings, start_worker, trap):
    trap.arm("piece", 2)
    large = queue.submit_job(large_job())
    start_worker(settings, prepare=trap.install)
    trap.caught()
    small = queue.submit_job(document_job(DEPOT))
    trap.arm("piece", 4)
    trap.release()
    trap.caught()
    assert queue.catalog.ended([large.id, small.id]) == {small.id}


@on_sqlite
def test_a_newcomer_overtakes_a_large_batch(queue, settings, start_worker):
    batch = queue.submit_batch(small_jobs(320))
    single = queue.submit_job(document_job(DEPOT))
    start_worker(settings)
    wait_for_end(queue, batch.id)
    moment = wait_for_end(queue, single.id).finished_at
    assert sum(job.finished_at < moment for job in jobs_of(queue, batch.id)) <= 20


def _visit_on_compiling(trap):
    compile, supervisor = Dispatcher.compile, os.getpid()

    def watched(kernel, signature):
        if os.getpid() != supervisor:
            trap.visit(kernel.__name__)
        return compile(kernel, signature)

    Dispatcher.compile = watched


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere each process loads the kernels.")
@on_sqlite
def test_solving_processes_inherit_every_kernel(queue, settings, start_worker, trap):
    start_worker(settings, prepare=partial(_visit_on_compiling, trap))
    tree = pebbleplan.generate("uniform", 3000, 900)
    record = json.loads(to_json(tree))
    graph = record | {"one_way": [[1, 2000], [5, 70]]}
    spare = record | {"starts": record["starts"][:100]}
    jobs = [recipe_job(family, 500, 20, mode) for family in FAMILIES for mode in MODES]
    for each, mode in product([DEPOT, record, graph, spare], MODES):
        time_limit = 0.5 if MODES[mode].takes == "time_limit" else None
        jobs.append(document_job(each, mode=mode, allow_spare=True, time_limit=time_limit))
    assert wait_for_end(queue, queue.submit_batch(jobs).id).state == "succeeded"
    assert trap.visits() == []


@on_sqlite
def test_health_shows_the_backlog_and_the_live_workers(queue, settings, start_worker, broker):
    batch = queue.submit_batch(small_jobs(5))
    assert (queue.depth(), queue.health().workers) == (5, [])
    worker = start_worker(settings, concurrency=2)
    wait_for_end(queue, batch.id)
    wait_until(lambda: len(queue.health().workers) == 2)
    worker.kill()
    wait_until(lambda: queue.health().workers == [])
    broker.stop()
    assert (queue.health().database, queue.health().broker) == (True, False)


@on_sqlite
def test_the_log_names_each_job_in_lines_that_no_input_can_forge(queue, settings, start_worker):
    worker = start_worker(settings)
    forgery = NewJob(Rejected("bad\nINFO forged"), Options())
    batch = queue.submit_batch([large_job(), forgery, *small_jobs(1)])
    queue.retry(batch.id)
    wait_for_end(queue, batch.id)
    large, broken, small = jobs_of(queue)
    assert f"job {large.id}: Split into 20 pieces" in worker.log
    assert rf"job {broken.id}: Failed: bad\nINFO forged" in worker.log
    assert f"job {small.id}: Solved" in worker.log
