"""Whether the database could store a job now, and the broker carry its message."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass

from pebbleplan_storage.database import Database
from pebbleplan_storage.database.probe import probe
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_worker.broker.client import Broker

PATIENCE_SECONDS = 4
_GLANCE_SECONDS = 0.5


@dataclass(frozen=True)
class Checkup:
    """What is wrong with the `database` or the `broker`, and each live solving process."""

    faults: dict[str, ServerError]
    workers: list[str]

    @property
    def database(self) -> bool:
        return "database" not in self.faults

    @property
    def broker(self) -> bool:
        return "broker" not in self.faults


class HealthCheck:
    """Answers within seconds even if a server is frozen. Callers share a probe under way."""

    def __init__(self, database: Database, broker: Broker) -> None:
        self._database, self._broker = database, broker
        self._turn = threading.Lock()
        self._probe: Future[None] | None = None

    def __call__(self) -> Checkup:
        began, deadline = time.time(), time.monotonic() + PATIENCE_SECONDS
        faults, workers = {}, []
        with self._turn:
            if self._probe is None or self._probe.done():
                self._probe = _in_background(lambda: probe(self._database))
            stored = self._probe
        try:
            self._broker.probe()
        except ServerError as error:
            faults["broker"] = error
        try:
            self._wait_for(stored, began, deadline)
        except ServerError as error:
            faults["database"] = error
        if "broker" not in faults and self._database.is_open:
            with suppress(ServerError):
                workers = self._broker.workers()
        return Checkup(faults, workers)

    def _wait_for(self, stored: Future[None], began: float, deadline: float) -> None:
        while not wait([stored], _GLANCE_SECONDS).done:
            if self._database.is_written_since(began):
                return
            if time.monotonic() > deadline:
                cause = f"storing a job takes over {PATIENCE_SECONDS} seconds"
                cure = "Check that it is not frozen, and that nothing holds a lock on its tables."
                raise self._database.fault(Condition.BUSY, cause, cure)
        stored.result()


def _in_background(work: Callable[[], None]) -> Future[None]:
    """Not in an executor, whose threads would keep the process from ending."""

    def run() -> None:
        try:
            work()
            future.set_result(None)
        except Exception as error:
            future.set_exception(error)

    future: Future[None] = Future()
    threading.Thread(target=run, daemon=True).start()
    return future
