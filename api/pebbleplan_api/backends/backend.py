"""The actions on a queue, the same whether it is reached directly or over HTTP."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pebbleplan.errors import UnavailableError
from pebbleplan.modes.options import Options
from pebbleplan_storage.records import Batch, Deleted, Job, Page, Source, State

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream
    from pebbleplan_worker.stack import BatchStack

LARGEST_PAGE = 1000
OUTAGE_SECONDS = 60

log = logging.getLogger("pebbleplan")


class Entry(NamedTuple):
    """One job to be. The instance's own name, if it has one, replaces `name`."""

    source: Source
    name: str | None = None


class JobQuery(NamedTuple):
    """Which page of which jobs to list."""

    batch: str | None = None
    state: State | None = None
    limit: int = LARGEST_PAGE
    cursor: str | None = None
    oldest_first: bool = False


@dataclass(frozen=True)
class Status:
    """The tasks that wait, the jobs by state, and the live solving processes.

    While the broker is unreachable, the depth is null and no workers are known. `faults` says why
    the `broker` or the `database` cannot take work.
    """

    queue_depth: int | None
    jobs: dict[State, int]
    workers: list[str]
    broker: bool
    faults: dict[str, str] = field(default_factory=dict)


class Backend(ABC):
    """An `id` is a job's or a batch's. A `key` makes a repeated submission give the same answer."""

    is_standalone = False
    """Whether neither a service nor a broker is configured, so that nothing need be running."""

    @abstractmethod
    def submit_batch(
        self, entries: Iterable[Entry], options: Options, key: str | None = None
    ) -> Batch:
        """Store all the jobs, or none."""

    @abstractmethod
    def start_workers(
        self, count: int, batch: str | Options
    ) -> "AbstractContextManager[BatchStack | None]":
        """Workers that last as long as the block. A service has its own instead.

        They are for a stored batch, or for one with these options that is about to be stored.
        """

    @abstractmethod
    def find(self, id: str, wait: float = 0) -> Job | Batch:
        """The object, as soon as it has ended or `wait` seconds are up."""

    @abstractmethod
    def jobs(self, query: JobQuery) -> Page[Job]:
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
    def delete_older(self, days: float) -> Deleted:
        """Delete what ended more than so many days ago, and give its space back."""

    @abstractmethod
    def close(self) -> None: ...

    def each_job(self, batch: str | None = None, state: State | None = None) -> Iterator[Job]:
        """All jobs, or a batch's, in input order."""
        cursor = None
        while True:
            page = self.jobs(JobQuery(batch, state, cursor=cursor, oldest_first=True))
            yield from page.items
            if (cursor := page.next_cursor) is None:
                return

    def watch(self, id: str, every: float, timeout: float = math.inf) -> Iterator[Job | Batch]:
        """The object now, and then `every` so many seconds until it has ended or time is up.

        The work goes on while a service restarts, so this sits out a short outage too.
        """
        deadline = time.monotonic() + timeout
        yield (found := self.find(id))
        outage_began = None
        while not found.ended and (now := time.monotonic()) < deadline:
            try:
                found, outage_began = self.find(id, min(every, deadline - now)), None
            except UnavailableError as error:
                if outage_began is None:
                    outage_began = time.monotonic()
                    log.warning("%s Trying again for up to %d seconds.", error, OUTAGE_SECONDS)
                elif now > outage_began + OUTAGE_SECONDS:
                    raise
                time.sleep(0.5)
            yield found
