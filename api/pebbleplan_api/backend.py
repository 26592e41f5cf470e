"""The actions on a queue, the same whether it is reached directly or over HTTP."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pebbleplan.errors import UnavailableError
from pebbleplan.options import Options
from pebbleplan_storage.records import Batch, Job, Page, Source, State

if TYPE_CHECKING:
    from pebbleplan.instance import Instance
    from pebbleplan.plan import PlanStream

LARGEST_PAGE = 1000
OUTAGE_SECONDS = 60

log = logging.getLogger("pebbleplan")


class Entry(NamedTuple):
    """One job to be. The instance's own name, if it has one, replaces `name`."""

    source: Source
    name: str | None = None


@dataclass(frozen=True)
class Status:
    """The messages that wait, the jobs by state, and the live solving processes.

    While the broker is unreachable, the depth is null and no workers are known.
    """

    queue_depth: int | None
    jobs: dict[State, int]
    workers: list[str]
    broker: bool


class Backend(ABC):
    """An `id` is a job's or a batch's. A `key` makes a repeated submission give the same answer."""

    @abstractmethod
    def submit_batch(
        self, entries: Iterable[Entry], options: Options, key: str | None = None
    ) -> Batch:
        """Store all the jobs, or none."""

    @abstractmethod
    def find(self, id: str, wait: float = 0) -> Job | Batch:
        """The object, as soon as it has ended or `wait` seconds are up."""

    @abstractmethod
    def jobs(
        self,
        *,
        batch: str | None = None,
        state: State | None = None,
        limit: int = LARGEST_PAGE,
        cursor: str | None = None,
        oldest_first: bool = False,
    ) -> Page[Job]:
        """A batch's jobs come in input order, and others newest first."""

    @abstractmethod
    def batches(self, *, limit: int, cursor: str | None = None) -> Page[Batch]:
        """Newest first."""

    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def instance(self, job: str) -> "Instance": ...

    @abstractmethod
    def plan(self, job: str) -> "PlanStream":
        """A stream that raises rather than stop short."""

    @abstractmethod
    def cancel(self, id: str) -> Job | Batch: ...

    @abstractmethod
    def retry(self, id: str) -> Job | Batch: ...

    @abstractmethod
    def delete(self, id: str) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def each_job(self, batch: str | None = None, state: State | None = None) -> Iterator[Job]:
        """All jobs, or a batch's, in input order."""
        cursor = None
        while True:
            page = self.jobs(batch=batch, state=state, cursor=cursor, oldest_first=True)
            yield from page.items
            if (cursor := page.next_cursor) is None:
                return

    def watch(self, id: str, every: float) -> Iterator[Job | Batch]:
        """The object now, then `every` so many seconds, and last as it has ended.

        The work goes on while a service restarts, so this sits out a short outage too.
        """
        yield (found := self.find(id))
        while not found.ended:
            yield (found := self._find_patiently(id, every))

    def _find_patiently(self, id: str, wait: float) -> Job | Batch:
        deadline = None
        while True:
            try:
                return self.find(id, wait)
            except UnavailableError as error:
                if deadline is None:
                    deadline = time.monotonic() + OUTAGE_SECONDS
                    log.warning("%s Trying for %d more seconds.", error, OUTAGE_SECONDS)
                elif time.monotonic() > deadline:
                    raise
            time.sleep(0.5)
