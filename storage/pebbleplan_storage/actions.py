"""Cancel, retry and delete, each on a job or on a whole batch."""

from collections.abc import Iterable
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from pebbleplan.errors import ConflictError
from pebbleplan_storage.bulk import storable
from pebbleplan_storage.catalog import locate
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.records import ACTIVE, STATES, State, is_batch_id
from pebbleplan_storage.tables import (
    batches,
    chunks,
    idempotency_keys,
    jobs,
    pieces,
    plans,
    regions,
    splits,
)
from pebbleplan_storage.tasks import Span, Ticket, add_bundles, drop_idle_tasks, lock_jobs

_RETRIABLE: tuple[State, ...] = ("failed", "cancelled")
_PROGRESS_COLUMNS = ("progress_done", "progress_total", "progress_lower", "progress_upper")


def cancel(database: Database, id: str) -> None:
    """End the unfinished jobs. A worker that is on one finds out at its next write."""
    with database.write() as connection:
        span, batch = _lock(connection, id)
        if not stop_jobs(connection, span, batch, "cancelled") and not _count(
            connection, span, ["cancelled"]
        ):
            raise ConflictError(f"{id} has already ended, so there is nothing to cancel.")


def retry(database: Database, id: str) -> list[Ticket]:
    """Queue the failed and cancelled jobs again, from the start."""
    with database.write() as connection:
        span, batch = _lock(connection, id)
        changes = Changes(batch)
        for state, count in _count(connection, span, _RETRIABLE).items():
            changes.move(state, "queued", count)
        retried = connection.execute(
            update(jobs)
            .where(*_among(span, _RETRIABLE))
            .values(state="queued", error=None, finished_at=None)
            .values(dict.fromkeys(_PROGRESS_COLUMNS))
            .returning(jobs.c.number, jobs.c.weight)
        )
        weights = sorted((number, weight) for number, weight in retried)
        if not weights:
            raise ConflictError(f"{id} has no failed or cancelled job to retry.")
        tickets = add_bundles(connection, weights)
        changes.apply(connection)
    return tickets


def remove(database: Database, id: str) -> None:
    """Delete jobs in any state, with everything that belongs to them."""
    with database.write() as connection:
        span, batch = _lock(connection, id)
        changes = Changes(batch)
        for state, count in _count(connection, span, STATES).items():
            changes.move(state, None, count)
        connection.execute(delete(jobs).where(span.holds(jobs.c.number)))
        drop_idle_tasks(connection, span)
        connection.execute(delete(idempotency_keys).where(idempotency_keys.c.target == id))
        if is_batch_id(id):
            connection.execute(delete(batches).where(batches.c.id == id))
        changes.apply(connection)


def stop_jobs(
    connection: Connection, span: Span, batch: str | None, state: State, error: str | None = None
) -> int:
    """End the unfinished jobs of a locked span, and discard their work. Returns how many."""
    counts = _count(connection, span, ACTIVE)
    running = select(jobs.c.number).where(*_among(span, ["running"]))
    for table in (chunks, plans, pieces, regions, splits):
        connection.execute(delete(table).where(table.c.job.in_(running)))
    connection.execute(
        update(jobs)
        .where(*_among(span, ACTIVE))
        .values(state=state, error=storable(error), finished_at=datetime.now(UTC))
        .values(task=None, split=None)
    )
    drop_idle_tasks(connection, span)
    changes = Changes(batch)
    for old, count in counts.items():
        changes.move(old, state, count)
    changes.apply(connection)
    return sum(counts.values())


def _lock(connection: Connection, id: str) -> tuple[Span, str | None]:
    span, batch = locate(connection, id)
    lock_jobs(connection, span)
    return span, batch


def _among(span: Span, states: Iterable[State]) -> list[ColumnElement[bool]]:
    return [span.holds(jobs.c.number), jobs.c.state.in_(states)]


def _count(connection: Connection, span: Span, states: Iterable[State]) -> dict[State, int]:
    query = select(jobs.c.state, func.count()).where(*_among(span, states)).group_by(jobs.c.state)
    return dict(connection.execute(query).all())
