"""Tasks, the units that are published, claimed and leased, and how jobs are packed into them.

A `bundle` takes a run of consecutive jobs: it solves the small ones, and splits a large one.
A `piece` solves one piece of a split job, and a `merge` ends that job.

Every transaction locks job rows first, in order, then tasks, then counts, so none deadlock. A
piece may lock its task alone, so whoever discards a job's work first deletes the job's tasks.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, get_args

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select

from pebbleplan_storage.bulk import insert_rows
from pebbleplan_storage.database.trips import send_along
from pebbleplan_storage.records import ACTIVE, Priority
from pebbleplan_storage.tables import jobs, tasks

Kind = Literal["bundle", "piece", "merge"]

BUNDLE_JOBS = 200
BUNDLE_WEIGHT = 512 << 10
MOST_TICKETS = 256

_WIDTH = 10
BANDS = {name: range(n * _WIDTH, (n + 1) * _WIDTH) for n, name in enumerate(get_args(Priority))}
"""The priorities that the tasks of a high, a normal and a low job can have."""
PRIORITIES = range(len(BANDS) * _WIDTH)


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
    batch: str | None
    priority: int
    piece: int | None = None


def band_of(priority: int) -> range:
    return next(band for band in BANDS.values() if priority in band)


def demote(priority: int, rank: int) -> int:
    """The further a task is into its batch or job, the longer it waits, so newcomers overtake."""
    return max(priority, band_of(priority)[min((rank.bit_length() + 1) // 2, _WIDTH - 1)])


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


def add_bundles(
    connection: Connection,
    weights: Sequence[tuple[int, int]],
    batch: str | None,
    priority: Priority,
) -> list[Ticket]:
    """Make jobs due. A small batch gets small bundles, so that it still spreads over workers."""
    spans = pack(weights, most_jobs=min(max(len(weights) // 16, 1), BUNDLE_JOBS))
    first = BANDS[priority][0]
    bundles = (NewTask("bundle", span, batch, demote(first, n)) for n, span in enumerate(spans))
    return add_tasks(connection, bundles)


def add_tasks(connection: Connection, new_tasks: Iterable[NewTask]) -> list[Ticket]:
    """Returns tickets for the first MOST_TICKETS. Recovery publishes the rest in their turn."""
    rows = [(kind, *span, *rest, 0, 0) for kind, span, *rest in new_tasks]
    if not rows:
        return []
    columns = ("kind", "first_job", "last_job", "batch", "priority", "piece", "attempts", "losses")
    first = [dict(zip(columns, row, strict=True)) for row in rows[:MOST_TICKETS]]
    added = connection.execute(insert(tasks).returning(tasks.c.number, tasks.c.priority), first)
    tickets = sorted(map(Ticket._make, added))
    insert_rows(connection, tasks, columns, rows[MOST_TICKETS:])
    return tickets


def jobs_in(span: Span, batch: str | None) -> ColumnElement[bool]:
    """The span of a batch that has grown can hold the jobs of others too."""
    within = span.holds(jobs.c.number)
    return within & (jobs.c.batch == batch) if batch else within


def lock_jobs(connection: Connection, span: Span, batch: str | None = None) -> None:
    """Wait for other writers of these jobs. On SQLite the transaction holds the only lock."""
    if connection.dialect.name == "postgresql":
        rows = select(jobs.c.number).where(jobs_in(span, batch)).order_by(jobs.c.number)
        locked = rows.with_for_update(key_share=True).subquery()
        send_along(connection, select(func.count()).select_from(locked))


def drop_idle_tasks(connection: Connection, span: Span, batch: str | None) -> None:
    """Delete the tasks that touch these jobs and have no unfinished job left."""
    has_work = exists().where(
        jobs.c.number.between(tasks.c.first_job, tasks.c.last_job), jobs.c.state.in_(ACTIVE)
    )
    connection.execute(
        delete(tasks).where(
            tasks.c.first_job.between(span.first - BUNDLE_JOBS, span.last),
            tasks.c.last_job >= span.first,
            tasks.c.batch == batch,
            ~has_work,
        )
    )
