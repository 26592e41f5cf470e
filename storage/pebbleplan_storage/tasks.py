"""Tasks, the units that are published, claimed and leased, and how jobs are packed into them.

A `bundle` takes a run of consecutive jobs: it solves the small ones, and splits a large one.
A `piece` solves one piece of a split job, and a `merge` ends that job.

Every transaction locks job rows first, in order, then tasks, then counts, so none deadlock.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select

from pebbleplan_storage.bulk import insert_rows
from pebbleplan_storage.records import ACTIVE
from pebbleplan_storage.tables import jobs, tasks

Kind = Literal["bundle", "piece", "merge"]

BUNDLE_JOBS = 200
BUNDLE_WEIGHT = 512 << 10
PRIORITIES = range(10)
MOST_TICKETS = 256

_TASK_COLUMNS = ("kind", "first_job", "last_job", "priority", "piece", "attempts", "losses")


class Span(NamedTuple):
    """Consecutive job numbers, with both ends."""

    first: int
    last: int

    def holds(self, number: ColumnElement[int]) -> ColumnElement[bool]:
        return number.between(self.first, self.last)


class Ticket(NamedTuple):
    """A due task, to be published once its transaction has committed. Priority 0 goes first."""

    task: int
    priority: int


class NewTask(NamedTuple):
    kind: Kind
    span: Span
    priority: int
    piece: int | None = None


def priority_of(rank: int) -> int:
    """The further a task is into its batch or job, the longer it waits, so newcomers overtake."""
    return min((rank.bit_length() + 1) // 2, PRIORITIES[-1])


def pack(weights: Iterable[tuple[int, int]], most_jobs: int) -> Iterator[Span]:
    """Group ascending (job number, weight) pairs into bundles."""
    first, last, load = 0, -1, 0
    for number, weight in weights:
        if number != last + 1 or number - first >= most_jobs or load + weight > BUNDLE_WEIGHT:
            if first <= last:
                yield Span(first, last)
            first, load = number, 0
        last, load = number, load + weight
    if first <= last:
        yield Span(first, last)


def add_bundles(connection: Connection, weights: Sequence[tuple[int, int]]) -> list[Ticket]:
    """Make jobs due. A small batch gets small bundles, so that it still spreads over workers."""
    spans = pack(weights, most_jobs=min(max(len(weights) // 16, 1), BUNDLE_JOBS))
    return add_tasks(
        connection, (NewTask("bundle", span, priority_of(rank)) for rank, span in enumerate(spans))
    )


def add_tasks(connection: Connection, new_tasks: Iterable[NewTask]) -> list[Ticket]:
    """Returns tickets for the first MOST_TICKETS. Recovery publishes the rest in their turn."""
    rows = [(kind, *span, priority, piece, 0, 0) for kind, span, priority, piece in new_tasks]
    if not rows:
        return []
    first = [dict(zip(_TASK_COLUMNS, row, strict=True)) for row in rows[:MOST_TICKETS]]
    added = connection.execute(insert(tasks).returning(tasks.c.number, tasks.c.priority), first)
    tickets = sorted(map(Ticket._make, added))
    insert_rows(connection, tasks, _TASK_COLUMNS, rows[MOST_TICKETS:])
    return tickets


def lock_jobs(connection: Connection, span: Span) -> None:
    """Wait for other writers of these jobs. On SQLite the transaction holds the only lock."""
    if connection.dialect.name == "postgresql":
        rows = select(jobs.c.number).where(span.holds(jobs.c.number)).order_by(jobs.c.number)
        connection.execute(select(func.count()).select_from(rows.with_for_update().subquery()))


def drop_idle_tasks(connection: Connection, span: Span) -> None:
    """Delete the tasks that touch these jobs and have no unfinished job left."""
    has_work = exists().where(
        jobs.c.number.between(tasks.c.first_job, tasks.c.last_job), jobs.c.state.in_(ACTIVE)
    )
    connection.execute(
        delete(tasks).where(
            tasks.c.first_job.between(span.first - BUNDLE_JOBS, span.last),
            tasks.c.last_job >= span.first,
            ~has_work,
        )
    )
