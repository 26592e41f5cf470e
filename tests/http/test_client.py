"""The Python client, against real services and over a connection that fails."""

import socket
from contextlib import closing

import httpx
import numpy as np
import pytest

import pebbleplan
from pebbleplan.errors import ConflictError, DamagedError, NotFoundError, UnavailableError
from pebbleplan_api import Client
from pebbleplan_api.backends.remote import RemoteBackend
from pebbleplan_api.backends.wire import pack_plan, unpack_plan
from tests.support.service import CUT_OFF, DEPOT, corridor

pytestmark = pytest.mark.queue


@pytest.fixture
def client(service):
    with Client(service.url, timeout=300) as client:
        yield client


@pytest.fixture
def idle_client(idle_service):
    with Client(idle_service.url, "sesame", timeout=300) as client:
        yield client


@pytest.fixture
def lose_answers(monkeypatch):
    """`lose_answers(n)`: the next n requests arrive, but their answers do not come back."""
    deliver = httpx.HTTPTransport.handle_request

    def lose_answers(count):
        losses = iter(range(count))

        def handle_request(transport, request):
            response = deliver(transport, request)
            if next(losses, None) is None:
                return response
            response.close()
            raise httpx.ReadError("connection reset")

        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", handle_request)

    return lose_answers


def test_a_plan_keeps_the_ids_as_they_were_given(client):
    instance = pebbleplan.Instance([[7, "07"], ["07", "8"], ["8", "=x"]], [7], ["=x"])
    plan = client.submit(instance, mode="timed").wait().plan()
    assert plan.moves.tolist() == [[7, "07"], ["07", "8"], ["8", "=x"]]
    assert plan.paths() == pebbleplan.solve(instance, "timed").paths()
    assert pebbleplan.check(instance, plan).makespan == plan.stats.makespan == 3


def test_a_split_plan_streams(client):
    instance = pebbleplan.generate("corridor", 1200, 600)
    job = client.submit(instance).wait()
    assert job.stats["pieces"] > 1
    assert pebbleplan.check(instance, job.stream()).moves == 360_000


def test_many_instances_make_one_batch(client):
    arrays = {key: np.array(value) for key, value in corridor(5, 1).items()}
    batch = client.submit_many(iter([DEPOT, {"edges": 1}, CUT_OFF, arrays]), "timed").wait()
    assert (batch.state, batch.counts["succeeded"]) == ("failed", 2)
    _, malformed, cut_off, last = client.batch(batch.id).jobs()
    assert "instances[1]" in malformed.error
    assert client.job(last.id).stats["makespan"] == 4
    with pytest.raises(ConflictError, match="'D'"):
        cut_off.plan()


def test_a_handle_follows_its_job(idle_client):
    job = idle_client.submit(DEPOT)
    with pytest.raises(TimeoutError, match="still queued"):
        job.wait(timeout=0.05)
    assert job.cancel().wait().state == "cancelled"
    job.retry()
    assert job.state == "queued"
    job.delete()
    with pytest.raises(NotFoundError):
        job.refresh()


@pytest.mark.parametrize(
    ("instance", "error", "cause"),
    [
        (DEPOT | {"starts": ["Z"]}, pebbleplan.InputError, "'Z'"),
        (DEPOT | {"starts": object()}, pebbleplan.InputError, "JSON"),
        ("depot.json", pebbleplan.InputError, "cannot be read"),
        (corridor(1001, 1), pebbleplan.LimitError, "MAX_NODES"),
        (corridor(20_000, 1), pebbleplan.LimitError, "MAX_UPLOAD_BYTES"),
    ],
)
def test_a_refusal_is_the_librarys_own_error(idle_client, instance, error, cause):
    with pytest.raises(error, match=cause):
        idle_client.submit(instance)


def test_the_token_comes_from_the_environment(idle_service, monkeypatch):
    with Client(idle_service.url) as client, pytest.raises(pebbleplan.InputError, match="TOKEN"):
        client.status()
    monkeypatch.setenv("PEBBLEPLAN_TOKEN", "sesame")
    with Client(idle_service.url) as client:
        assert client.status().broker


def test_a_submission_that_is_sent_again_counts_once(idle_client, lose_answers):
    before = idle_client.status().jobs["queued"]
    lose_answers(2)
    idle_client.submit_many([DEPOT, DEPOT])
    assert idle_client.status().jobs["queued"] == before + 2


def test_an_action_that_may_have_arrived_is_not_sent_again(idle_client, lose_answers):
    job = idle_client.submit(DEPOT)
    lose_answers(1)
    with pytest.raises(UnavailableError):
        job.delete()


def test_a_silent_service_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with Client(url, timeout=0.1) as client, pytest.raises(UnavailableError, match="timed out"):
            client.status()


def test_waiting_sits_out_an_outage(idle_service, idle_client, lose_answers):
    job = idle_client.submit(DEPOT)
    with closing(RemoteBackend(idle_service.url, "sesame", retries=0)) as backend:
        watched = backend.watch(job.id, every=60)
        assert next(watched).state == "queued"
        job.cancel()
        lose_answers(1)
        assert [found.state for found in watched] == ["queued", "cancelled"]


def test_a_download_that_stops_anywhere_is_noticed():
    blocks = list(pack_plan(pebbleplan.stream(pebbleplan.generate("corridor", 1200, 600))))
    whole = b"".join(blocks)
    assert len(unpack_plan([whole]).collect().moves) == 360_000
    for length in (0, len(blocks[0]), len(whole) - len(blocks[-1]), len(whole) - 1):
        with pytest.raises(DamagedError):
            unpack_plan([whole[:length]]).collect()
