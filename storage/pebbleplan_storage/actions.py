"""Cancel, retry and delete, each on a job or on a whole batch."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, Connection, delete, exists, func, select, update

from pebbleplan.errors import ConflictError, InputError, NotFoundError
from pebbleplan_storage.bulk import storable
from pebbleplan_storage.catalog import locate, lock_batch
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.layouts import free
from pebbleplan_storage.records import ACTIVE, STATES, Deleted, State, is_batch_id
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

_MOST_DAYS = 100_000
_RETRIABLE: tuple[State, ...] = ("failed", "cancelled")
_PROGRESS_COLUMNS = ("progress_done", "progress_total", "progress_lower", "progress_upper")


def cancel(database: Database, id: str) -> None:
    """End the unfinished jobs. A process that is on one is stopped by its supervisor."""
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
        _discard_work(connection, span, ["failed"])  # The database may have refused that before.
        retried = connection.execute(
            update(jobs)
            .where(*_among(span, _RETRIABLE))
            .values(state="queued", error=None, finished_at=None, seconds_spent=None)
            .values(dict.fromkeys(_PROGRESS_COLUMNS))
            .returning(jobs.c.number, jobs.c.weight)
        )
        weights = sorted((number, weight) for number, weight in retried)
        if not weights:
            raise ConflictError(f"{id} has no failed or cancelled job to retry.")
        tickets = add_bundles(connection, weights)
        changes.apply(connection)
    return tickets


def remove(database: Database, id: str, ended_before: datetime | None = None) -> int | None:
    """Delete jobs in any state, with everything that belongs to them. Returns how many.

    With `ended_before`, nothing is deleted, and None returned, unless all had ended by then.
    """
    with database.write() as connection:
        if is_batch_id(id):
            lock_batch(connection, id)
        span, batch = _lock(connection, id)
        if ended_before and connection.scalar(select(_any_since(span, ended_before))):
            return None
        changes, counts = Changes(batch), _count(connection, span, STATES)
        for state, count in counts.items():
            changes.move(state, None, count)
        own = span.holds(jobs.c.number)
        layouts = set(connection.scalars(select(jobs.c.layout).where(own).distinct())) - {None}
        connection.execute(delete(jobs).where(own))
        drop_idle_tasks(connection, span)
        connection.execute(delete(idempotency_keys).where(idempotency_keys.c.target == id))
        if is_batch_id(id):
            connection.execute(delete(batches).where(batches.c.id == id))
        free(connection, layouts)
        changes.apply(connection)
    return sum(counts.values())


def remove_older(database: Database, days: float) -> Deleted:
    """Delete the batches, and the jobs outside any, that ended more than so many days ago."""
    if not 0 <= days <= _MOST_DAYS:
        raise InputError(f"The age is {days:g} days. Give a number from 0 to {_MOST_DAYS:,}.")
    moment = datetime.now(UTC) - timedelta(days=days)
    old_batches = select(batches.c.id).where(batches.c.created_at < moment)
    old_jobs = select(jobs.c.id).where(jobs.c.batch.is_(None), jobs.c.finished_at < moment)
    with database.read() as connection:
        ids = [*connection.scalars(old_batches), *connection.scalars(old_jobs)]
    removed = {}
    for id in ids:
        with suppress(NotFoundError):
            if (count := remove(database, id, moment)) is not None:
                removed[id] = count
    return Deleted(batches=sum(map(is_batch_id, removed)), jobs=sum(removed.values()))


def stop_jobs(
    connection: Connection,
    span: Span,
    batch: str | None,
    state: State,
    error: str | None = None,
    *,
    discard: bool = True,
) -> int:
    """End the unfinished jobs of a locked span, and discard their work. Returns how many."""
    counts = _count(connection, span, ACTIVE)
    if discard:
        _discard_work(connection, span, ["running"])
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


def _discard_work(connection: Connection, span: Span, states: Iterable[State]) -> None:
    numbers = select(jobs.c.number).where(*_among(span, states))
    for table in (chunks, plans, pieces, regions, splits):
        connection.execute(delete(table).where(table.c.job.in_(numbers)))


def _lock(connection: Connection, id: str) -> tuple[Span, str | None]:
    span, batch = locate(connection, id)
    lock_jobs(connection, span)
    return span, batch


def _any_since(span: Span, moment: datetime) -> ColumnElement[bool]:
    is_recent = jobs.c.finished_at.is_(None) | (jobs.c.finished_at >= moment)
    return exists().where(span.holds(jobs.c.number), is_recent)


def _among(span: Span, states: Iterable[State]) -> list[ColumnElement[bool]]:
    return [span.holds(jobs.c.number), jobs.c.state.in_(states)]


def _count(connection: Connection, span: Span, states: Iterable[State]) -> dict[State, int]:
    query = select(jobs.c.state, func.count()).where(*_among(span, states)).group_by(jobs.c.state)
    return dict(connection.execute(query).all())
