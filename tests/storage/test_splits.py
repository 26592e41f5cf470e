"""Pieces run while their split does. Whatever then happens to either, the job ends as it should."""

import pytest

from pebbleplan import Instance
from pebbleplan.errors import IllegalPlanError
from pebbleplan.model.plan import Chunk
from pebbleplan.modes import forests
from pebbleplan.modes.options import Options
from pebbleplan.pieces import forests as forest_pieces
from pebbleplan_storage import leases
from pebbleplan_storage.inputs.instances import source_of
from pebbleplan_storage.records import NewJob
from pebbleplan_worker.processes.runner import TaskRunner
from pebbleplan_worker.tasks.bundle import do_bundle
from tests.support.jobs import (
    assert_tidy,
    fingerprints,
    jobs_of,
    large_job,
    query,
    small_jobs,
    work_off,
)
from tests.support.marks import on_sqlite


class Killed(BaseException):
    pass


def aisles(mode="sequential"):
    """Three regions of 3,600 moves, which make two pieces each."""
    edges = [(f"{aisle}{v}", f"{aisle}{v + 1}") for aisle in "abc" for v in range(119)]
    starts, targets = ([f"{a}{v + first}" for a in "abc" for v in range(60)] for first in (0, 60))
    return NewJob(source_of(Instance(edges, starts, targets), "aisles.csv"), Options(mode))


def split_with(queue, meanwhile):
    """Do the first bundle. Each region's pieces are solved at once, and then `meanwhile` called."""
    ((task,),) = query(queue, "SELECT min(number) FROM tasks")
    lease, other = leases.claim(queue.database, task, "splitter", 60), TaskRunner(queue, "other")

    def publish(tickets):
        for ticket in tickets:
            other.run(ticket.task)
        meanwhile()

    try:
        do_bundle(queue.database, lease, 2000, publish)
    except Killed:
        leases.release(queue.database, lease, "was killed")
    except leases.RevokedError:
        pass


def die():
    raise Killed


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_pieces_are_stored_before_the_split_ends_but_the_merge_waits(queue, mode):
    job, seen = queue.submit_job(aisles(mode)), []

    def look():
        seen.append(
            (queue.catalog.job(job.id).progress.done, query(queue, "SELECT kind FROM tasks"))
        )

    split_with(queue, look)
    assert seen == [(done, [("bundle",)]) for done in (3600, 7200, 10_800)]
    assert query(queue, "SELECT kind FROM tasks") == [("merge",)]
    queue.submit_job(aisles(mode))
    work_off(queue)
    assert len(set(fingerprints(queue))) == 1


@pytest.mark.parametrize("company", [0, 40])
@pytest.mark.parametrize("piece_moves", [2000, 500, 10**6])
def test_a_split_that_dies_leaves_nothing_to_the_next(queue, company, piece_moves):
    """The next worker may have another setting, and cut the job otherwise or not at all."""
    queue.submit_batch([aisles(), *small_jobs(company)])
    split_with(queue, die)
    assert jobs_of(queue)[0].progress.done == 3600
    queue.settings = queue.settings.model_copy(update={"piece_moves": piece_moves})
    queue.submit_job(aisles())
    work_off(queue)
    disturbed, *_, undisturbed = fingerprints(queue)
    assert disturbed == undisturbed
    assert_tidy(queue)


@pytest.mark.parametrize("company", [0, 40])
@pytest.mark.parametrize("is_retried", [False, True])
def test_a_job_can_be_cancelled_and_retried_in_the_middle_of_its_split(queue, company, is_retried):
    queue.submit_batch([aisles(), *small_jobs(company)])
    id = jobs_of(queue)[0].id
    split_with(queue, lambda: (queue.cancel(id), is_retried and queue.retry(id)))
    assert query(queue, "SELECT job FROM chunks WHERE job = 1 UNION SELECT job FROM splits") == []
    work_off(queue)
    states = [job.state for job in jobs_of(queue)]
    assert states == ["succeeded" if is_retried else "cancelled"] + ["succeeded"] * company
    assert_tidy(queue)


@on_sqlite
def test_a_split_that_fails_its_check_takes_its_finished_pieces_with_it(queue, monkeypatch):
    def refuse(*_):
        raise IllegalPlanError("No such edge.")

    monkeypatch.setattr(forest_pieces, "check_arcs", refuse)
    queue.submit_job(aisles())
    split_with(queue, lambda: None)
    assert jobs_of(queue)[0].error.endswith("The checker says: No such edge.")
    assert_tidy(queue)


@on_sqlite
def test_a_piece_that_fails_during_the_split_names_the_users_ids(queue, monkeypatch):
    solve, calls = forests.sequential_chunks, []

    def backwards_after_one_region(*arguments):
        calls.append(1)
        way = 1 if len(calls) <= 2 else -1
        return (Chunk(moves[:, ::way].copy(), steps) for moves, steps in solve(*arguments))

    monkeypatch.setattr(forests, "sequential_chunks", backwards_after_one_region)
    queue.submit_job(aisles())
    split_with(queue, lambda: None)
    assert "no edge leads from 'b60' to 'b59'" in jobs_of(queue)[0].error
    assert_tidy(queue)


@on_sqlite
def test_two_jobs_that_one_bundle_splits_keep_their_regions_apart(queue):
    queue.submit_batch([large_job("sequential"), large_job("timed"), *small_jobs(40)])
    work_off(queue)
    assert {job.state for job in jobs_of(queue)} == {"succeeded"}
