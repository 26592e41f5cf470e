"""Earlier clients with this service, and this client with a later one."""

import json

import httpx
import pytest

from pebbleplan_api import Client
from tests.support.released import FIRST, RELEASES
from tests.support.service import DEPOT

pytestmark = pytest.mark.queue

_PROGRAM = """
import pebbleplan
from pebbleplan_api import Client

with Client({url!r}, timeout=300) as client:
    ring = pebbleplan.Instance([(i, (i + 1) % 300) for i in range(300)], [0], [2])
    batch = client.submit_many([ring, ring, {depot!r}], "timed").wait()
    for job in [*batch.jobs(), client.submit({depot!r}).wait(), client.job({labelled!r})]:
        print(job.stats["moves"], job.plan().moves[-1, 1])
    print(client._backend.instance({labelled!r}).name, client.status().broker)
"""


@pytest.mark.full
@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_an_earlier_client_works(service, release):
    with Client(service.url, timeout=300) as client:
        labelled = client.submit_many([DEPOT | {"labels": {"a": 1}}], priority="high").wait()
        costs = client.submit_many([DEPOT], "min-sum-of-costs").wait()
        job = next(labelled.jobs()).id
    ran = release.run_python(_PROGRAM.format(url=service.url, depot=DEPOT, labelled=job))
    assert ran.stdout.splitlines() == ["2 2"] * 2 + ["2 C"] * 3 + ["depot True"], ran.stderr
    exported = release.run("export", labelled.id, "--url", service.url)
    assert exported.stdout.splitlines()[1].startswith(f"{job},depot,succeeded")
    # As the docs say, the first release cannot read a mode that it does not know.
    assert (release.run("export", costs.id, "--url", service.url).returncode == 0) != (
        release == FIRST
    )


def test_what_a_later_service_adds_is_taken(service, cli, monkeypatch):
    def later(value):
        if isinstance(value, list):
            return list(map(later, value))
        if not isinstance(value, dict):
            return value
        value = {key: later(each) for key, each in value.items()}
        if "mode" in value:
            recipe = {"family": "torus", "nodes": 9, "pebbles": 1, "seed": 0, "sides": 3}
            value |= {"mode": "min-energy", "priority": "top", "recipe": recipe}
        if value.get("state") == "succeeded":
            value["state"] = "archived"
        return value and value | {"paused": 0}

    def answer(self, request):
        response = send(self, request)
        if response.headers["content-type"] != "application/json":
            return response
        return httpx.Response(response.status_code, json=later(json.loads(response.read())))

    send = httpx.HTTPTransport.handle_request
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    with Client(service.url, timeout=300) as client:
        batch = client.submit_many([DEPOT]).wait()
        (job,) = batch.jobs()
        assert (batch.state, job.wait().mode, job.stats["paused"]) == ("archived", "min-energy", 0)
        assert job.plan().moves.tolist() == [["A", "B"], ["B", "C"]]
        assert [each.id for each in batch.as_completed()] == [job.id]
    assert ",archived," in cli("export", batch.id, "--url", service.url).out
    for shown in ([], [batch.id], [job.id]):
        assert cli("status", *shown, "--url", service.url).status == 0
