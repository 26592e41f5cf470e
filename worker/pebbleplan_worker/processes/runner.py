"""What a solving process does with a message: claim the task, do it, and publish what follows."""

import logging
import time

from pebbleplan_storage import leases, overtime
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.leases import Lease, RevokedError
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.activity import Activity
from pebbleplan_worker.broker.recovery import take_back
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.tasks.bundle import do_bundle
from pebbleplan_worker.tasks.split_job import RegionCache, do_piece_or_merge

log = logging.getLogger(__name__)


class TaskRunner:
    """The supervisor renews the lease on a task for as long as `run` is on it."""

    def __init__(self, queue: JobQueue, owner: str, activity: Activity | None = None) -> None:
        self._database, self._broker, self._settings = queue.database, queue.broker, queue.settings
        self._owner, self._activity = owner, activity or Activity()
        self._regions = RegionCache(queue.database)
        self._outages = Outages()

    def run(self, task: int) -> None:
        """An outage of the database is not the task's fault: it starts over, however often."""
        with self._activity.holding(task):
            while True:
                with self._outages.endured("database"):
                    return self._attempt(task)
                time.sleep(self._settings.tick_seconds)

    def _attempt(self, task: int) -> None:
        lease = leases.claim(self._database, task, self._owner, self._settings.lease_seconds)
        if lease is None:
            return
        try:
            self._broker.publish(self._do_in_time(lease))
        except RevokedError:
            log.info("Dropped a %s task that was cancelled or taken over.", lease.kind)
        except ServerError as error:
            if error.condition is Condition.REFUSING:
                log.error("%s", error)
                self._broker.publish(leases.refuse(self._database, lease, _refusal(error)))
            elif error.condition is Condition.TIMED_OUT:
                take_back(self._database, self._broker, lease, f"broke off: {error.reason}")
            else:
                raise
        except Exception as error:
            log.exception("A %s task broke off.", lease.kind)
            take_back(self._database, self._broker, lease, f"broke off with {type(error).__name__}")

    def _do_in_time(self, lease: Lease) -> list[Ticket]:
        """The supervisor stops a long task. A job of many short ones is stopped here."""
        job, has_several_jobs = lease.span.first, lease.span.first < lease.span.last
        limit = None if has_several_jobs else self._settings.max_job_seconds
        spent = overtime.seconds_spent(self._database, job) if limit else 0.0
        if limit and spent > limit:
            overtime.fail(self._database, lease, None)
            return []
        began = time.monotonic()
        with self._activity.task(has_several_jobs=has_several_jobs, seconds_spent=spent):
            tickets = self._do(lease)
        if limit:
            overtime.add_seconds(self._database, job, time.monotonic() - began)
        return tickets

    def _do(self, lease: Lease) -> list[Ticket]:
        if lease.kind != "piece":
            self._regions.clear()
        if lease.kind == "bundle":
            piece_moves = self._settings.piece_moves
            return do_bundle(self._database, lease, piece_moves, self._broker.publish)
        return do_piece_or_merge(self._database, lease, self._regions)


def _refusal(error: ServerError) -> str:
    cause = f"The database refused to store the job's work: {error.reason}."
    return f"{cause} Put that right, then retry the job."
