"""What a solving process does with a message: claim the task, do it, and publish what follows."""

import logging
import time

from pebbleplan.errors import UnavailableError
from pebbleplan_storage import leases
from pebbleplan_storage.leases import Lease, RevokedError
from pebbleplan_storage.tasks import Ticket
from pebbleplan_worker.broker.recovery import take_back
from pebbleplan_worker.job_queue import JobQueue
from pebbleplan_worker.outages import Outages
from pebbleplan_worker.tasks.bundle import do_bundle
from pebbleplan_worker.tasks.split_job import RegionCache, do_piece_or_merge

log = logging.getLogger(__name__)


class TaskRunner:
    """The supervisor renews whatever `owner` holds, so no call may return with a task held."""

    def __init__(self, queue: JobQueue, owner: str) -> None:
        self._database, self._broker, self._settings = queue.database, queue.broker, queue.settings
        self._owner = owner
        self._regions = RegionCache(queue.database)
        self._outages = Outages()

    def run(self, task: int) -> None:
        """An outage of the database is not the task's fault: it starts over, however often."""
        while True:
            with self._outages.endured("database"):
                return self._attempt(task)
            time.sleep(self._settings.tick_seconds)

    def _attempt(self, task: int) -> None:
        lease = leases.claim(self._database, task, self._owner, self._settings.lease_seconds)
        if lease is None:
            return
        try:
            self._broker.publish(self._do(lease))
        except RevokedError:
            log.info("Dropped a %s task that was cancelled or taken over.", lease.kind)
        except UnavailableError:
            raise
        except Exception as error:
            log.exception("A %s task broke off.", lease.kind)
            take_back(self._database, self._broker, lease, f"broke off with {type(error).__name__}")

    def _do(self, lease: Lease) -> list[Ticket]:
        if lease.kind != "piece":
            self._regions.clear()
        if lease.kind == "bundle":
            return do_bundle(self._database, lease, self._settings.piece_moves)
        return do_piece_or_merge(self._database, lease, self._regions)
