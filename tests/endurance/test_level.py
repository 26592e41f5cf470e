"""The endurance run in short: a service and a solver in this process, and a count of objects."""

import gc
import socket
import threading
from collections import Counter
from contextlib import closing

import numpy as np
import psutil
import pytest

from pebbleplan_api.backends.local import LocalBackend
from pebbleplan_api.http.server import Server
from pebbleplan_api.http.service import Service
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.processes.runner import TaskRunner
from tests.endurance.shifts import Shifts
from tests.support.jobs import first_due
from tests.support.marks import on_sqlite
from tests.support.service import RunningService
from tests.support.waiting import wait_until

pytestmark = pytest.mark.full

SHIFTS = 4


@pytest.fixture
def work(tmp_path, broker, caplog):
    """`work(number)` does a shift. It returns the responses, which httpx keeps in cycles."""
    caplog.set_level("CRITICAL", "pebbleplan")  # Or pytest would keep each record.
    settings = Settings(home=tmp_path, broker_url=broker.url, piece_moves=100_000)
    with closing(LocalBackend(settings)) as backend, socket.create_server(("127.0.0.1", 0)) as port:
        server, runner = Server(Service(backend), None), TaskRunner(backend.queue, "test")
        (serving := threading.Thread(target=server.run, args=([port],), daemon=True)).start()
        service = RunningService(None, {}, None, f"http://127.0.0.1:{port.getsockname()[1]}")

        def finish(_):
            while task := first_due(backend.queue):
                runner.run(task)

        def work(number):
            http.event_hooks = {"response": [(responses := []).append]}
            shifts.cancel(wait_for_start=lambda _: None)
            shifts.work(number, layouts=2, largest_side=32)
            wait_until(lambda: not server.server_state.tasks, "every request to end")
            http.event_hooks = {}
            return responses

        with service.connect() as http:
            shifts = Shifts(service, http, finish)
            yield work
        server.should_exit = True
        serving.join()


def census():
    """The live objects of our own classes, and the open files that are not a database's."""
    gc.collect()
    kinds = Counter(type(each) for each in gc.get_objects())
    files = [each for each in psutil.Process().open_files() if ".db" not in each.path]
    own = {kind: count for kind, count in kinds.items() if "pebbleplan" in str(kind.__module__)}
    return Counter(own | {"open files": len(files)}), kinds.total()


def buffers_in_cycles(action):
    """The sizes of the large arrays and strings that only the collector would have freed."""
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        _kept = action()
        gc.collect()
        held = gc.get_referents(*gc.garbage)
        held += gc.get_referents(*(each for each in held if not gc.is_tracked(each)))
        buffers = {id(x): x for x in held if isinstance(x, np.ndarray | bytes | bytearray)}
        sizes = (getattr(each, "nbytes", None) or len(each) for each in buffers.values())
        return [size for size in sizes if size > 2000]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_nothing_piles_up_and_nothing_large_waits_for_the_collector(work):
    for number in range(2):
        work(number)
    own, everything = census()
    assert buffers_in_cycles(lambda: [work(2 + number) for number in range(SHIFTS)]) == []
    own_later, everything_later = census()
    assert {kind: count for kind, count in (own_later - own).items() if count >= SHIFTS} == {}
    assert everything_later - everything < 100 * SHIFTS


@on_sqlite
def test_a_worker_that_keeps_losing_its_broker_keeps_no_files(settings, broker, start_worker):
    def is_consuming():
        return any(client["cmd"] == "brpop" for client in broker.command("CLIENT LIST"))

    worker = start_worker(settings.model_copy(update={"lease_seconds": 0.6}))
    wait_until(is_consuming)
    solver = psutil.Process(*worker.solvers())
    before = solver.num_fds()
    for _ in range(40):
        broker.command("CLIENT", "KILL", "TYPE", "normal")
        wait_until(is_consuming)
    assert solver.num_fds() <= before + 12
