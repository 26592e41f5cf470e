"""Finding work that was lost: leases that ran out, and due tasks that have no message."""

import logging
import time

from pebbleplan_storage import backlog, leases
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease
from pebbleplan_storage.tasks import MOST_TICKETS, PRIORITIES, Ticket
from pebbleplan_worker.broker.client import MOST_MESSAGES, Broker

_MESSAGES_PER_ROUND = 64

log = logging.getLogger(__name__)


class Recovery:
    """Call both methods once a tick. They act only on what stays amiss for a while.

    With a `batch`, they look after no other.
    """

    def __init__(self, database: Database, broker: Broker, batch: str | None, tick: float) -> None:
        self._database, self._broker, self._batch = database, broker, batch
        self._tick = self._pause = tick
        self._grace = 1.5 * tick
        self._expired_since: dict[Lease, float] = {}
        self._missing: set[Ticket] | None = None

    def release_expired(self) -> None:
        """After an outage every lease has run out, so the living get time to renew theirs."""
        seen, self._expired_since = self._expired_since, {}
        if not leases.expired(self._database, self._batch):
            return
        if self._wait_for_writers() > self._grace:
            seen = {}
        now = time.monotonic()
        for lease in leases.expired(self._database, self._batch):
            since = self._expired_since[lease] = seen.get(lease, now)
            if now - since >= self._grace:
                take_back(self._database, self._broker, lease, "stopped renewing its lease")

    def publish_lost(self) -> float:
        """A message on its way to or from the broker is missing too, but not twice running.

        Returns when to call it again, which is sooner while workers drain a backlog fast.
        """
        suspects, self._missing = self._missing, set()
        sent, self._missing = publish_missing(self._database, self._broker, self._batch, suspects)
        fitting = self._pause * _MESSAGES_PER_ROUND / sent if sent else 2 * self._pause
        self._pause = min(max(fitting, self._tick / 10), self._tick)
        return self._pause

    def _wait_for_writers(self) -> float:
        """On SQLite one long write holds up every renewal. Returns the seconds waited."""
        started = time.monotonic()
        with self._database.write():
            return time.monotonic() - started


def publish_missing(
    database: Database, broker: Broker, batch: str | None, suspects: set[Ticket] | None = None
) -> tuple[int, set[Ticket]]:
    """Fill each of the broker's lists with the oldest due tasks that it holds no message for.

    Short of a backlog, only the `suspects` are published. Returns how many were, and the others.
    No more than MOST_MESSAGES of a priority are looked at, however long the backlog is.
    """
    lengths = broker.lengths()
    limits = (MOST_MESSAGES if length < MOST_MESSAGES else 0 for length in lengths)
    due = backlog.count_by_priority(database, batch, limits)
    short = [priority for priority in PRIORITIES if lengths[priority] < due[priority]]
    if not short:
        return 0, set()
    with broker.turn_to_publish() as is_our_turn:
        if not is_our_turn:
            return 0, suspects or set()
        sent, unsent = 0, set[Ticket]()
        for priority in short:
            waiting = broker.waiting_tasks(priority)
            oldest = backlog.oldest(database, batch, priority, MOST_MESSAGES)
            missing = [ticket for ticket in oldest if ticket.task not in waiting]
            if suspects is not None and due[priority] < MOST_TICKETS:
                unsent |= set(missing) - suspects
                if missing := [ticket for ticket in missing if ticket in suspects]:
                    log.info("Publishing %d tasks that had no message.", len(missing))
            broker.send(missing := missing[: MOST_MESSAGES - lengths[priority]])
            sent += len(missing)
    return sent, unsent


def take_back(database: Database, broker: Broker, lease: Lease, loss: str | None) -> None:
    """Give a task to the next worker. `loss` says how its last one died, if it did."""
    job_ids = leases.job_ids(database, lease)
    tickets = leases.release(database, lease, loss)
    if loss and job_ids:
        jobs = f"job {job_ids[0]}" + (f" and {len(job_ids) - 1} more" if job_ids[1:] else "")
        log.warning("%s: the worker on its %s task %s.", jobs, lease.kind, loss)
    broker.publish(tickets)
