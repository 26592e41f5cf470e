"""The least length through the queue, for a whole job and for one in pieces."""

import numpy as np
import pytest

import pebbleplan
from tests.graph.layouts import grid_edges
from tests.support.jobs import document_job
from tests.support.waiting import wait_for_end

pytestmark = pytest.mark.queue


def test_a_stored_job_keeps_its_bound_on_the_length(queue, settings, start_worker):
    start_worker(settings)
    edges = grid_edges(30, 30)
    # No whole-number column could hold these plans' lengths.
    lengths = 1e20 * np.random.default_rng(0).uniform(1, 3, len(edges))
    for mode, pebbles in [("count", 5), ("sequential", 5), ("timed", 300)]:
        record = {"edges": edges.tolist(), "lengths": lengths.tolist()}
        record |= {"starts": list(range(pebbles)), "targets": list(range(900 - pebbles, 900))}
        submitted = queue.submit_job(document_job(record, mode=mode, by_length=True))
        job, instance = wait_for_end(queue, submitted.id), pebbleplan.Instance(**record)
        least = pebbleplan.solve(instance, "count", by_length=True).stats.length
        assert least < pebbleplan.solve(instance, "count").stats.length
        assert job.stats["length"] == job.stats["lower_bound"] == least
        assert job.stats["optimal"]
        assert (job.stats["pieces"] > 1) == (pebbles == 300)
        if mode != "count":
            checked = pebbleplan.check(instance, queue.plan(job.id).collect())
            assert (checked.lower_bound, checked.optimal) == (least, True)
