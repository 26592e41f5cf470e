"""Submitting one job, and fetching what comes of it."""

import gzip
import json

import httpx
import msgpack
import pytest

from tests.support.documented import ROOT
from tests.support.service import (
    CUT_OFF,
    DEPOT,
    DEPOT_PLAN,
    corridor,
    damage_last_chunk,
    detail,
    ended,
)
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue

JSON = {"Content-Type": "application/json"}
GZIP = {"Content-Encoding": "gzip"}
MAZE = {name: (ROOT / "examples" / name).read_bytes() for name in ("maze.map", "maze.scen")}


@pytest.mark.parametrize(
    "body",
    [
        {"json": DEPOT},
        {"content": msgpack.packb(DEPOT), "headers": {"Content-Type": "application/x-msgpack"}},
        {"content": gzip.compress(json.dumps(DEPOT).encode()), "headers": JSON | GZIP},
        {"files": {"anything": ("depot.json", json.dumps(DEPOT))}},
        {"content": json.dumps(DEPOT), "headers": {"Content-Type": "application/octet-stream"}},
    ],
    ids=["json", "msgpack", "gzip", "form", "bytes"],
)
def test_a_job_is_accepted_solved_and_downloaded(http, service, body):
    accepted = http.post("/v1/jobs?mode=timed", **body)
    job = ended(http, accepted)
    assert accepted.headers["Location"] == f"/v1/jobs/{job['id']}"
    assert accepted.headers["Retry-After"].isdigit()
    assert accepted.json()["name"] == job["name"] == "depot"
    assert (job["state"], job["batch"], job["error"]) == ("succeeded", None, None)
    assert (job["stats"]["makespan"], job["stats"]["checked"]) == (2, True)
    assert job["progress"]["done"] == job["progress"]["total"] == 2
    assert job["created_at"].endswith("Z")
    assert http.get(f"/v1/jobs/{job['id']}/plan").text.splitlines() == DEPOT_PLAN
    assert f"job {job['id']}" in service.log


@pytest.mark.parametrize("place", ["params", "data"])
def test_a_scenario_comes_with_its_map(http, place):
    files = [("files", part) for part in MAZE.items()]
    job = ended(http, http.post("/v1/jobs", files=files, **{place: {"agents": "3"}}))
    assert (job["name"], job["stats"]["pebbles"]) == ("maze.scen", 3)
    assert http.get(f"/v1/jobs/{job['id']}/plan?format=visualizer").text.startswith("0:(")


def test_files_need_no_names(http):
    files = {"scenario": MAZE["maze.scen"], "map": MAZE["maze.map"]}
    assert ended(http, http.post("/v1/jobs", files=files))["state"] == "succeeded"


def test_starts_and_targets_come_as_text_or_as_files(http):
    files = {"layout": ("edges.csv", "from,to\nA,B\nB,C\n"), "targets": ("goals.txt", "C\n")}
    job = ended(http, http.post("/v1/jobs", files=files, data={"starts": "A"}))
    assert job["stats"]["moves"] == 2


def test_no_request_opens_a_local_file(http, tmp_path):
    (local_map := tmp_path / "maze.map").write_bytes(MAZE["maze.map"])
    (local_starts := tmp_path / "starts.txt").write_text("B\n")
    scenario = MAZE["maze.scen"].replace(b"maze.map", bytes(local_map))
    for request in [
        {"files": {"file": (str(tmp_path / "maze.scen"), scenario)}},
        {"files": {"file": ("maze.scen", scenario)}, "params": {"map": str(local_map)}},
        {"json": DEPOT, "params": {"starts": f"@{local_starts}"}},
    ]:
        assert detail(http.post("/v1/jobs", **request), 422)


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ({"json": DEPOT | {"starts": ["Z"]}}, 422, "'Z'"),
        ({"content": "{", "headers": JSON}, 422, "JSON"),
        ({"content": "[" * 100_000, "headers": JSON}, 422, "MAX_DEPTH"),
        ({"content": gzip.compress(b"{}")[:-3], "headers": JSON | GZIP}, 422, "gzip"),
        ({"content": "x", "headers": {"Content-Type": "multipart/form-data"}}, 422, "boundary"),
        ({"json": DEPOT, "params": {"mode": "fast"}}, 422, "sequential"),
        ({"json": DEPOT, "params": {"mod": "timed"}}, 422, "query mod"),
        ({"json": DEPOT, "params": {"time_limit": 1}}, 422, "min-makespan"),
        ({"data": {"edges": "A"}}, 415, "application/json"),
        ({"json": DEPOT, "headers": {"Content-Encoding": "br"}}, 415, "gzip"),
    ],
)
def test_a_malformed_request_gets_its_cause_and_makes_no_job(idle, request_, status, cause):
    before = idle.get("/v1/status").json()["jobs"]
    assert cause in detail(idle.post("/v1/jobs", **request_), status)
    assert idle.get("/v1/status").json()["jobs"] == before


def test_an_instance_with_no_plan_is_a_failed_job(http):
    job = ended(http, http.post("/v1/jobs", json=CUT_OFF))
    assert (job["state"], job["stats"]) == ("failed", None)
    assert "'D'" in job["error"]
    assert job["error"] in detail(http.get(f"/v1/jobs/{job['id']}/plan"), 409)


def test_an_idempotency_key_stands_for_one_body(idle):
    def post(instance, **params):
        return idle.post("/v1/jobs", json=instance, params=params, headers={"Idempotency-Key": "k"})

    assert post(DEPOT).json()["id"] == post(DEPOT).json()["id"]
    assert "key" in detail(post(CUT_OFF), 409)
    assert "key" in detail(post(DEPOT, mode="timed"), 409)


def test_the_instance_comes_back_with_positions(idle):
    job = idle.post("/v1/jobs", json=DEPOT).headers["Location"]
    instance = idle.get(f"{job}/instance").json()
    assert instance["edges"] == DEPOT["edges"]
    assert set(instance["positions"]) == {"A", "B", "C"}
    assert "positions" not in idle.get(f"{job}/instance?layout=false").json()


def test_a_long_plan_is_streamed_and_compressed(http):
    job = ended(http, http.post("/v1/jobs", json=corridor(1400, 700)))
    plan = http.get(f"/v1/jobs/{job['id']}/plan")
    assert plan.headers["Transfer-Encoding"] == "chunked"
    assert plan.headers["Content-Encoding"] == "gzip"
    assert plan.text.count("\n") == 1 + 700 * 700


def test_damage_found_early_gets_a_status(http, service):
    job = ended(http, http.post("/v1/jobs", json=DEPOT))
    damage_last_chunk(service.home, job["id"])
    assert "damaged" in detail(http.get(f"/v1/jobs/{job['id']}/plan"), 500)


def test_damage_found_late_breaks_the_download_off(http, service):
    job = ended(http, http.post("/v1/jobs", json=corridor(2000, 1000)))
    damage_last_chunk(service.home, job["id"])
    with pytest.raises(httpx.RemoteProtocolError):
        http.get(f"/v1/jobs/{job['id']}/plan")
    with service.open_request(f"GET /v1/jobs/{job['id']}/plan HTTP/1.0") as connection:
        assert b"error: this download is incomplete" in connection.makefile("rb").read()[-500:]


def test_a_small_job_overtakes_a_huge_one(http):
    huge = http.post("/v1/jobs", json=corridor(30_000, 15_000)).headers["Location"]
    wait_until(lambda: http.get(huge).json()["progress"]["done"], "the first piece")
    assert ended(http, http.post("/v1/jobs", json=DEPOT))["state"] == "succeeded"
    progress = http.get(huge).json()["progress"]
    assert progress["done"] < progress["total"] == 15_000**2
    assert http.delete(huge).status_code == 204
