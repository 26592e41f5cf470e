"""The searches through the queue: their bounds as progress, and cancelling them midway."""

import time

import pytest

import pebbleplan
from pebbleplan.graph import routing
from pebbleplan.search.makespan.trees import search
from tests.support.jobs import assert_tidy, document_job, jobs_of, small_jobs
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_for_end, wait_until

pytestmark = pytest.mark.queue


def trees(count):
    """Separate random trees. One has too few moves to be split, and four have enough."""
    record = {"edges": [], "starts": [], "targets": []}
    for seed in range(count):
        tree = pebbleplan.generate("uniform", 1000, 300, seed)
        for key, values in record.items():
            values += (getattr(tree, key) + 1000 * seed).tolist()
    return record


def _never_get_past_the_first_bounds():
    least_makespan = search.least_makespan_on_forest

    def stuck(route, time_limit, progress):
        def repeat(lower, upper):
            while True:
                progress(lower, upper)
                time.sleep(0.02)

        return least_makespan(route, time_limit, progress and repeat)

    search.least_makespan_on_forest = stuck


def _find_one_slow_flow():
    """The flow of a large graph takes over a second, and a second such flow fails its job."""
    cheapest_flow, found = routing.cheapest_flow, []

    def slow(problem, *rest):
        if problem.size >= 1000:
            if found:
                raise pebbleplan.PebbleplanError("The flow was found twice.")
            found.append(problem)
            time.sleep(1.1)
        return cheapest_flow(problem, *rest)

    routing.cheapest_flow = slow


@pytest.mark.parametrize("count", [1, 4])
def test_a_search_is_stored_like_any_plan(queue, settings, start_worker, count):
    start_worker(settings, concurrency=2)
    job = wait_for_end(queue, queue.submit_job(document_job(trees(count), mode="min-makespan")).id)
    instance = queue.instance(job.id)
    least = pebbleplan.solve(instance, "min-makespan").stats.makespan
    assert pebbleplan.check(instance, queue.plan(job.id).collect()).makespan == least
    assert (job.progress.lower_bound, job.progress.upper_bound) == (least, least)
    assert job.stats["optimal"]
    assert (job.stats["pieces"] > 1) == (count > 1)


@on_sqlite
def test_the_components_sums_of_costs_and_their_bounds_add_up(queue, settings, start_worker):
    """In each of two stars, 40 pebbles queue for the hub, and then cross a long corridor."""
    star = [(leaf, 40) for leaf in range(40)] + [(node, node + 1) for node in range(40, 200)]
    star += [(200, leaf) for leaf in range(201, 241)]
    record = {"edges": [], "starts": [], "targets": []}
    for shift in (0, 1000):
        record["edges"] += [(u + shift, v + shift) for u, v in star]
        record["starts"] += range(shift, shift + 40)
        record["targets"] += range(shift + 201, shift + 241)
    start_worker(settings, concurrency=2)
    job = wait_for_end(queue, queue.submit_job(document_job(record, mode="min-sum-of-costs")).id)
    least = 2 * sum(range(162, 202))
    assert pebbleplan.check(queue.instance(job.id), queue.plan(job.id)).sum_of_costs == least
    assert (job.progress.lower_bound, job.progress.upper_bound) == (least, least)
    assert (job.stats["lower_bound"], job.stats["optimal"], job.stats["pieces"]) == (least, True, 2)


@on_sqlite
def test_a_search_out_of_time_stores_its_best_plan(queue, settings, start_worker):
    start_worker(settings)
    job = queue.submit_job(document_job(trees(1), mode="min-makespan", time_limit=0))
    stats = wait_for_end(queue, job.id).stats
    assert stats["lower_bound"] < stats["makespan"]
    assert stats["checked"] and not stats["optimal"]


@on_sqlite
@pytest.mark.parametrize("time_limit", [None, 1])
def test_the_flow_is_found_once_and_counts_towards_the_time_limit(
    queue, settings, start_worker, time_limit
):
    record = trees(1)
    record["edges"].append([0, 999])
    start_worker(settings, prepare=_find_one_slow_flow)
    job = queue.submit_job(document_job(record, mode="min-makespan", time_limit=time_limit))
    job = wait_for_end(queue, job.id)
    assert job.error is None
    assert job.stats["optimal"] == (time_limit is None)


@pytest.mark.parametrize("count", [1, 4])
def test_a_running_search_shows_its_bounds_and_can_be_cancelled(
    queue, settings, start_worker, count
):
    job = queue.submit_job(document_job(trees(count), mode="min-makespan"))
    start_worker(settings, prepare=_never_get_past_the_first_bounds)
    wait_until(lambda: queue.catalog.job(job.id).progress.upper_bound)
    progress = queue.catalog.job(job.id).progress
    assert 0 <= progress.lower_bound < progress.upper_bound
    queue.cancel(job.id)
    wait_for_end(queue, queue.submit_batch(small_jobs(1)).id)
    assert [job.state for job in jobs_of(queue)] == ["cancelled", "succeeded"]
    assert_tidy(queue)
