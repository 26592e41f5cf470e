"""Who works on a task: claiming it, keeping it, and taking it from a worker that is gone."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    Select,
    Text,
    bindparam,
    case,
    cast,
    delete,
    exists,
    func,
    literal_column,
    or_,
    select,
    update,
)

from pebbleplan_storage.actions import stop_jobs
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.database.trips import commit_with, send_along
from pebbleplan_storage.faults import Condition, ServerError
from pebbleplan_storage.records import ACTIVE
from pebbleplan_storage.tables import jobs, splits, tasks
from pebbleplan_storage.tasks import Kind, NewTask, Span, Ticket, add_tasks, demote, lock_jobs, pack

MAX_LOSSES = 4

IS_BEING_SPLIT = exists().where(splits.c.job == jobs.c.number)

# Only a range with two ends makes PostgreSQL skip a backlog that it has not analysed yet.
_IS_HELD = tasks.c.owner.between("", select(func.max(tasks.alias().c.owner)).scalar_subquery())
# Seconds since 1970 by the database's clock, so that the workers' clocks need not agree.
_NOW = {
    "sqlite": literal_column("((julianday('now') - 2440587.5) * 86400)", Double[float]()),
    "postgresql": literal_column("date_part('epoch', clock_timestamp())", Double[float]()),
}

_THIS_TASK = tasks.c.number == bindparam("task")
_CLAIMS = {
    dialect: update(tasks)
    .where(_THIS_TASK, or_(tasks.c.owner.is_(None), tasks.c.owner == bindparam("holder")))
    .values(owner=bindparam("holder"), attempts=tasks.c.attempts + 1)
    .values(lease_until=now + bindparam("seconds"))
    .returning(tasks)
    for dialect, now in _NOW.items()
}
_JOB = bindparam("job", type_=BigInteger)
_CURRENT = select(cast(tasks.c.number, Text)).where(
    _THIS_TASK,
    tasks.c.attempts == bindparam("attempt"),
    tasks.c.owner == bindparam("holder"),
    (_JOB == 0) | exists().where(jobs.c.number == _JOB, jobs.c.task == bindparam("task")),
)
# The server itself must refuse, as the writes are already on their way. This text is no number.
_REVOKED = "pebbleplan: the task was cancelled or taken over"
_CURRENT_OR_ERROR = select(
    cast(func.coalesce(_CURRENT.with_for_update().scalar_subquery(), _REVOKED), BigInteger)
)
_END = delete(tasks).where(_THIS_TASK)


class RevokedError(Exception):
    """This attempt is no longer the current one: the task was cancelled, deleted or taken over."""


@dataclass(frozen=True)
class Lease:
    """One attempt at a task."""

    task: int
    attempt: int
    kind: Kind
    span: Span
    batch: str | None
    piece: int
    priority: int
    owner: str


def claim(database: Database, task: int, owner: str, seconds: float) -> Lease | None:
    """Begin an attempt, unless the task is done or another's, as when a message comes twice.

    An owner may claim its own task again, since an outage can hide that a claim went through.
    """
    with database.write() as connection:
        values = {"task": task, "holder": owner, "seconds": seconds}
        rows = commit_with(connection, _CLAIMS[connection.dialect.name], values)
    return next(map(_lease, rows), None)


@contextmanager
def fenced(
    database: Database, lease: Lease, *, last: bool = False, job: int = 0, locks_jobs: bool = True
) -> Iterator[Connection]:
    """A transaction that only the current attempt may commit. The `last` one ends the task.

    A bundle must still hold the `job`, if it names one. A piece that writes only rows of its own
    need not lock its job.
    """
    attempt = {"task": lease.task, "attempt": lease.attempt, "holder": lease.owner, "job": job}
    try:
        with database.write() as connection:
            if locks_jobs:
                lock_jobs(connection, lease.span)
            if database.has_server:
                send_along(connection, _CURRENT_OR_ERROR, attempt)
            elif connection.scalar(_CURRENT, attempt) is None:
                raise RevokedError
            if last:
                connection.execute(_END, {"task": lease.task})
            yield connection
    except ServerError as error:
        if _REVOKED in error.reason:
            raise RevokedError from None
        raise


def renew(database: Database, task_of: Mapping[str, int], seconds: float) -> None:
    """Extend the lease on the task that each owner is on, and on no other.

    A claim travels with its commit, so one that its owner has given up on can still arrive.
    """
    is_wanted = tasks.c.number.in_(task_of.values()) & tasks.c.owner.in_(task_of)
    held = select(tasks.c.number).where(is_wanted)
    with database.read() as connection:
        if connection.execute(held).first() is None:
            return
    with database.write() as connection:
        connection.execute(
            update(tasks)
            .where(tasks.c.number.in_(held.with_for_update(skip_locked=True)))
            .values(lease_until=_NOW[connection.dialect.name] + seconds)
        )


def current(database: Database, batch: str | None = None) -> list[Lease]:
    """Every attempt under way, or those in one batch."""
    with database.read() as connection:
        return list(map(_lease, connection.execute(_held(batch))))


def expired(database: Database, batch: str | None) -> set[Lease]:
    with database.read() as connection:
        late = _held(batch).where(tasks.c.lease_until < _NOW[connection.dialect.name])
        return set(map(_lease, connection.execute(late)))


def wanted(database: Database, job_of: Mapping[str, str | None]) -> dict[str, Lease]:
    """Each owner's attempt, unless it was revoked, or the job that it is on was taken from it."""
    ids = [job for job in job_of.values() if job]
    with database.read() as connection:
        held = connection.execute(select(tasks).where(tasks.c.owner.in_(job_of))).all()
        holders = select(jobs.c.id, jobs.c.task).where(jobs.c.id.in_(ids))
        task_of = dict(connection.execute(holders).all()) if ids else {}
    return {
        row.owner: _lease(row)
        for row in held
        if (job := job_of[row.owner]) is None or task_of.get(job) == row.number
    }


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
    is_broken_up = loss is not None and lease.span.first < lease.span.last
    changes = Changes(lease.batch)
    try:
        with fenced(database, lease, last=is_broken_up) as connection:
            if is_broken_up:
                tickets = let_go(connection, lease, changes, most_jobs=1)
            else:
                tickets = _make_due(connection, lease, changes, loss)
            changes.apply(connection)
    except RevokedError:
        return []
    return tickets


def refuse(database: Database, lease: Lease, error: str) -> list[Ticket]:
    """End a task that can never be stored. Of several jobs, each is first tried alone."""
    if lease.span.first < lease.span.last:
        return release(database, lease, loss=error)
    with suppress(RevokedError):
        try:
            fail(database, lease, error)
        except ServerError as refusal:
            if refusal.condition is not Condition.REFUSING:
                raise
            fail(database, lease, error, discard=False)
    return []


def fail(database: Database, lease: Lease, error: str, *, discard: bool = True) -> None:
    """Fail the one job that a task covers, and with it the job's other tasks."""
    with fenced(database, lease) as connection:
        stop_jobs(connection, lease.span, lease.batch, "failed", error, discard=discard)


def let_go(connection: Connection, lease: Lease, changes: Changes, most_jobs: int) -> list[Ticket]:
    """Put the jobs that a bundle has not done into new bundles."""
    spans = pack(_queue_again(connection, lease, changes), most_jobs)
    bundles = (
        NewTask("bundle", span, lease.batch, demote(lease.priority, rank))
        for rank, span in enumerate(spans)
    )
    return add_tasks(connection, bundles)


def held_by(lease: Lease) -> list[ColumnElement[bool]]:
    """The condition for jobs that a bundle took, and that nobody has cancelled since."""
    return [lease.span.holds(jobs.c.number), jobs.c.task == lease.task]


def left_to(lease: Lease) -> list[ColumnElement[bool]]:
    """The condition for jobs that a bundle holds or may take."""
    is_free = jobs.c.task.is_(None) & jobs.c.split.is_(None) & jobs.c.finished_at.is_(None)
    return [lease.span.holds(jobs.c.number), is_free | (jobs.c.task == lease.task)]


def _make_due(
    connection: Connection, lease: Lease, changes: Changes, loss: str | None
) -> list[Ticket]:
    losses: int = connection.execute(
        update(tasks)
        .where(tasks.c.number == lease.task)
        .values(owner=None, lease_until=None, losses=tasks.c.losses + int(loss is not None))
        .returning(tasks.c.losses)
    ).scalar_one()
    if losses >= MAX_LOSSES:
        error = (
            f"The job's worker died in each of {losses} attempts; the last one {loss}. "
            "The job may need more memory than a worker has. See the worker's log, then retry it."
        )
        stop_jobs(connection, lease.span, lease.batch, "failed", error)
        return []
    if lease.kind == "bundle":
        _queue_again(connection, lease, changes)
    return [Ticket(lease.task, lease.priority)]


def _queue_again(connection: Connection, lease: Lease, changes: Changes) -> list[tuple[int, int]]:
    """Returns the jobs' numbers and weights. One whose pieces are under way stays running."""
    waits_again = (jobs.c.state == "running") & ~IS_BEING_SPLIT
    left = select(jobs.c.number, jobs.c.weight, waits_again).where(*left_to(lease))
    rows = connection.execute(left.order_by(jobs.c.number)).all()
    state = case((waits_again, "queued"), else_=jobs.c.state)
    connection.execute(update(jobs).where(*left_to(lease)).values(task=None, state=state))
    changes.move("running", "queued", sum(waits for *_, waits in rows))
    return [(number, weight) for number, weight, _ in rows]


def _held(batch: str | None) -> Select[*tuple[Any, ...]]:
    query = select(tasks).where(_IS_HELD)
    return query.where(tasks.c.batch == batch) if batch else query


def _lease(row: Any) -> Lease:
    span, piece = Span(row.first_job, row.last_job), row.piece or 0
    return Lease(
        row.number, row.attempts, row.kind, span, row.batch, piece, row.priority, row.owner
    )
