"""A shift in the life of a service: all that it meets, in small, and nothing stored afterwards."""

import numpy as np

from pebbleplan.modes.table import MODES
from tests.graph.layouts import grid_edges
from tests.support.service import CUT_OFF, DEPOT, corridor, json_lines

_ABANDONED_DOWNLOADS = 4


def floor(side, pebbles, seed):
    random = np.random.default_rng(seed)
    starts, targets = (random.permutation(side * side)[:pebbles].tolist() for _ in range(2))
    return {"edges": grid_edges(side, side).tolist(), "starts": starts, "targets": targets}


class Shifts:
    """`finish(path)` returns once the job or batch at a path has ended."""

    def __init__(self, service, http, finish):
        self._service, self._http, self._finish = service, http, finish
        self._long_plan = self._submit("/v1/jobs", json=corridor(1200, 600))
        finish(self._long_plan)
        self.jobs = 0

    def work(self, number, layouts, largest_side):
        """Each shift has layouts of its own. One is large, and every mode meets each."""
        sides = [largest_side + number % 7, *range(5, 4 + layouts)]
        floors = [floor(side, min(side, 40), number) for side in sides]
        lines = json_lines(*floors, corridor(200 + number, 20), CUT_OFF, "{not json")
        batches = [self._submit("/v1/batches", params={"mode": mode}, **lines) for mode in MODES]
        self._break_off(batches[-1])
        for batch in batches:
            self._finish(batch)
            counts = self._http.get(batch).json()["counts"]
            assert (counts["succeeded"], counts["failed"]) == (layouts + 1, 2), counts
            self.jobs += sum(counts.values())
            for path in (f"{batch}/stats", f"{batch}/plans", "/metrics"):
                self._http.get(path).raise_for_status()
            self._http.delete(batch).raise_for_status()

    def cancel(self, wait_for_start):
        """Once this job has begun, cancelling it replaces a solving process."""
        job = self._submit("/v1/jobs", json=corridor(20_000, 10_000))
        wait_for_start(job)
        assert self._http.post(f"{job}/cancel").json()["state"] == "cancelled"
        self._http.delete(job).raise_for_status()
        self.jobs += 1

    def _break_off(self, unfinished):
        request = self._service.open_request
        for _ in range(_ABANDONED_DOWNLOADS):
            with request(f"GET {self._long_plan}/plan HTTP/1.1") as client:
                assert client.recv(100).startswith(b"HTTP/1.1 200")
        request(f"GET {unfinished}?wait=600 HTTP/1.1").close()
        request("POST /v1/jobs HTTP/1.1", ["Content-Length: 9000000"], b" " * 2_000_000).close()
        malformed = DEPOT | {"edges": [[0, 1]] * 50_000}
        assert self._http.post("/v1/jobs", json=malformed).status_code == 422

    def _submit(self, path, **request):
        return self._http.post(path, **request).raise_for_status().headers["Location"]
