"""Names, labels and growing batches, on both databases."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import msgpack
import numpy as np
import pytest

import pebbleplan
from pebbleplan import formats
from pebbleplan.errors import DamagedError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan.studies.recipes import extended, sweep_recipes
from pebbleplan_storage.inputs.headings import heading_of
from pebbleplan_storage.inputs.instances import source_of
from pebbleplan_storage.records import Document, Filing, NewJob, Rejected
from pebbleplan_storage.results.batch_plans import batch_plans
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from tests.support.documented import ROOT
from tests.support.jobs import (
    assert_tidy,
    document_job,
    execute,
    jobs_of,
    large_job,
    query,
    recipe_job,
    small_jobs,
    work_off,
)
from tests.support.service import CUT_OFF, DEPOT

TREE = pebbleplan.generate("uniform", 400, 5)


def placed(starts, targets, name=None, mode="sequential"):
    instance = TREE.with_pebbles(starts, targets, name=name)
    return NewJob(source_of(instance, "here"), Options(mode))


def add(queue, batch, jobs):
    return queue.submit_batch(jobs, filing=Filing(into=batch.id))


@pytest.mark.parametrize(
    ("record", "name", "labels"),
    [
        ({"labels": {"name": "inner", "}": "{{"}, "name": "outer"}, "outer", ["name", "}"]),
        ({"edges": [['"name": "x"', "{"], ["name", "labels"]], "name": "ä\n"}, "ä\n", []),
        ({"nodes": [{"id": 1, "name": "a node"}], "starts": [1]}, "a.json", []),
        ({"positions": {"name": [0, 0]}, "labels": {"a": None}, "name": 7}, "a.json", []),
    ],
)
@pytest.mark.parametrize("kind", ["json", "msgpack"])
def test_a_heading_is_read_from_the_top_of_a_record_only(record, name, labels, kind):
    data = json.dumps(record, indent=1).encode() if kind == "json" else msgpack.packb(record)
    heading = heading_of(NewJob(Document(data, kind, "in/a.json"), Options()))
    assert (heading.name, list(heading.labels)) == (name, labels)


def test_queued_jobs_and_their_batches_are_found_by_any_part_of_a_name(queue):
    names = ["Straße 1", "ÄÖ_50%", "strasse 2", "ab"]
    records = [DEPOT | {"name": name, "labels": {"n": i / 2}} for i, name in enumerate(names)]
    first = queue.submit_batch(map(document_job, records))
    second = queue.submit_batch([placed([1], [2], "STRASSE 3")], filing=Filing("Große Halle"))

    def found(text, **more):
        return [job.name for job in queue.catalog.jobs(name=text, **more).items]

    assert found("strasse") == ["STRASSE 3", "strasse 2", "Straße 1"]
    assert found("STRAßE", batch=first.id) == ["Straße 1", "strasse 2"]
    assert found("äö_") == found("%") == found("_") == ["ÄÖ_50%"]
    assert found("a_") == found("\0") == found("ab", state="failed") == []
    page = queue.catalog.jobs(name="strasse", limit=2)
    assert found("strasse", cursor=page.next_cursor) == ["Straße 1"]
    assert queue.catalog.batches(name="GROSSE", state="queued").items == [second]
    assert queue.catalog.batches(name="grosse", state="failed").items == []
    assert (first.name, first.labels) == ("Straße 1, ÄÖ_50%, strasse 2 and more", {"n": "number"})
    assert jobs_of(queue, first.id)[1].labels == {"n": 0.5}


@pytest.mark.parametrize(
    "name", ["K\u0131r\u0131kkale", "İzmir", "Οδός", "E\u0301te\u0301", "Склад"]
)
def test_a_name_is_found_in_either_case_of_any_script(queue, name):
    batch = queue.submit_batch([placed([1], [2], name)])
    for text in (name.upper(), name.lower(), name.upper().replace("İ", "i")):
        assert [job.name for job in queue.catalog.jobs(name=text).items] == [name]
        assert queue.catalog.batches(name=text).items == [batch]


def test_a_batch_gets_only_what_it_lacks(queue):
    bad = [NewJob(Rejected("no such file"), Options()), document_job({"edges": 7})]
    had = [placed([1, 2], [3, 4], "a"), document_job(DEPOT), *small_jobs(1), *bad]
    batch = queue.submit_batch(had)
    between = queue.submit_batch(small_jobs(2))
    as_document = Document(formats.to_json(TREE.with_pebbles([2, 1], [4, 3])), "json", "other")
    packed = Document(msgpack.packb(DEPOT | {"name": "renamed"}), "msgpack", "other")
    same = [*had, NewJob(as_document, Options()), NewJob(packed, Options())]
    new = [placed([1, 2], [3, 5], "b"), placed([1, 2], [3, 4], "c", "timed")]
    new.append(document_job(DEPOT | {"name": "d"}, allow_spare=True))

    assert add(queue, batch, same).total == 5
    assert add(queue, batch, [*new, *same, *new]).total == add(queue, batch, new).total == 8
    *_, last = jobs = jobs_of(queue, batch.id)
    assert [job.name for job in jobs[5:]] == ["b", "c", "d"]
    queue.delete(last.id)
    assert add(queue, batch, new).total == 8

    queue.cancel(batch.id)
    assert queue.catalog.batch(between.id).counts["queued"] == 2
    queue.retry(batch.id)
    work_off(queue)
    assert queue.catalog.batch(batch.id).counts["succeeded"] == 6
    queue.delete(batch.id)
    assert [job.batch for job in jobs_of(queue)] == [between.id] * 2
    assert query(queue, "SELECT * FROM fingerprints") == []
    assert_tidy(queue)
    with pytest.raises(NotFoundError):
        add(queue, batch, new)


@pytest.mark.parametrize("release", ["0001-half-done", "0002"])
def test_a_batch_of_an_earlier_release_is_found_and_grows(tmp_path, release):
    shutil.copy(ROOT / f"tests/fixtures/{release}.db", tmp_path / "pebbleplan.db")
    with JobQueue(Settings(home=tmp_path)) as queue:
        work_off(queue)
        for job in filter(attrgetter("name"), jobs_of(queue)):
            assert job in queue.catalog.jobs(name=job.name.upper()).items
        for batch in queue.catalog.batches().items:
            assert batch in queue.catalog.batches(name=batch.name.upper()).items
            had = [
                NewJob(
                    queue.catalog.source(job.id),
                    Options(job.mode, job.allow_spare, job.time_limit, job.by_length),
                )
                for job in jobs_of(queue, batch.id)
            ]
            assert add(queue, batch, [*had, placed([1], [2])]).total == batch.total + 1


def test_adding_is_safe_to_interrupt_and_to_do_at_once(queue):
    batch = queue.submit_batch(small_jobs(5))

    def interrupted():
        yield from small_jobs(20)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        add(queue, batch, interrupted())
    assert queue.catalog.batch(batch.id).total == 5
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda count: add(queue, batch, small_jobs(count)), [40, 30, 40, 20, 35, 40]))
    assert [job.recipe.seed for job in jobs_of(queue, batch.id)] == list(range(40))
    assert queue.catalog.batch(batch.id).counts["queued"] == 40


def test_a_wider_sweep_keeps_the_instances_that_it_had():
    def grown(had, nodes, repeats, seed=0):
        wanted = sweep_recipes(["path", "star"], nodes, [2, "10%"], repeats, seed)
        return list(dict.fromkeys([*had, *extended(had, wanted, seed)]))

    first = list(sweep_recipes(["path", "star"], [20, 50], [2, "10%"], 2))
    assert grown(first, [20, 50], 2) == grown(first, [50], 1) == first
    wider = grown(first, [10, 20, 50], 3)
    assert len(wider) == 2 * 3 * 2 * 3
    assert set(grown(grown(first, [20, 50], 3), [10, 20, 50], 3)) == set(wider)
    assert grown(wider, [10, 20, 50], 3) == wider
    assert len(grown(first, [20, 50], 2, seed=1)) == 2 * len(first)


def test_a_batchs_plans_are_its_jobs_own_and_damage_is_noticed(queue):
    jobs = [placed([1], [9]), large_job("timed"), document_job(CUT_OFF), placed([1], [1])]
    jobs += [recipe_job("path", 9, 2, "count"), placed([1, 2], [8, 9], mode="min-makespan")]
    batch = queue.submit_batch([*jobs, placed(range(100), range(300, 400), mode="timed")])
    work_off(queue)
    ids = [job.id for index, job in enumerate(jobs_of(queue)) if index not in (2, 4)]
    for id, each in zip(ids, batch_plans(queue.database, batch.id), strict=True):
        plan, own = each.decoded().collect(), queue.plan(id).collect()
        assert (each.job, plan.stats) == (queue.catalog.job(id), own.stats)
        assert np.array_equal(plan.moves, own.moves) and np.array_equal(plan.steps, own.steps)
        assert plan.certificate == own.certificate
    assert [each.job.id for each in batch_plans(queue.database, batch.id, ids[2])] == ids[3:]

    execute(queue, "UPDATE chunks SET checksum = 1 WHERE job = (SELECT min(job) FROM chunks)")
    with pytest.raises(DamagedError, match=ids[0]):
        next(batch_plans(queue.database, batch.id)).decoded().collect()
