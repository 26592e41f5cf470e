"""Requests that once took the service's memory or a minute, under a cap of 3 GiB."""

import gzip
import resource
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from pebbleplan_api.http.uploads import BYTES
from tests.support.service import DEPOT, detail, running_service

pytestmark = [pytest.mark.queue, pytest.mark.full]

JSON = {"Content-Type": "application/json"}
LISTS = 20_000_000


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with running_service({"PEBBLEPLAN_HOME": tmp_path_factory.mktemp("home")}, "--workers", 0) as s:
        psutil.Process(s.process.pid).rlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
        yield s


@pytest.fixture
def post(capped):
    """Posts while another client keeps asking for the service's health."""

    def post(route, **request):
        with capped.connect() as one, capped.connect() as other, ThreadPoolExecutor(1) as pool:
            answer = pool.submit(one.post, f"/v1/{route}", **request)
            while other.get("/healthz").raise_for_status() and not answer.done():
                pass
            return answer.result()

    return post


@pytest.mark.parametrize(
    ("media_type", "head", "item", "tail"),
    [
        ("json", b'{"edges": [', b"[],", b"[]]}"),
        ("json", b'{"edges": [[0, 1]], "starts": [', b"{ },", b"[]]}"),
        ("octet-stream", b'{"edges": [', b"[0],", b"[]]}"),
        ("msgpack", b"\x81\xa5edges\xdd" + LISTS.to_bytes(4), b"\x90", b""),
    ],
)
def test_twenty_million_empty_lists_are_refused(post, media_type, head, item, tail):
    headers = {"Content-Type": f"application/{media_type}", "Content-Encoding": "gzip"}
    refused = post("jobs", content=gzip.compress(head + item * LISTS + tail, 1), headers=headers)
    assert "fewer than two items" in detail(refused, 422)


def test_a_body_too_large_for_the_memory_is_refused(post):
    blocks = [b'{"edges": [', *[b"[10,11]," * (1 << 17)] * 572, b"[0, 1]]}"]
    assert "MiB to spare" in detail(post("jobs", content=iter(blocks), headers=JSON), 413)


def test_what_was_read_of_a_refused_body_is_not_kept(capped, post):
    service, headers = psutil.Process(capped.process.pid), {"Content-Type": BYTES}
    before = service.memory_info().rss
    for _ in range(3):
        assert "column 2" in detail(post("jobs", content=b"[]\n" * 5_000_000, headers=headers), 422)
    assert service.memory_info().rss - before < 300 << 20


def test_a_name_of_50_mib_is_refused(post):
    assert "Shorten it" in detail(post("jobs", json=DEPOT | {"name": "x" * (50 << 20)}), 422)


def test_a_sweep_of_100000_large_jobs_is_accepted(post):
    grid = {"family": "uniform", "nodes": 100_000, "pebbles": 5, "repeats": 100_000}
    assert post("sweeps", json=grid).json()["counts"]["queued"] == 100_000
