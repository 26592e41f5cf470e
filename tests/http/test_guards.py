"""The token, foreign pages, and the limits on what is sent."""

import gzip
import json

import pytest

from tests.support.service import DEPOT, corridor, detail, json_lines

pytestmark = pytest.mark.queue


@pytest.mark.parametrize("authorization", [b"", b"Bearer wrong", b"Basic sesame", b"Bearer \xff"])
def test_the_token_guards_every_route_but_health_and_the_page(idle, authorization):
    paths = idle.get("/openapi.json").json()["paths"] | {"/openapi.json": ["get"]}
    idle.headers = {b"Authorization": authorization}
    for path in paths.keys() - {"/healthz"}:
        for method in paths[path]:
            refused = idle.request(method, path.format(id="j0"))
            assert "PEBBLEPLAN_TOKEN" in detail(refused, 401)
            assert refused.headers["WWW-Authenticate"] == "Bearer"
    for path in ("/healthz", "/", "/static/index.html"):
        assert idle.get(path).status_code == idle.head(path).status_code == 200


def test_static_files_end_at_their_folder(idle):
    assert detail(idle.get("/static/%2e%2e/app.py"), 404)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_a_foreign_page_can_neither_submit_nor_delete(http, service, headers):
    job = http.post("/v1/jobs", json=DEPOT, headers={"Origin": service.url}).headers["Location"]
    assert detail(http.post("/v1/jobs", json=DEPOT, headers=headers), 403)
    assert detail(http.delete(job, headers=headers), 403)
    assert "Access-Control-Allow-Origin" not in http.options(job, headers=headers).headers
    assert http.get(job).status_code == 200


def test_browsers_are_told_to_run_only_the_services_own_files(http):
    headers = http.get("/").headers
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize("route", ["jobs", "batches", "sweeps"])
@pytest.mark.parametrize("way", ["declared", "chunked", "gzip"])
def test_the_upload_limit_counts_what_a_body_unpacks_to(idle, route, way):
    padded = json.dumps(DEPOT).encode() + b" " * 100_000
    body = {
        "declared": {"content": padded},
        "chunked": {"content": iter([padded])},
        "gzip": {"content": gzip.compress(padded), "headers": {"Content-Encoding": "gzip"}},
    }
    assert "MAX_UPLOAD_BYTES" in detail(idle.post(f"/v1/{route}", **body[way]), 413)


def test_a_claimed_size_is_refused_before_the_body_comes(idle_service):
    with idle_service.open_request("POST /v1/jobs HTTP/1.1", [f"Content-Length: {10**15}"]) as sent:
        assert sent.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize(
    ("route", "body", "limit"),
    [
        ("jobs", {"json": corridor(1001, 1)}, "MAX_NODES"),
        ("batches", json_lines(*[DEPOT] * 21), "MAX_BATCH_JOBS"),
        ("sweeps", {"json": {"family": "path", "nodes": 10**12, "pebbles": 1}}, "MAX_NODES"),
        (
            "sweeps",
            {"json": {"family": "path", "nodes": 5, "pebbles": 1, "repeats": 10**12}},
            "MAX_BATCH_JOBS",
        ),
    ],
)
def test_a_refusal_names_its_limit_and_stores_nothing(idle, route, body, limit):
    before = idle.get("/v1/status").json()["jobs"]
    assert limit in detail(idle.post(f"/v1/{route}", **body), 422)
    assert idle.get("/v1/status").json()["jobs"] == before
