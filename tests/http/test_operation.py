"""Long polls, health, metrics, restarts and outages."""

import json
import select
import subprocess
from contextlib import ExitStack
from http.client import HTTPResponse

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from pebbleplan_storage.records import ACTIVE
from tests.support.service import DEPOT, PEBBLEPLAN, detail, ended, running_service
from tests.support.waiting import wait_until

pytestmark = pytest.mark.queue


def answer_on(connection):
    with HTTPResponse(connection) as response:
        response.begin()
        return json.load(response)


def test_a_poll_ends_when_its_time_is_up(idle):
    job = idle.post("/v1/jobs", json=DEPOT).headers["Location"]
    polled = idle.get(job, params={"wait": 0.2})
    assert polled.elapsed.total_seconds() >= 0.2
    assert (polled.json()["state"], polled.headers["Retry-After"]) == ("queued", "1")


def test_200_long_polls_hold_up_no_submission_and_all_wake(idle, idle_service):
    job = idle.post("/v1/jobs", json=DEPOT).headers["Location"]
    with ExitStack() as stack:
        polls = [
            stack.enter_context(idle_service.open_request(f"GET {job}?wait=3600 HTTP/1.1"))
            for _ in range(200)
        ]
        assert idle.post("/v1/jobs", json=DEPOT).status_code == 202
        assert select.select(polls, [], [], 0)[0] == []
        idle.post(f"{job}/cancel")
        assert {answer_on(poll)["state"] for poll in polls} == {"cancelled"}


def test_metrics_follow_the_jobs(http):
    def measure():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}

    wait_until(lambda: not any(map(http.get("/v1/status").json()["jobs"].get, ACTIVE)), "a lull")
    before = measure()
    ended(http, http.post("/v1/jobs", json=DEPOT))
    after = measure()
    for name, change in [
        (("pebbleplan_jobs", "succeeded"), 1),
        (("pebbleplan_moves_total",), 2),
        (("pebbleplan_job_duration_seconds_count",), 1),
    ]:
        assert after[name] - before[name] == change
    assert after["pebbleplan_workers",] == 1
    assert ("pebbleplan_queue_depth",) in after


def test_a_restart_finishes_what_was_queued_but_not_what_was_cancelled(tmp_path):
    variables = {"PEBBLEPLAN_HOME": tmp_path}
    with running_service(variables, "--workers", 0) as service, service.connect() as http:
        cancelled, queued = (http.post("/v1/jobs", json=DEPOT) for _ in range(2))
        helpers = psutil.Process(service.process.pid).children(recursive=True)
        with service.open_request(f"GET {queued.headers['Location']}?wait=3600 HTTP/1.1") as poll:
            http.post(f"{cancelled.headers['Location']}/cancel")
            service.process.terminate()
            assert answer_on(poll)["state"] == "queued"
        assert service.process.wait() == 0
        assert not psutil.wait_procs(helpers, timeout=30)[1]

    with running_service(variables, "--workers", 1) as service, service.connect() as http:
        assert ended(http, queued)["state"] == "succeeded"
        assert ended(http, cancelled)["state"] == "cancelled"


def test_outages_are_reported_without_passwords_and_lose_nothing(postgres, broker):
    variables = {
        "PEBBLEPLAN_DATABASE_URL": postgres.create_database(),
        "PEBBLEPLAN_BROKER_URL": broker.url,
    }
    with running_service(variables, "--workers", 1) as service, service.connect() as http:
        healthy = {"database": True, "broker": True, "workers": 1}
        wait_until(lambda: http.get("/healthz").json() == healthy, "a worker")

        broker.stop()
        accepted = http.post("/v1/jobs", json=DEPOT)
        health = http.get("/healthz")
        assert (health.status_code, health.json()["broker"]) == (503, False)
        assert http.get("/metrics").is_success
        broker.start()
        assert ended(http, accepted)["state"] == "succeeded"

        postgres.stop()
        try:
            refusal = detail(http.post("/v1/jobs", json=DEPOT), 503)
            assert http.get("/healthz").json()["database"] is False
        finally:
            postgres.start()
        assert ended(http, http.post("/v1/jobs", json=DEPOT))["state"] == "succeeded"
        assert postgres.password not in refusal + service.log
        assert broker.password not in service.log


def test_a_port_in_use_is_refused(service):
    command = [*PEBBLEPLAN, "serve", "--port", str(httpx.URL(service.url).port)]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2
    assert "Choose another" in refused.stderr
