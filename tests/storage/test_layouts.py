"""A layout is stored once, for as long as a job uses it."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

import pebbleplan
from pebbleplan import Instance, LimitError, NotFoundError
from pebbleplan.errors import DamagedError
from pebbleplan.formats import to_json
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES
from pebbleplan_storage import actions
from pebbleplan_storage.arrays import digest_of, pack_arrays, unpack_arrays
from pebbleplan_storage.bulk import cut_into_parts
from pebbleplan_storage.inputs import submissions
from pebbleplan_storage.inputs.instances import check_layout, source_of
from pebbleplan_storage.records import Document, NewJob
from pebbleplan_worker import instances
from tests.support.jobs import assert_tidy, execute, jobs_of, query, work_off
from tests.support.marks import on_sqlite
from tests.support.waiting import wait_until


def ring(name=str, /, **more):
    return Instance([(name(v), name((v + 1) % 300)) for v in range(300)], [], [], **more)


def job_on(layout, shift=0, **options):
    nodes = layout.nodes
    instance = layout.with_pebbles(nodes[shift : shift + 3], nodes[20 + shift : 23 + shift])
    return NewJob(source_of(instance, "ring.json"), Options(**options))


def count_layouts(queue):
    return query(queue, "SELECT count(*) FROM layouts")[0][0]


def test_jobs_share_a_layout_until_the_last_is_deleted(queue):
    first = queue.submit_batch([job_on(ring(), shift) for shift in range(3)] + [job_on(ring(int))])
    lone = queue.submit_job(job_on(ring(), 5))
    assert count_layouts(queue) == 2
    assert query(queue, "SELECT max(length(data)) < 200 FROM sources") == [(True,)]
    queue.delete(jobs_of(queue, first.id)[0].id)
    assert count_layouts(queue) == 2
    queue.delete(first.id)
    work_off(queue)
    assert count_layouts(queue) == 1 and queue.catalog.job(lone.id).stats["moves"] == 60
    queue.delete(lone.id)
    assert query(queue, "SELECT * FROM layout_parts") == []
    assert_tidy(queue)


@on_sqlite
@pytest.mark.parametrize(
    "name",
    [
        int,
        lambda v: v - 2**40,
        lambda v: f"é\0{v}" * (v > 0),
        lambda v: [2**70 + v, f"0{v}"][v % 2],
    ],
)
def test_an_instance_comes_back_whole(queue, name):
    more = {"name": "dépôt", "root": name(7), "nodes": [name(301)], "one_way": [(name(3), name(9))]}
    layout = ring(name, positions={name(4): [0.5, 2]}, lengths=range(301), **more)
    instance = layout.with_pebbles([name(1), name(0)], [name(301), name(5)])
    job = queue.submit_job(NewJob(source_of(instance, "ring.json"), Options()))
    assert json.loads(to_json(queue.instance(job.id))) == json.loads(to_json(instance))


def test_a_layout_without_details_keeps_the_digest_that_it_was_stored_under():
    digest = "f76359411dcee747ec49edbdd4c953f828385f80961cb74be012586460097721"
    assert source_of(ring(lengths=range(300)), "a").digest == digest


@pytest.mark.parametrize("details", [b"{", b"[" * 9999, b'{"nodes": {"x": {}}}'], ids=range(3))
def test_damaged_details_are_refused(details):
    facts, arrays = unpack_arrays([source_of(ring(), "a").layout])
    data = pack_arrays(facts, [*arrays, np.frombuffer(details, np.uint8)])
    with pytest.raises(DamagedError, match="its details"):
        check_layout(data, digest_of(data), 10**6)


def test_a_worker_adds_the_notices_of_a_record_that_no_one_has_read(queue):
    records = [
        {"edges": [["a", "A"], ["b", "c"]], "starts": ["a"], "targets": [to]} for to in "AcA"
    ]
    new = [NewJob(Document(json.dumps(each).encode(), "json", "x"), Options()) for each in records]
    queue.submit_batch([*new[:2], replace(new[2], notices=("from its file",))])
    work_off(queue)
    said = ["x: 'a' and 'A' are two nodes. If they are one, spell them alike."]
    assert [(job.state, job.notices) for job in jobs_of(queue)] == [
        ("succeeded", said),
        ("failed", said),
        ("succeeded", ["from its file"]),
    ]


@on_sqlite
def test_a_process_sets_a_layout_up_once_and_plans_as_the_library_does(queue, monkeypatch):
    loads, load = [], instances.load_layout
    instances.kept_layouts.clear()
    monkeypatch.setattr(instances, "load_layout", lambda *given: loads.append(1) or load(*given))
    queue.submit_batch([job_on(ring(), shift, mode=mode) for shift, mode in enumerate(MODES)])
    work_off(queue)
    assert len(loads) == 1
    for job in jobs_of(queue):
        expected = pebbleplan.solve(queue.instance(job.id), job.mode)
        assert job.stats["moves"] == expected.stats.moves
        if job.mode != "count":
            plan = queue.plan(job.id).collect()
            assert plan.moves.tolist() == expected.moves.tolist()
            assert plan.certificate == expected.certificate


@on_sqlite
def test_a_bad_length_fails_only_the_job_that_goes_by_length(queue):
    layout = ring(lengths=[1] * 7 + [-1] + [1] * 292)
    queue.submit_batch([job_on(layout), job_on(layout, by_length=True)])
    work_off(queue)
    plain, by_length = jobs_of(queue)
    assert plain.state == "succeeded"
    assert by_length.error.startswith("ring.json: lengths[7] is -1.")


def test_a_layout_can_be_left_out_only_while_it_is_stored(queue):
    whole = job_on(ring())
    bare = replace(whole, source=replace(whole.source, layout=None))
    with pytest.raises(NotFoundError, match="Send it"):
        queue.submit_job(bare, key="again")
    assert (jobs_of(queue), count_layouts(queue)) == ([], 0)
    job = queue.submit_job(whole, key="again")
    assert queue.stored_layouts([whole.source.digest, "0" * 64]) == [whole.source.digest]
    assert queue.submit_job(bare, key="again").id == job.id != queue.submit_job(bare).id


@pytest.mark.parametrize("first", ["submission", "deletion"])
def test_a_deletion_and_a_submission_at_once_leave_the_layout_whole(queue, monkeypatch, first):
    """One stops with the layout locked, and goes on once the other has had time to block."""
    old = queue.submit_job(job_on(ring()))
    owner, step = (submissions, "_insert_layouts") if first == "submission" else (actions, "free")
    original, is_locked, may_go_on = getattr(owner, step), Event(), Event()
    monkeypatch.setattr(owner, step, lambda *a: (original(*a), is_locked.set(), may_go_on.wait(20)))
    both = [lambda: queue.submit_job(job_on(ring(), 1)), lambda: queue.delete(old.id)]
    with ThreadPoolExecutor(2) as pool:
        leader = pool.submit(both.pop(first == "deletion"))
        assert is_locked.wait(20)
        follower = pool.submit(both.pop())
        with pytest.raises(TimeoutError):
            follower.result(0.2)
        may_go_on.set()
        leader.result(), follower.result()
    (job,) = jobs_of(queue)
    assert queue.instance(job.id).starts.tolist() == ["1", "2", "3"]
    work_off(queue)
    assert_tidy(queue)


@pytest.mark.full
@pytest.mark.parametrize("database_url", ["sqlite", "postgresql", "pgbouncer"], indirect=True)
def test_many_submissions_and_deletions_neither_deadlock_nor_leak(queue):
    layouts = [job_on(ring(lambda v, base=base: base + v)) for base in range(4)]

    def churn(seed):
        random = np.random.default_rng(seed)
        for _ in range(15):
            batch = queue.submit_batch([layouts[i] for i in random.permutation(4)[:3]])
            assert all(queue.instance(job.id) for job in jobs_of(queue, batch.id))
            queue.delete(batch.id)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(churn, range(4)))
    assert count_layouts(queue) == 0


@on_sqlite
def test_a_damaged_layout_fails_its_job(queue):
    instances.kept_layouts.clear()
    job = queue.submit_job(job_on(ring()))
    execute(queue, "UPDATE layout_parts SET data = substr(data, 1, length(data) - 1)")
    work_off(queue)
    assert "stored layout cannot be read" in queue.catalog.job(job.id).error


@pytest.mark.parametrize(
    ("index", "change"),
    [
        (0, lambda ids: np.minimum(ids, 5)),
        (0, lambda ids: ids[:-1]),
        (0, lambda ids: ids.astype(np.uint8)),
        (2, lambda edges: edges - 1),
        (2, lambda edges: edges.astype(np.int64)),
        (2, lambda edges: edges.ravel()),
        (4, lambda _: np.zeros((299, 2))),
        (5, lambda _: np.full(300, -1.0)),
    ],
)
def test_a_layout_that_no_instance_could_have_is_refused(index, change):
    facts, arrays = unpack_arrays([job_on(ring(int)).source.layout])
    arrays[index] = change(arrays[index])
    data = pack_arrays(facts, arrays)
    with pytest.raises(DamagedError):
        check_layout(data, digest_of(data), 10**6)


def test_a_layout_must_have_its_digest_and_fit_the_limit():
    source = job_on(ring(int)).source
    assert check_layout(source.layout, source.digest, 3600) == 3600
    with pytest.raises(LimitError, match="3,600 bytes"):
        check_layout(source.layout, source.digest, 3599)
    with pytest.raises(DamagedError):
        check_layout(source.layout, "0" * 64, 3600)
    for place in range(0, len(source.layout), 3):
        changed = bytearray(source.layout)
        changed[place] ^= 0x55
        with pytest.raises((DamagedError, LimitError)):
            check_layout(bytes(changed), source.digest, 3600)


@on_sqlite
@pytest.mark.parametrize(("root", "starts"), [(300, [0]), (0, [300]), (0, [-1]), (0, [4, 4])])
def test_pebbles_that_do_not_fit_their_layout_fail_their_job(queue, root, starts):
    job = job_on(ring())
    pebbles = pack_arrays([None, root], [np.array(starts, np.int32), np.array([9], np.int32)])
    queue.submit_job(replace(job, source=replace(job.source, pebbles=pebbles)))
    work_off(queue)
    assert "do not fit" in jobs_of(queue)[0].error


def test_large_arrays_are_compressed_only_if_that_halves_them():
    noise = np.random.default_rng(0).integers(2**24, size=2_200_000, dtype=np.int32)
    data = pack_arrays(None, [noise, np.sort(noise) // 256])
    assert noise.tobytes() in data and len(data) < 1.1 * noise.nbytes
    assert np.array_equal(
        unpack_arrays(part for _, part in cut_into_parts(data))[1], [noise, np.sort(noise) // 256]
    )


@on_sqlite
def test_a_large_submission_leaves_the_log_to_be_copied_as_usual(queue):
    usual = query(queue, "PRAGMA wal_autocheckpoint")
    with queue.database.write(is_large=True) as connection:
        connection.exec_driver_sql("INSERT INTO layouts VALUES ('a large layout', 1)")
    wait_until(lambda: b"a large layout" in (queue.settings.home / "pebbleplan.db").read_bytes())
    assert [query(queue, "PRAGMA wal_autocheckpoint") for _ in range(3)] == [usual] * 3


@on_sqlite
def test_a_layout_of_several_parts_is_stored_from_its_own_arrays(queue):
    edges = np.random.default_rng(0).integers(0, 2**19, (2**21, 2))
    instance = Instance(edges, edges[0, :1], edges[0, 1:])
    source = source_of(instance, "large")
    parts = [bytes(part) for _, part in cut_into_parts(source.layout)]
    assert len(parts) > 2 and b"".join(parts) == bytes(source.layout)
    job = queue.submit_job(NewJob(source, Options()))
    assert np.array_equal(queue.instance(job.id).edges, edges)
