"""No job succeeds unchecked: a faulty solver or a faulty seam fails it."""

import pytest

from pebbleplan.model.plan import Chunk
from pebbleplan.modes import forests
from pebbleplan_storage.results import splits
from tests.support.jobs import assert_tidy, jobs_of, large_job, small_jobs, work_off


def test_an_illegal_move_fails_a_small_job_and_a_split_one(queue, monkeypatch):
    solve = forests.sequential_chunks

    def backwards(*arguments):
        return (Chunk(moves[:, ::-1].copy(), steps) for moves, steps in solve(*arguments))

    monkeypatch.setattr(forests, "sequential_chunks", backwards)
    queue.submit_batch([*small_jobs(1), large_job()])
    work_off(queue)
    for job in jobs_of(queue):
        assert job.state == "failed"
        assert "step" in job.error
    assert_tidy(queue)


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_pieces_that_do_not_join_fail_their_job(queue, monkeypatch, mode):
    read_results = splits.read_results

    def swapped(*arguments):
        results = read_results(*arguments)
        receipts = results[-1]
        receipts[3:5] = receipts[4], receipts[3]
        return results

    monkeypatch.setattr(splits, "read_results", swapped)
    job = queue.submit_job(large_job(mode))
    work_off(queue)
    assert "Piece 3 does not begin where" in queue.catalog.job(job.id).error
    assert_tidy(queue)
