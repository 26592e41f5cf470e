"""The queue behind the configured database and broker. The HTTP service is built on this too."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from pebbleplan.modes.options import Options
from pebbleplan_api.backends.backend import (
    Backend,
    BatchQuery,
    Entry,
    JobQuery,
    Retry,
    Status,
    with_shared_layouts,
)
from pebbleplan_storage.faults import Condition
from pebbleplan_storage.records import NEW, Batch, Deleted, Filing, Job, NewJob, Page
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.stack import BatchStack

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream
    from pebbleplan_storage.results.batch_plans import EncodedPlan

_POLL_SECONDS = 0.025


class LocalBackend(Backend):
    def __init__(self, settings: Settings) -> None:
        self.queue = JobQueue(settings)
        self.is_standalone = settings.broker_url is None

    def submit_job(
        self, entry: Entry, options: Options, key: str | None = None, filing: Filing = NEW
    ) -> Job:
        new = NewJob(entry.source, options, *entry[1:])
        return self.queue.submit_job(new, key=key, filing=filing)

    def submit_batch(
        self,
        entries: Iterable[Entry],
        options: Sequence[Options],
        key: str | None = None,
        filing: Filing = NEW,
    ) -> Batch:
        jobs = (
            NewJob(entry.source, each, *entry[1:])
            for entry in with_shared_layouts(entries)
            for each in options
        )
        return self.queue.submit_batch(jobs, key=key, filing=filing)

    def start_workers(self, count: int, batch: str | Sequence[Options]) -> BatchStack:
        options = self.queue.catalog.options(batch) if isinstance(batch, str) else list(batch)
        return BatchStack(self.queue, count, options)

    def find(self, id: str, wait: float = 0) -> Job | Batch:
        deadline = time.monotonic() + wait
        while not (found := self.queue.catalog.find(id)).ended and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return found

    def jobs(self, query: JobQuery) -> Page[Job]:
        return self.queue.catalog.jobs(**query._asdict())

    def batches(self, query: BatchQuery) -> Page[Batch]:
        return self.queue.catalog.batches(**query._asdict())

    def status(self) -> Status:
        jobs, health = self.queue.catalog.totals().jobs, self.queue.health()
        is_down = not health.broker and health.faults["broker"].condition is Condition.UNREACHABLE
        faults = {server: str(fault) for server, fault in health.faults.items()}
        if is_down and self.is_standalone:
            del faults["broker"]  # None is running, and none has to.
        depth = None if is_down else self.queue.depth()
        return Status(depth, jobs, health.workers, health.broker, faults)

    def instance(self, job: str) -> "Instance":
        return self.queue.instance(job)

    def plan(self, job: str) -> "PlanStream":
        return self.queue.plan(job)

    def encoded_plans(self, batch: str, after: str | None = None) -> "Iterator[EncodedPlan]":
        # This loads Numba, which whoever only submits should not wait for.
        from pebbleplan_storage.results.batch_plans import batch_plans

        return batch_plans(self.queue.database, batch, after)

    def cancel(self, id: str) -> Job | Batch:
        return self.queue.cancel(id)

    def retry(self, id: str, how: Retry) -> Job | Batch:
        return self.queue.retry(id, **vars(how))

    def delete(self, id: str) -> None:
        self.queue.delete(id)

    def delete_older(self, days: float) -> Deleted:
        return self.queue.delete_older(days)

    def close(self) -> None:
        self.queue.close()
