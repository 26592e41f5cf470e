"""Who works on a task: claiming it, keeping it, and taking it from a worker that is gone."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Select,
    Update,
    delete,
    func,
    literal_column,
    or_,
    select,
    update,
)

from pebbleplan_storage.actions import stop_jobs
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.records import ACTIVE
from pebbleplan_storage.tables import chunks, jobs, tasks
from pebbleplan_storage.tasks import (
    Kind,
    NewTask,
    Span,
    Ticket,
    add_tasks,
    lock_jobs,
    pack,
    priority_of,
)

MAX_LOSSES = 4

# Only a range with two ends makes PostgreSQL skip a backlog that it has not analysed yet.
_IS_HELD = tasks.c.owner.between("", select(func.max(tasks.alias().c.owner)).scalar_subquery())
_CLOCKS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400)",
    "postgresql": "date_part('epoch', clock_timestamp())",
}


class RevokedError(Exception):
    """This attempt is no longer the current one: the task was cancelled, deleted or taken over."""


@dataclass(frozen=True)
class Lease:
    """One attempt at a task."""

    task: int
    attempt: int
    kind: Kind
    span: Span
    piece: int
    priority: int
    owner: str


def claim(database: Database, task: int, owner: str, seconds: float) -> Lease | None:
    """Begin an attempt, unless the task is done or another's, as when a message comes twice.

    An owner may claim its own task again, since an outage can hide that a claim went through.
    """
    with database.write() as connection:
        if (lease := _take_task(connection, task, owner, seconds)) is None:
            return None
        if lease.kind == "bundle":
            _take_jobs(connection, lease)
        elif lease.kind == "piece" and lease.attempt > 1:
            stale = (chunks.c.job == lease.span.first, chunks.c.piece == lease.piece)
            connection.execute(delete(chunks).where(*stale))
    return lease


@contextmanager
def fenced(database: Database, lease: Lease, *, last: bool = False) -> Iterator[Connection]:
    """A transaction that only the current attempt may begin. The `last` one ends the task."""
    with database.write() as connection:
        lock_jobs(connection, lease.span)
        is_current = (
            tasks.c.number == lease.task,
            tasks.c.attempts == lease.attempt,
            tasks.c.owner == lease.owner,
        )
        found = (
            delete(tasks).where(*is_current).returning(tasks.c.number)
            if last
            else select(tasks.c.number).where(*is_current)
        )
        if connection.execute(found).first() is None:
            raise RevokedError
        yield connection


def renew(database: Database, owners: Collection[str], seconds: float) -> None:
    held = select(tasks.c.number).where(tasks.c.owner.in_(owners))
    with database.read() as connection:
        if connection.execute(held).first() is None:
            return
    with database.write() as connection:
        connection.execute(
            update(tasks)
            .where(tasks.c.number.in_(held.with_for_update(skip_locked=True)))
            .values(lease_until=_now(connection) + seconds)
        )


def current(database: Database, scope: Span | None = None) -> list[Lease]:
    """Every attempt under way."""
    with database.read() as connection:
        return list(map(_lease, connection.execute(_held(scope))))


def expired(database: Database, scope: Span | None) -> set[Lease]:
    with database.read() as connection:
        late = _held(scope).where(tasks.c.lease_until < _now(connection))
        return set(map(_lease, connection.execute(late)))


def wanted(database: Database, owner: str, job: str | None) -> Lease | None:
    """The owner's attempt, unless it was revoked, or the `job` that it is on was taken from it."""
    with database.read() as connection:
        row = connection.execute(select(tasks).where(tasks.c.owner == owner)).first()
        if row is None:
            return None
        lease = _lease(row)
        if job is None or lease.span.first == lease.span.last:
            return lease
        still_held = select(jobs.c.number).where(jobs.c.id == job, *held_by(lease))
        return lease if connection.execute(still_held).first() else None


def job_ids(database: Database, lease: Lease) -> list[str]:
    """The unfinished jobs that a task covers, for the log."""
    query = select(jobs.c.id).where(lease.span.holds(jobs.c.number), jobs.c.state.in_(ACTIVE))
    with database.read() as connection:
        return list(connection.scalars(query.order_by(jobs.c.number)))


def release(database: Database, lease: Lease, loss: str | None) -> list[Ticket]:
    """Make a task due again. `loss` says how its worker died; None is an orderly stop.

    After a loss a bundle's jobs go on one by one, so that the blame falls on the guilty alone.
    A task that has lost MAX_LOSSES workers fails its job.
    """
    try:
        with fenced(database, lease) as connection:
            return _release(connection, lease, loss)
    except RevokedError:
        return []


def refuse(database: Database, lease: Lease, error: str) -> list[Ticket]:
    """End a task that can never be stored. Of several jobs, each is first tried alone."""
    if lease.span.first < lease.span.last:
        return release(database, lease, loss=error)
    with suppress(RevokedError):
        try:
            with fenced(database, lease) as connection:
                fail_job(connection, lease, error)
        except ServerError as refusal:
            if refusal.condition is not Condition.REFUSING:
                raise
            with fenced(database, lease) as connection:
                fail_job(connection, lease, error, discard=False)
    return []


def refuse_unclaimed(database: Database, task: int, owner: str, error: str) -> list[Ticket]:
    """As `refuse`, for a task whose jobs the database does not even let begin."""
    with database.write() as connection:
        if (lease := _take_task(connection, task, owner, seconds=0)) is None:
            return []
        if lease.span.first == lease.span.last:
            fail_job(connection, lease, error, discard=False)
            return []
        connection.execute(_holding(lease).where(jobs.c.state.in_(ACTIVE)))
        return _release(connection, lease, loss=error)


def let_go(connection: Connection, lease: Lease, most_jobs: int) -> list[Ticket]:
    """Put the jobs that a bundle still holds into new bundles."""
    held = update(jobs).where(*held_by(lease)).values(task=None)
    rows = connection.execute(held.returning(jobs.c.number, jobs.c.weight))
    spans = pack(sorted((number, weight) for number, weight in rows), most_jobs)
    return add_tasks(
        connection,
        (
            NewTask("bundle", span, max(lease.priority, priority_of(rank)))
            for rank, span in enumerate(spans)
        ),
    )


def held_by(lease: Lease) -> list[ColumnElement[bool]]:
    """The condition for jobs that a bundle took, and that nobody has cancelled since."""
    return [lease.span.holds(jobs.c.number), jobs.c.task == lease.task]


def fail_job(connection: Connection, lease: Lease, error: str, *, discard: bool = True) -> None:
    """Fail the one job that a task covers."""
    batch = connection.scalar(select(jobs.c.batch).where(jobs.c.number == lease.span.first))
    stop_jobs(connection, lease.span, batch, "failed", error, discard=discard)


def _release(connection: Connection, lease: Lease, loss: str | None) -> list[Ticket]:
    this_task = tasks.c.number == lease.task
    if loss and lease.span.first < lease.span.last:
        connection.execute(delete(tasks).where(this_task))
        return let_go(connection, lease, most_jobs=1)
    losses: int = connection.execute(
        update(tasks)
        .where(this_task)
        .values(owner=None, lease_until=None, losses=tasks.c.losses + int(loss is not None))
        .returning(tasks.c.losses)
    ).scalar_one()
    if losses < MAX_LOSSES:
        return [Ticket(lease.task, lease.priority)]
    fail_job(
        connection,
        lease,
        f"The job's worker died in each of {losses} attempts; the last one {loss}. "
        "The job may need more memory than a worker has. See the worker's log, then retry it.",
    )
    return []


def _take_task(connection: Connection, task: int, owner: str, seconds: float) -> Lease | None:
    is_free = (tasks.c.number == task) & or_(tasks.c.owner.is_(None), tasks.c.owner == owner)
    row = connection.execute(select(tasks).where(is_free)).first()
    if row is None:
        return None
    lock_jobs(connection, Span(row.first_job, row.last_job))
    row = connection.execute(
        update(tasks)
        .where(is_free)
        .values(owner=owner, attempts=tasks.c.attempts + 1)
        .values(lease_until=_now(connection) + seconds)
        .returning(tasks)
    ).first()
    return None if row is None else _lease(row)


def _holding(lease: Lease) -> Update:
    is_free = lease.span.holds(jobs.c.number), jobs.c.task.is_(None), jobs.c.split.is_(None)
    return update(jobs).where(*is_free).values(task=lease.task)


def _take_jobs(connection: Connection, lease: Lease) -> None:
    take = _holding(lease).values(state="running")
    connection.execute(take.where(jobs.c.state == "running"))
    started = connection.scalars(take.where(jobs.c.state == "queued").returning(jobs.c.batch)).all()
    if started:
        changes = Changes(started[0])
        changes.move("queued", "running", len(started))
        changes.apply(connection)


def _now(connection: Connection) -> ColumnElement[float]:
    """Seconds since 1970 by the database's clock, so that the workers' clocks need not agree."""
    return literal_column(_CLOCKS[connection.dialect.name], Double[float]())


def _held(scope: Span | None) -> Select[*tuple[Any, ...]]:
    query = select(tasks).where(_IS_HELD)
    return query.where(scope.holds(tasks.c.first_job)) if scope else query


def _lease(row: Any) -> Lease:
    span = Span(row.first_job, row.last_job)
    return Lease(row.number, row.attempts, row.kind, span, row.piece or 0, row.priority, row.owner)
