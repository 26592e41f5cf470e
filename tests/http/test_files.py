"""The reading options, maps and notices, for uploads and for the client."""

import io
import json

import numpy as np
import pytest

from pebbleplan import Instance
from pebbleplan_api import Client
from tests.formats.samples import FILES, OCCUPANCY, image
from tests.support.service import detail, ended

pytestmark = pytest.mark.queue

FLOOR = {"floor.pgm": image([[254, 205] * 3] * 2), "floor.yaml": OCCUPANCY.replace("0.196", "0.25")}
ENDS = {"starts": "0,0", "targets": "2,0"}


def test_an_occupancy_map_comes_with_its_image_and_gets_its_notices(http):
    files = [("files", part) for part in FLOOR.items()]
    accepted = http.post("/v1/jobs?cell=1", files=files, data=ENDS)
    (notice,) = json.loads(accepted.headers["Pebbleplan-Notices"])
    assert notice.startswith("floor.yaml: grey 205")
    job = ended(http, accepted)
    assert (job["name"], job["stats"]["nodes"], job["stats"]["length"]) == ("floor.yaml", 3, 2)
    assert accepted.json()["notices"] == job["notices"] == [notice]


@pytest.mark.parametrize(("direction", "state"), [("", "failed"), ("two-way", "succeeded")])
def test_direction_is_a_query_parameter(http, direction, state):
    query = {"starts": "D", "targets": "A", "direction": direction}
    accepted = http.post("/v1/jobs", params=query, files={"file": FILES["lanes.xlsx"][0]})
    assert ended(http, accepted)["state"] == state


@pytest.mark.parametrize("query", ["direction=up", "cell=nan", "map=yard.map"])
def test_a_bad_option_is_refused(http, query):
    refused = http.post(f"/v1/jobs?{query}", files={"file": FILES["depot.json"][0]})
    assert query.partition("=")[0] in detail(refused, 422)


def test_the_client_reads_a_path_and_applies_the_options(service, tmp_path):
    (tmp_path / "floor.pgm").write_bytes(FLOOR["floor.pgm"])
    (path := tmp_path / "floor.yaml").write_text(FLOOR["floor.yaml"])
    lane = {"edges": [], "one_way": [[1, 2]], "starts": [2], "targets": [1]}
    with Client(service.url) as client:
        assert client.submit(path, cell=1, **ENDS).wait().stats["nodes"] == 3
        for given in (lane, Instance(**lane)):
            assert client.submit(given, direction="two-way").wait().stats["moves"] == 1


def test_a_large_archive_is_read_where_it_was_received(http):
    nodes, file = np.arange(100_000), io.BytesIO()
    np.savez(file, edges=np.column_stack([nodes[:-1], nodes[1:]]), starts=[5], targets=[99_999])
    body, headers = file.getvalue(), {"Content-Type": "application/octet-stream"}
    job = ended(http, http.post("/v1/jobs?mode=count", content=body, headers=headers))
    assert job["stats"]["moves"] == 99_994
    for damaged in (body[:-50], body[:9000] + b"!" + body[9001:]):
        assert "damaged" in detail(http.post("/v1/jobs", content=damaged, headers=headers), 422)
