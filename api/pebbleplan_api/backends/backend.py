"""The actions on a queue, the same whether it is reached directly or over HTTP."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pebbleplan.errors import InputError, UnavailableError
from pebbleplan.model.labels import Labels
from pebbleplan.modes.options import Options, option
from pebbleplan_storage.inputs.repeats import Repeats
from pebbleplan_storage.records import (
    NEW,
    PRIORITY_HELP,
    Batch,
    Deleted,
    Filing,
    Item,
    Job,
    Page,
    Priority,
    Source,
    State,
)

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream
    from pebbleplan_storage.results.batch_plans import EncodedPlan
    from pebbleplan_worker.stack import BatchStack

LARGEST_PAGE = 1000
OUTAGE_SECONDS = 60

log = logging.getLogger("pebbleplan")


class Entry(NamedTuple):
    """One input. It makes a `NewJob` with each of a submission's options."""

    source: Source
    name: str | None = None
    labels: Labels | None = None
    layout: str | None = None
    notices: tuple[str, ...] = ()


class JobQuery(NamedTuple):
    """Which page of which jobs to list."""

    batch: str | None = None
    state: State | None = None
    limit: int = LARGEST_PAGE
    cursor: str | None = None
    oldest_first: bool = False
    name: str | None = None


class BatchQuery(NamedTuple):
    """The same for batches."""

    name: str | None = None
    state: State | None = None
    limit: int = LARGEST_PAGE
    cursor: str | None = None


@dataclass(frozen=True)
class Retry:
    """What to queue again, and how."""

    unproven: bool = option(
        False, "Instead, the searches that ended without a proof. Only a better result counts."
    )
    time_limit: float | None = option(None, "A new time limit for the searches.", "SECONDS")
    priority: Priority | None = option(None, PRIORITY_HELP, "LEVEL")  # noqa: RUF009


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
        self,
        entries: Iterable[Entry],
        options: Sequence[Options],
        key: str | None = None,
        filing: Filing = NEW,
    ) -> Batch:
        """Store all the jobs, or none. The `options` are those that `options_for` makes."""

    @abstractmethod
    def start_workers(
        self, count: int, batch: str | Sequence[Options]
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
    def batches(self, query: BatchQuery) -> Page[Batch]:
        """Newest first."""

    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def instance(self, job: str) -> "Instance": ...

    @abstractmethod
    def plan(self, job: str) -> "PlanStream":
        """A stream that raises rather than stop short."""

    @abstractmethod
    def encoded_plans(self, batch: str, after: str | None = None) -> "Iterator[EncodedPlan]":
        """Of every job that has a plan, in input order. Read each before asking for the next."""

    @abstractmethod
    def cancel(self, id: str) -> Job | Batch: ...

    @abstractmethod
    def retry(self, id: str, how: Retry) -> Job | Batch: ...

    @abstractmethod
    def delete(self, id: str) -> None: ...

    @abstractmethod
    def delete_older(self, days: float) -> Deleted:
        """Delete what ended more than so many days ago, and give its space back."""

    @abstractmethod
    def close(self) -> None: ...

    def batch(self, id: str) -> Batch:
        if not isinstance(batch := self.find(id), Batch):
            raise InputError(f"{id} is a job. Give its batch, which `status` shows.")
        return batch

    def each_job(
        self, batch: str | None = None, state: State | None = None, name: str | None = None
    ) -> Iterator[Job]:
        """All jobs, or a batch's, in input order."""
        query = JobQuery(batch, state, oldest_first=True, name=name)
        return _each(lambda cursor: self.jobs(query._replace(cursor=cursor)))

    def each_batch(self, name: str | None, state: State | None) -> Iterator[Batch]:
        return _each(lambda cursor: self.batches(BatchQuery(name, state, cursor=cursor)))

    def plans(self, batch: str, after: str | None = None) -> "Iterator[tuple[Job, PlanStream]]":
        return ((plan.job, plan.decoded()) for plan in self.encoded_plans(batch, after))

    def watch(self, id: str, every: float, timeout: float = math.inf) -> Iterator[Job | Batch]:
        """The object now, and then `every` so many seconds until it has ended or time is up."""
        deadline = time.monotonic() + timeout
        yield (found := self.find(id))
        outage = Outage()
        while not found.ended and (now := time.monotonic()) < deadline:
            with outage:
                found = self.find(id, min(every, deadline - now))
            yield found


def with_shared_layouts(entries: Iterable[Entry]) -> Iterator[Entry]:
    repeats = Repeats()
    for entry in entries:
        source = repeats.shared(entry.source)
        yield entry if source is entry.source else entry._replace(source=source)


class Outage:
    """The work goes on while a service restarts, so blocks under this sit out a short outage."""

    def __init__(self) -> None:
        self._began: float | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        if not isinstance(error, UnavailableError):
            self._began = None
            return False
        if self._began is None:
            self._began = time.monotonic()
            log.warning("%s Trying again for up to %d seconds.", error, OUTAGE_SECONDS)
        elif time.monotonic() > self._began + OUTAGE_SECONDS:
            return False
        time.sleep(0.5)
        return True


def _each(page_at: Callable[[str | None], Page[Item]]) -> Iterator[Item]:
    cursor = None
    while True:
        page = page_at(cursor)
        yield from page.items
        if (cursor := page.next_cursor) is None:
            return
