"""`/healthz`, `status` and the metrics agree on whether a job could be stored and sent on."""

import socket
import sqlite3
import threading
from contextlib import closing, contextmanager

import httpx
import psycopg
import pytest
import uvicorn

from pebbleplan_api.backends.local import LocalBackend
from pebbleplan_api.http.app import create_app
from pebbleplan_api.http.service import Service
from tests.support.marks import on_postgresql, on_sqlite
from tests.support.servers import free_port
from tests.support.service import DEPOT, detail
from tests.support.waiting import wait_until

HEALTHY = {"database": True, "broker": True, "workers": 0}


@pytest.fixture
def http(settings):
    """A client of a service in this process, with no workers."""
    with closing(LocalBackend(settings)) as backend, socket.create_server(("127.0.0.1", 0)) as port:
        app = create_app(Service(backend), None)
        server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None))
        threading.Thread(target=server.run, args=([port],), daemon=True).start()
        url = f"http://127.0.0.1:{port.getsockname()[1]}"
        with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
            wait_until(lambda: client.get("/healthz").json() == HEALTHY)
            yield client
        server.should_exit = True
        wait_until(lambda: port.fileno() < 0, "the service to stop")


def assert_at_fault(http, server, condition):
    answer = http.get("/healthz")
    assert answer.status_code == 503
    assert answer.json() == HEALTHY | {server: False, "detail": f"The {server} {condition}."}


def assert_recovers(http):
    wait_until(lambda: http.get("/healthz").json() == HEALTHY)
    assert http.post("/v1/jobs", json=DEPOT).status_code == 202
    assert http.get("/v1/status").json()["faults"] == {}


@contextmanager
def replica(broker):
    broker.command("REPLICAOF", "127.0.0.1", free_port())
    yield
    broker.command("REPLICAOF", "NO", "ONE")


@on_sqlite
@pytest.mark.parametrize(
    ("spell", "condition", "reason"),
    [
        (lambda broker: broker.full(), "is full", "maxmemory"),
        (lambda broker: broker.read_only(), "is read-only", "NOREPLICAS"),
        (replica, "is read-only", "read only replica"),
    ],
)
def test_a_broker_that_takes_no_writes_shows_everywhere(
    http, cli, settings, broker, monkeypatch, spell, condition, reason
):
    for name, value in settings.as_environment().items():
        monkeypatch.setenv(name, value)
    with spell(broker):
        assert_at_fault(http, "broker", condition)
        status = http.get("/v1/status").json()
        assert not status["broker"]
        assert reason in status["faults"]["broker"]
        assert reason in cli("status").out
        assert "pebbleplan_broker_up 0" in http.get("/metrics").text
    assert_recovers(http)


@on_postgresql
def test_a_read_only_database_shows_everywhere(http, postgres):
    with postgres.read_only():
        assert_at_fault(http, "database", "is read-only")
        assert "read-only transaction" in detail(http.post("/v1/jobs", json=DEPOT), 503)
        assert "read-only transaction" in http.get("/v1/status").json()["faults"]["database"]
        assert "pebbleplan_database_up 0" in http.get("/metrics").text
    assert_recovers(http)


@on_postgresql
def test_a_frozen_or_stopped_database_is_reported(http, postgres):
    with postgres.frozen():
        assert_at_fault(http, "database", "is busy")
    assert_recovers(http)
    postgres.stop()
    try:
        assert_at_fault(http, "database", "cannot be reached")
        assert "pebbleplan_database_up 0" in http.get("/metrics").text
    finally:
        postgres.start()
    assert_recovers(http)


@on_postgresql
def test_the_metrics_do_not_wait_for_a_database_that_is_stuck(http, database_url):
    with psycopg.connect(database_url) as other:
        other.execute("LOCK TABLE jobs, tasks, tallies")
        assert "pebbleplan_database_up 0" in http.get("/metrics", timeout=30).text
    assert_recovers(http)


@on_sqlite
def test_a_database_that_refuses_jobs_or_stays_locked_is_reported(http, tmp_path):
    with closing(sqlite3.connect(tmp_path / "pebbleplan.db", isolation_level=None)) as other:
        other.execute("CREATE TRIGGER t BEFORE INSERT ON jobs BEGIN SELECT RAISE(ABORT, 'no'); END")
        assert_at_fault(http, "database", "refuses a request")
        other.execute("DROP TRIGGER t")
        other.execute("BEGIN IMMEDIATE")
        assert_at_fault(http, "database", "is busy")
    assert_recovers(http)


@on_sqlite
@pytest.mark.parametrize(
    ("given", "prefix"),
    [("/fleet/plans/", "/fleet/plans"), ("//elsewhere.example", ""), ("https://else.example", "")],
)
def test_a_proxys_prefix_is_put_back(http, given, prefix):
    http.headers["X-Forwarded-Prefix"] = given
    assert http.post("/v1/jobs", json=DEPOT).headers["Location"].startswith(f"{prefix}/v1/jobs/j")
    moved = http.get("/v1/jobs/", follow_redirects=False)
    assert moved.headers["Location"] == str(http.base_url.join(f"{prefix}/v1/jobs"))
    assert http.get("/static/index.html").is_success


@on_sqlite
@pytest.mark.parametrize("settings", [{"max_queued_jobs": 3}], indirect=True)
def test_a_full_queue_gets_429(http):
    def sweep(repeats):
        grid = {"family": "path", "nodes": 5, "pebbles": 1, "repeats": repeats}
        return http.post("/v1/sweeps", json=grid)

    first, refused = sweep(2), sweep(2)
    assert "PEBBLEPLAN_MAX_QUEUED_JOBS" in detail(refused, 429)
    assert refused.headers["Retry-After"].isdigit()
    assert http.get("/v1/status").json()["jobs"]["queued"] == 2
    http.post(f"{first.headers['Location']}/cancel")
    assert sweep(3).status_code == 202
