"""Cancel, retry and delete, each on a job or on a whole batch."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta

from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    case,
    delete,
    exists,
    func,
    literal,
    select,
    update,
)

from pebbleplan.errors import ConflictError, InputError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES
from pebbleplan_storage.bulk import among, now, storable
from pebbleplan_storage.catalog import locate, lock_batch
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.layouts import free
from pebbleplan_storage.records import ACTIVE, Deleted, Priority, State, is_batch_id
from pebbleplan_storage.tables import (
    HAS_RESULT,
    batches,
    chunks,
    endings,
    idempotency_keys,
    jobs,
    pieces,
    plans,
    regions,
    splits,
    tasks,
)
from pebbleplan_storage.tasks import (
    BUNDLE_WEIGHT,
    Span,
    Ticket,
    add_bundles,
    drop_idle_tasks,
    jobs_in,
    lock_jobs,
)

_MOST_DAYS = 100_000
_SEARCHES = [name for name, mode in MODES.items() if mode.takes == "time_limit"]
_IS_SEARCH = jobs.c.mode.in_(_SEARCHES)
_IS_UNPROVEN = (jobs.c.state == "succeeded") & _IS_SEARCH & ~jobs.c.optimal
_HAS_NOT_SUCCEEDED = jobs.c.state.in_(["failed", "cancelled"])
_PROGRESS_COLUMNS = ("progress_done", "progress_total", "progress_lower", "progress_upper")


def cancel(database: Database, id: str) -> None:
    """End the unfinished jobs. A process that is on one is stopped by its supervisor."""
    with database.write() as connection:
        span, batch = _lock(connection, id)
        was_cancelled = exists().where(jobs_in(span, batch), jobs.c.state == "cancelled")
        if not (
            stop_jobs(connection, span, batch, "cancelled")
            or connection.scalar(select(was_cancelled))
        ):
            raise ConflictError(f"{id} has already ended, so there is nothing to cancel.")


def retry(
    database: Database,
    id: str,
    *,
    unproven: bool = False,
    time_limit: float | None = None,
    priority: Priority | None = None,
) -> list[Ticket]:
    """Queue the failed and cancelled jobs again, from the start; or else the `unproven` searches.

    Those keep their results until better ones are stored. Searches get the new `time_limit`.
    """
    Options(_SEARCHES[0], time_limit=time_limit)  # It refuses a bad limit.
    with database.write() as connection:
        span, batch = _lock(connection, id)
        chosen = jobs_in(span, batch) & (_IS_UNPROVEN if unproven else _HAS_NOT_SUCCEEDED)
        query = select(*jobs.c["number", "weight", "state", "priority", "mode"]).where(chosen)
        if not (rows := connection.execute(query.order_by(jobs.c.number)).all()):
            what = "search that ended without a proof" if unproven else "failed or cancelled job"
            raise ConflictError(f"{id} has no {what} to retry.")
        if time_limit is not None and not any(row.mode in _SEARCHES for row in rows):
            raise InputError(f"{id} has no search to retry. Leave the time limit out.")
        # The database may have refused this when they failed.
        _discard_work(connection, chosen & (jobs.c.state == "failed"))
        again = update(jobs).where(chosen).values(dict.fromkeys(_PROGRESS_COLUMNS))
        again = again.values(state="queued", error=None, finished_at=None, seconds_spent=None)
        if unproven:
            again = again.values(next_time_limit=time_limit)
        elif time_limit is not None:
            again = again.values(time_limit=case((_IS_SEARCH, float(time_limit))))
        connection.execute(again.values(priority=priority) if priority else again)
        changes, weights, tickets = Changes(batch), defaultdict(list), []
        for row in rows:
            changes.move(row.state, "queued")
            weight = BUNDLE_WEIGHT if unproven else row.weight  # It has run out of time before.
            weights[priority or row.priority].append((row.number, weight))
        for each, own in weights.items():
            tickets += add_bundles(connection, own, batch, each)
        changes.apply(connection)
    return tickets


def remove(database: Database, id: str, ended_before: datetime | None = None) -> int | None:
    """Delete jobs in any state, with everything that belongs to them. Returns how many.

    With `ended_before`, nothing is deleted, and None returned, unless all had ended by then.
    """
    with database.write() as connection:
        span, batch = _lock(connection, id)
        own = jobs_in(span, batch)
        if ended_before and connection.scalar(select(_any_since(own, ended_before))):
            return None
        kinds = jobs.c.state, jobs.c.layout
        groups = connection.execute(select(*kinds, func.count()).where(own).group_by(*kinds)).all()
        changes = Changes(batch)
        for group in groups:
            changes.move(group.state, None, group[-1])
        within = span.holds(tasks.c.first_job), tasks.c.batch == batch
        connection.execute(delete(tasks).where(*within, tasks.c.kind == "piece"))
        connection.execute(delete(jobs).where(own))
        drop_idle_tasks(connection, span, batch)
        connection.execute(delete(idempotency_keys).where(idempotency_keys.c.target == id))
        if batch:
            feed = delete(endings).where(endings.c.batch == batch, span.holds(endings.c.job))
            connection.execute(feed)
        free(connection, {group.layout for group in groups} - {None})
        if is_batch_id(id):
            connection.execute(delete(batches).where(batches.c.id == id))
        changes.apply(connection)
    return sum(group[-1] for group in groups)


def remove_older(database: Database, days: float) -> Deleted:
    """Delete the batches, and the jobs outside any, that ended more than so many days ago."""
    if not 0 <= days <= _MOST_DAYS:
        raise InputError(f"The age is {days:g} days. Give a number from 0 to {_MOST_DAYS:,}.")
    with database.read() as connection:
        moment = connection.execute(select(now(connection))).scalar_one() - timedelta(days=days)
        old_batches = select(batches.c.id).where(batches.c.created_at < moment)
        old_jobs = select(jobs.c.id).where(jobs.c.batch.is_(None), jobs.c.finished_at < moment)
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
    """End the unfinished jobs of a locked span, and discard their work. Returns how many.

    One that was being retried for a proof has succeeded again, with the result that it had.
    """
    unfinished = jobs_in(span, batch) & jobs.c.state.in_(ACTIVE)
    new_state = case((HAS_RESULT, "succeeded"), else_=state)
    stopped: dict[tuple[State, State], list[int]] = defaultdict(list)
    query = select(jobs.c.number, jobs.c.state, new_state).where(unfinished)
    for number, old, new in connection.execute(query):
        stopped[old, new].append(number)
    connection.execute(
        update(jobs)
        .where(unfinished)
        .values(state=new_state, error=case((~HAS_RESULT, literal(storable(error), Text))))
        .values(finished_at=now(connection), task=None, split=None)
    )
    drop_idle_tasks(connection, span, batch)
    if discard and (begun := stopped.get(("running", state))):
        _discard_work(connection, among(connection, jobs.c.number, begun))
    changes = Changes(batch)
    for (old, new), numbers in stopped.items():
        changes.end(old, new, numbers)
    changes.apply(connection)
    return sum(map(len, stopped.values()))


def _discard_work(connection: Connection, which: ColumnElement[bool]) -> None:
    for table in (chunks, plans, pieces, regions, splits):
        connection.execute(delete(table).where(table.c.job.in_(select(jobs.c.number).where(which))))


def _lock(connection: Connection, id: str) -> tuple[Span, str | None]:
    if is_batch_id(id):
        lock_batch(connection, id)
    span, batch = locate(connection, id)
    lock_jobs(connection, span, batch)
    return span, batch


def _any_since(which: ColumnElement[bool], moment: datetime) -> ColumnElement[bool]:
    return exists().where(which, jobs.c.finished_at.is_(None) | (jobs.c.finished_at >= moment))
