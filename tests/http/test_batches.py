"""Batches and sweeps, lists, and the actions on what is stored."""

import csv
import gzip
import json

import msgpack
import pytest

from pebbleplan_api.backends.wire import ENTRIES_TYPE
from tests.support.service import CUT_OFF, DEPOT, corridor, detail, ended, json_lines
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue


def rows_of(http, batch):
    return list(csv.DictReader(http.get(f"/v1/batches/{batch['id']}/stats").text.splitlines()))


def test_a_bad_line_fails_alone_and_is_named(http):
    body = json_lines(DEPOT, "", "{broken", CUT_OFF, DEPOT | {"name": "=last"})
    batch = ended(http, http.post("/v1/batches", **body))
    assert batch["state"] == "failed"
    assert (batch["counts"]["succeeded"], batch["counts"]["failed"]) == (2, 2)
    rows = rows_of(http, batch)
    assert [row["moves"] for row in rows] == ["2", "", "", "2"]
    assert rows[1]["error"].startswith("line 3")
    assert rows[3]["name"] == "'=last"


@pytest.mark.parametrize("media_type", ["application/msgpack", "application/octet-stream"])
def test_a_msgpack_stream_is_a_batch(http, media_type):
    body = gzip.compress(b"".join(msgpack.packb(corridor(n, 1)) for n in (3, 4, 5)))
    headers = {"Content-Type": media_type, "Content-Encoding": "gzip"}
    batch = ended(http, http.post("/v1/batches?mode=timed", content=body, headers=headers))
    assert [row["makespan"] for row in rows_of(http, batch)] == ["2", "3", "4"]


@pytest.mark.parametrize("tail", [b"", b"\xc1", msgpack.packb([None, "Document", 7])])
def test_the_clients_own_stream_must_be_whole(idle, tail):
    body = msgpack.packb([None, "Rejected", "no"]) + tail
    refused = idle.post("/v1/batches", content=body, headers={"Content-Type": ENTRIES_TYPE})
    assert "not a whole" in detail(refused, 422)


def test_an_upload_that_breaks_off_leaves_nothing(idle, idle_service):
    before = idle.get("/v1/status").json()["jobs"]
    lines = f"{json.dumps(DEPOT)}\n".encode() * 5
    headers = ["Content-Type: application/x-ndjson", f"Content-Length: {2 * len(lines)}"]
    idle_service.open_request("POST /v1/batches HTTP/1.1", headers, lines).close()
    wait_until(lambda: "An upload broke off" in idle_service.log, "the service to notice")
    assert idle.get("/v1/status").json()["jobs"] == before


def test_a_sweep_counts_by_default(http):
    sweep = {"family": "corridor", "nodes": [10, 20], "pebbles": "2,50%", "repeats": 2}
    rows = rows_of(http, ended(http, http.post("/v1/sweeps", json=sweep)))
    assert [row["moves"] for row in rows[::2]] == ["16", "25", "36", "100"]
    assert {(row["family"], row["mode"]) for row in rows} == {("corridor", "count")}
    assert len({row["seed"] for row in rows}) == 8


@pytest.mark.parametrize(("query", "body"), [({"mode": "timed"}, {}), ({}, {"mode": "timed"})])
def test_a_sweeps_mode_is_in_the_query_or_the_body(idle, query, body):
    sweep = {"family": ["path"], "nodes": 5, "pebbles": 0.4, **body}
    [row] = rows_of(idle, idle.post("/v1/sweeps", json=sweep, params=query).json())
    assert (row["mode"], row["nodes"], row["pebbles"]) == ("timed", "5", "2")


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"family": "oak"}, "oak"), ({"pebbles": 6}, "do not fit"), ({"repeat": 2}, "repeat")],
)
def test_a_bad_sweep_is_refused(idle, change, cause):
    sweep = {"family": "path", "nodes": 5, "pebbles": 2} | change
    assert cause in detail(idle.post("/v1/sweeps", json=sweep), 422)


def test_pages_hold_still_while_jobs_arrive(idle):
    names = [f"number {n}" for n in range(7)]
    batch = idle.post("/v1/batches", **json_lines(*(DEPOT | {"name": name} for name in names)))
    in_order = idle.get("/v1/jobs", params={"batch": batch.json()["id"], "limit": 10**30}).json()
    assert in_order["next_cursor"] is None
    assert idle.get("/v1/batches?limit=1").json()["items"] == [batch.json()]

    first = idle.get("/v1/jobs?limit=4&batch=&state=&cursor=").json()
    idle.post("/v1/jobs", json=DEPOT)
    second = idle.get(f"/v1/jobs?limit=3&state=queued&cursor={first['next_cursor']}").json()
    assert first["items"] + second["items"] == in_order["items"][::-1]
    assert detail(idle.get("/v1/jobs?cursor=nonsense"), 422)


@pytest.mark.parametrize(
    ("collection", "other", "body"),
    [("jobs", "batches", {"json": DEPOT}), ("batches", "jobs", json_lines(DEPOT, DEPOT))],
)
def test_cancel_retry_and_delete(idle, collection, other, body):
    place = idle.post(f"/v1/{collection}", **body).headers["Location"]
    assert detail(idle.post(f"{place}/retry"), 409)
    assert idle.post(f"{place}/cancel").json()["state"] == "cancelled"
    assert idle.post(f"{place}/retry").json()["state"] == "queued"
    assert detail(idle.delete(place.replace(collection, other)), 404)
    assert idle.delete(place).status_code == 204
    assert detail(idle.get(place), 404)
