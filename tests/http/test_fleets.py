"""From a layout, seen before it is solved, to a schedule and a dispatcher."""

import json

import pytest

from pebbleplan import Instance
from pebbleplan_api import Client
from tests.fleet.driving import drive
from tests.fleet.ordering import lif, whole_order
from tests.support.service import DEPOT, detail, ended

pytestmark = pytest.mark.queue


def test_a_stored_plan_gives_a_schedule_and_can_be_driven(http, service):
    instance = Instance(**DEPOT, lengths=[3, 1])
    with Client(service.url) as client:
        job = client.submit(instance, "min-makespan").wait()
        assert job.schedule(2) == "pebble,from,to,depart,arrive\n0,A,B,0,1.5\n0,B,C,1.5,2\n"
        answer = http.get(f"/v1/jobs/{job.id}/plan?format=schedule&speed=2")
        assert answer.text == job.schedule(2)
        assert answer.headers["Content-Type"].startswith("text/csv")
        assert drive(instance, job.stream()).holder == {"C": 0}


@pytest.mark.parametrize("edges", [1, 12], ids=["kept with the job", "stored once"])
def test_a_stored_job_keeps_its_details_and_its_notices(http, service, edges):
    instance = lif([{}] * (edges + 1), [{"maxSpeed": 0.5, "curfew": 22}] * edges)
    with Client(service.url) as client:
        job = client.submit(instance).wait()
        assert job.notices == list(instance.notices) != []
        assert whole_order(job.instance(), job.plan())["edges"] == whole_order(instance)["edges"]
        assert job.schedule(2).endswith(f",{10 * edges}\n")
    assert "details" in http.get(f"/v1/jobs/{job.id}/instance").json()
    assert "details" not in http.get(f"/v1/jobs/{job.id}/instance?layout=false").json()


def test_a_schedule_needs_a_speed_and_lengths(http):
    plan = f"/v1/jobs/{ended(http, http.post('/v1/jobs', json=DEPOT))['id']}/plan"
    assert "speed" in detail(http.get(f"{plan}?format=schedule"), 422)
    assert "neither lengths" in detail(http.get(f"{plan}?format=schedule&speed=1"), 422)


def test_a_preview_needs_no_pebbles_and_makes_no_job(idle):
    jobs = idle.get("/v1/status").json()["jobs"]
    files = {"file": ("roads.csv", "source,target\nA,B\nB,Ä\n".encode("cp1252"))}
    answer = idle.post("/v1/preview", files=files, data={"direction": "one-way", "starts": "B"})
    seen = answer.json()
    assert (seen["one_way"], seen["starts"], seen["targets"]) == (
        [["A", "B"], ["B", "Ä"]],
        ["B"],
        [],
    )
    assert sorted(seen["positions"]) == ["A", "B", "Ä"]
    assert "Windows-1252" in json.loads(answer.headers["Pebbleplan-Notices"])[0]
    assert "unknown node" in detail(idle.post("/v1/preview?targets=Z", files=files), 422)
    assert idle.post("/v1/preview", content="from,to\nA,B\n").json()["edges"] == [["A", "B"]]
    assert "empty" in detail(idle.post("/v1/preview"), 422)
    assert idle.get("/v1/status").json()["jobs"] == jobs
