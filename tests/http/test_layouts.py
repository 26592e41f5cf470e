"""Many jobs on one layout: it is sent once and stored once, whichever way they come in."""

import json
import sqlite3
from contextlib import closing
from io import BytesIO
from itertools import count

import msgpack
import numpy as np
import pytest

import pebbleplan
from pebbleplan import formats
from pebbleplan_api import Client
from pebbleplan_api.backends.remote import RemoteBackend
from pebbleplan_api.backends.transport import Transport
from pebbleplan_api.backends.wire import ENTRIES_TYPE
from pebbleplan_storage.inputs.instances import source_of
from tests.support.service import detail, ended, json_lines

_seeds = count(1000)


@pytest.fixture
def instances():
    """Five placements on a tree that no other test has sent."""
    tree = pebbleplan.generate("uniform", 5000, 0, seed=next(_seeds))
    return [tree.with_pebbles([v, v + 1], [v + 50, v + 70]) for v in range(5)]


@pytest.fixture
def client(service, sent):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def sent(monkeypatch):
    """The size of each body that the client sends."""
    sizes, request = [], Transport.request

    def counted(*arguments, body=None, **keywords):
        sizes.extend([body.tell()] if body else [])
        return request(*arguments, body=body, **keywords)

    monkeypatch.setattr(Transport, "request", counted)
    return sizes


def layouts_of(service, ids):
    with closing(sqlite3.connect(service.home / "pebbleplan.db", timeout=60)) as database:
        query = "SELECT layout FROM jobs WHERE id = ?"
        return [database.execute(query, [id]).fetchone()[0] for id in ids]


def test_the_client_sends_a_layout_once(client, instances, sent):
    size = len(source_of(instances[0], "").layout)
    batch = client.submit_many(instances, "timed")
    lone = client.submit(instances[3], "min-makespan")
    assert size < sent[0] < size + 1500 and sent[1] < 300
    jobs = [*batch.wait().jobs(), lone.wait()]
    for job, instance in zip(jobs, [*instances, instances[3]], strict=True):
        assert job.plan().moves.tolist() == pebbleplan.solve(instance, job.mode).moves.tolist()


def test_a_layout_that_is_deleted_meanwhile_is_sent_after_all(client, instances, sent, monkeypatch):
    first, ask = client.submit(instances[0]), RemoteBackend._stored_layouts
    monkeypatch.setattr(RemoteBackend, "_stored_layouts", lambda *a: (ask(*a), first.delete())[0])
    assert client.submit(instances[1], idempotency_key="meanwhile").wait().state == "succeeded"
    assert sent[1] < 300 < sent[2]


def test_every_way_in_leads_to_the_same_stored_layout(service, http, client, instances):
    first, arrays = instances[0], BytesIO()
    np.savez(arrays, edges=first.edges, starts=first.starts, targets=first.targets)
    bodies = {
        "json": formats.to_json(instances[1]),
        "msgpack": formats.pack(instances[2]),
        "octet-stream": arrays.getvalue(),
    }
    ids = [client.submit(first).id]
    for kind, body in bodies.items():
        headers = {"Content-Type": f"application/{kind}"}
        ids.append(ended(http, http.post("/v1/jobs", content=body, headers=headers))["id"])
    records = [json.loads(formats.to_json(each)) for each in instances]
    records[3]["starts"] = ["nowhere", 1]
    batch = ended(http, http.post("/v1/batches", **json_lines(*records)))
    _, *jobs = client.batch(batch["id"]).jobs()
    assert "line 4: starts[0] is 'nowhere'" in jobs.pop(2).error
    (digest,) = set(layouts_of(service, ids + [job.id for job in jobs]))
    assert http.get("/v1/layouts", params={"digest": [digest, "f" * 64]}).json() == [digest]


def test_a_layout_under_a_wrong_digest_is_refused(http, instances):
    row = [None, "Placement", *vars(source_of(instances[0], "here")).values()]
    row[2] = "a" * 64
    body, headers = msgpack.packb(row) + msgpack.packb(None), {"Content-Type": ENTRIES_TYPE}
    assert "here: The data is damaged" in detail(
        http.post("/v1/jobs", content=body, headers=headers), 422
    )
    assert http.get("/v1/layouts", params={"digest": row[2]}).json() == []


@pytest.mark.parametrize("spare", ["none", "pebbles", "targets"])
def test_a_search_split_between_components_comes_with_a_certificate_for_all(client, spare):
    """Three corridors, each with more than a piece's moves but one."""
    edges, starts, targets = [], [], []
    for name, nodes in [("a", 700), ("b", 760), ("c", 9)]:
        edges += [(f"{name}{v}", f"{name}{v + 1}") for v in range(nodes - 1)]
        starts += [f"{name}{v}" for v in range(nodes // 3 + (spare == "pebbles"))]
        targets += [f"{name}{nodes - 1 - v}" for v in range(nodes // 3 + (spare == "targets"))]
    instance = pebbleplan.Instance(edges, starts, targets)
    job = client.submit(instance, "min-makespan", allow_spare=True).wait()
    plan = job.plan()
    assert job.stats["pieces"] > 1 and job.stats["optimal"]
    pebbleplan.check(instance, plan, allow_spare=True)
    assert len(plan.certificate) < min(len(starts), len(targets))
    blocked, reached = set(plan.certificate), set(starts)
    for time in range(plan.stats.lower_bound):
        if time:
            reached |= {v for edge in edges if not reached.isdisjoint(edge) for v in edge}
        reached = {v for v in reached if (v, time) not in blocked}
    assert reached.isdisjoint(targets) and plan.stats.lower_bound == plan.stats.makespan
