"""Clients that leave, stall or crawl."""

import socket
import time

import psutil
import pytest

from tests.support.service import corridor, ended, running_service
from tests.support.waiting import wait_until

pytestmark = pytest.mark.full

STALL_SECONDS = 1


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    variables = {"PEBBLEPLAN_HOME": home, "PEBBLEPLAN_STALL_SECONDS": STALL_SECONDS}
    with running_service(variables, "--workers", 1) as service:
        yield service


@pytest.fixture(scope="module")
def download(service):
    """The request for a plan of 60 MB."""
    with service.connect() as http:
        job = ended(http, http.post("/v1/jobs", json=corridor(4000, 2000)))
    return f"GET /v1/jobs/{job['id']}/plan HTTP/1.1"


def is_held(service, client):
    """Whether the service still has its end of a connection open."""
    ends = psutil.Process(service.process.pid).net_connections()
    return any(end.raddr == client.getsockname() for end in ends)


def test_abandoned_downloads_leave_no_memory_behind(service, download):
    def abandon(times):
        for _ in range(times):
            with service.open_request(download) as client:
                assert client.recv(100).startswith(b"HTTP/1.1 200")

    abandon(3)
    memory = psutil.Process(service.process.pid).memory_info
    before = memory().rss
    abandon(25)
    wait_until(lambda: memory().rss < before + (40 << 20), "the memory to be released")


def test_a_client_is_dropped_wherever_it_stalls(service, download):
    upload = "POST /v1/jobs HTTP/1.1", ["Content-Length: 9000000"], b" " * 2_000_000
    clients = [service.open_request(download), service.open_request(*upload)]
    clients += [socket.create_connection(clients[0].getpeername()) for _ in range(2)]
    clients[-1].sendall(b"GET /healthz HTTP/1.1\r\nHo")
    wait_until(lambda: service.log.count("Dropped a client that had stalled") == 2)
    wait_until(lambda: not any(is_held(service, client) for client in clients))
    for client in clients:
        client.close()
    assert "Traceback" not in service.log


def test_a_client_that_crawls_or_polls_is_kept(service, download):
    with service.connect() as http:
        huge = corridor(100_000, 50_000)
        job = http.post("/v1/jobs", json=huge).json()["id"]
        with (
            service.open_request(download) as reader,
            service.open_request("POST /v1/jobs HTTP/1.1", ["Content-Length: 9000"]) as writer,
            service.open_request(f"GET /v1/jobs/{job}?wait=300 HTTP/1.1") as poller,
        ):
            for _ in range(30 * STALL_SECONDS):
                writer.sendall(b" ")
                assert reader.recv(100_000, socket.MSG_WAITALL)
                time.sleep(0.1)
            assert all(is_held(service, client) for client in (reader, writer, poller))
            http.post(f"/v1/jobs/{job}/cancel")
            assert poller.recv(100).startswith(b"HTTP/1.1 200")
