"""The queue behind the configured database and broker. The HTTP service is built on this too."""

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pebbleplan.modes.options import Options
from pebbleplan_api.backends.backend import Backend, Entry, JobQuery, Status
from pebbleplan_storage.faults import Condition
from pebbleplan_storage.inputs.repeats import Repeats
from pebbleplan_storage.records import Batch, Deleted, Job, NewJob, Page
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.stack import BatchStack

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream

_POLL_SECONDS = 0.025


class LocalBackend(Backend):
    def __init__(self, settings: Settings) -> None:
        self.queue = JobQueue(settings)
        self.is_standalone = settings.broker_url is None

    def submit_job(self, entry: Entry, options: Options, key: str | None = None) -> Job:
        return self.queue.submit_job(NewJob(entry.source, options, entry.name), key=key)

    def submit_batch(
        self, entries: Iterable[Entry], options: Options, key: str | None = None
    ) -> Batch:
        repeats = Repeats()
        jobs = (NewJob(repeats.shared(source), options, name) for source, name in entries)
        return self.queue.submit_batch(jobs, key=key)

    def start_workers(self, count: int, batch: str | Options) -> BatchStack:
        options = self.queue.catalog.options(batch) if isinstance(batch, str) else [batch]
        return BatchStack(self.queue, count, options)

    def find(self, id: str, wait: float = 0) -> Job | Batch:
        deadline = time.monotonic() + wait
        while not (found := self.queue.catalog.find(id)).ended and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return found

    def jobs(self, query: JobQuery) -> Page[Job]:
        return self.queue.catalog.jobs(**query._asdict())

    def batches(self, *, limit: int, cursor: str | None = None) -> Page[Batch]:
        return self.queue.catalog.batches(limit=limit, cursor=cursor)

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

    def cancel(self, id: str) -> Job | Batch:
        return self.queue.cancel(id)

    def retry(self, id: str) -> Job | Batch:
        return self.queue.retry(id)

    def delete(self, id: str) -> None:
        self.queue.delete(id)

    def delete_older(self, days: float) -> Deleted:
        return self.queue.delete_older(days)

    def close(self) -> None:
        self.queue.close()
