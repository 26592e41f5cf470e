"""The queue as its users see it: submit, look up, fetch, cancel, retry and delete."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Self

from pebbleplan_storage import actions
from pebbleplan_storage.backlog import count_due
from pebbleplan_storage.catalog import Catalog
from pebbleplan_storage.database import Database
from pebbleplan_storage.database.probe import probe
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.inputs import layouts
from pebbleplan_storage.inputs.growth import note_fingerprints
from pebbleplan_storage.inputs.submissions import submit
from pebbleplan_storage.records import (
    NEW,
    Batch,
    Deleted,
    Endings,
    Filing,
    Job,
    NewJob,
    Priority,
)
from pebbleplan_storage.results import feed
from pebbleplan_storage.results.plans import open_plan
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.broker.client import Broker
from pebbleplan_worker.broker.sockets import broker_url
from pebbleplan_worker.health import HealthCheck

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream


class JobQueue:
    """Blocking and thread-safe. Only the database has to be up: workers find what was stored."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        self.catalog = Catalog(self.database)
        self.broker = Broker(broker_url(settings, self.database), self.database)
        self.health = HealthCheck(self.database, self.broker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit_job(self, new: NewJob, *, key: str | None = None, filing: Filing = NEW) -> Job:
        """The same `key` and job give the same answer; another job raises ConflictError."""
        accepted = submit(self.database, [new], as_batch=False, key=key, filing=filing)
        job = self.catalog.job(accepted.id)
        self.broker.publish(accepted.tickets)
        return job

    def submit_batch(
        self, jobs: Iterable[NewJob], *, key: str | None = None, filing: Filing = NEW
    ) -> Batch:
        """Store all the jobs, or none if the iterable raises. No lock is held while it is read."""
        accepted = submit(self.database, jobs, as_batch=True, key=key, filing=filing)
        batch = self.catalog.batch(accepted.id)
        self.broker.publish(accepted.tickets)
        return batch

    def cancel(self, id: str) -> Job | Batch:
        actions.cancel(self.database, id)
        return self.catalog.find(id)

    def retry(
        self,
        id: str,
        *,
        unproven: bool = False,
        time_limit: float | None = None,
        priority: Priority | None = None,
    ) -> Job | Batch:
        if time_limit is not None and (batch := self.catalog.batch_of(id)):
            note_fingerprints(self.database, batch)  # They are of the options as first given.
        tickets = actions.retry(
            self.database, id, unproven=unproven, time_limit=time_limit, priority=priority
        )
        retried = self.catalog.find(id)
        self.broker.publish(tickets)
        return retried

    def delete(self, id: str) -> None:
        actions.remove(self.database, id)
        with suppress(ServerError):  # It is deleted, and its space will be used again.
            self.database.shrink(thoroughly=False)

    def delete_older(self, days: float) -> Deleted:
        deleted = actions.remove_older(self.database, days)
        self.database.shrink(thoroughly=True)
        return deleted

    def check_servers(self) -> None:
        """Raise what waiting will not put right, such as a wrong password or a lacking grant."""
        self.database.open()
        checks = [self.broker.probe]
        if self.database.has_server:  # A file has no grants, and its lock may be held for long.
            checks.append(partial(probe, self.database))
        for check in checks:
            try:
                check()
            except ServerError as error:
                if error.condition is Condition.REFUSING:
                    raise

    def endings(self, batch: str, cursor: str | None = None, limit: int = 1000) -> Endings:
        return feed.read_endings(self.database, batch, cursor, limit)

    def feed_lengths(self, batches: Collection[str]) -> dict[str, int]:
        """The last cursor so far of each batch that is still under way."""
        return feed.feed_lengths(self.database, batches)

    def plan(self, job_id: str) -> "PlanStream":
        return open_plan(self.database, job_id)

    def instance(self, job_id: str) -> "Instance":
        # This loads Numba, which whoever only submits should not wait for.
        from pebbleplan_storage.inputs.instances import build_instance, load_layout

        return build_instance(self.catalog.source(job_id), partial(load_layout, self.database))

    def stored_layouts(self, digests: Collection[str]) -> list[str]:
        """Those of the digests that a stored layout has, which a submission may then leave out."""
        return layouts.stored(self.database, digests)

    def depth(self) -> int:
        """How many tasks wait for a worker."""
        return count_due(self.database)

    def close(self) -> None:
        """Close the connections. A later use opens new ones."""
        self.broker.close()
        self.database.close()
