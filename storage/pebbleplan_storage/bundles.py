"""The database side of a bundle: its jobs in one read, and all their outcomes in one commit."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import Connection, func, select, update

from pebbleplan.errors import DamagedError
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import PART_BYTES, driver_value, insert_rows, storable, update_rows
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError, fenced, held_by, let_go
from pebbleplan_storage.plans import Extent, chunk_rows, insert_chunks, pack_layout
from pebbleplan_storage.records import STAT_NAMES, Rejected, Source
from pebbleplan_storage.sources import SOURCE_COLUMNS, read_source
from pebbleplan_storage.splits import Divided, insert_split
from pebbleplan_storage.tables import jobs, plans, sources
from pebbleplan_storage.tasks import Ticket

_ASSIGNED_COLUMNS = ("number", "id", "name", *OPTION_NAMES, *SOURCE_COLUMNS)
_options = lru_cache(maxsize=64)(Options)
_option_values = attrgetter(*OPTION_NAMES)


class Assignment(NamedTuple):
    """A job for a worker to do."""

    number: int
    id: str
    name: str | None
    options: Options
    source: Source


class SmallPlan(NamedTuple):
    """A whole encoded plan of at most one piece."""

    names: bytes
    extents: list[Extent]
    chunks: list[bytes]
    certificate: bytes | None


class Solved(NamedTuple):
    job: int
    name: str | None
    stats: dict[str, Any]
    plan: SmallPlan | None


class Failed(NamedTuple):
    job: int
    name: str | None
    error: str


Outcome: TypeAlias = Solved | Failed | Divided


def assignments(database: Database, lease: Lease) -> list[Assignment]:
    """The jobs that a bundle holds, in order."""
    whole = (sources.c.job == jobs.c.number) & (sources.c.part == 0)
    query = (
        select(*jobs.c[_ASSIGNED_COLUMNS], sources.c.data)
        .outerjoin(sources, whole & (func.length(sources.c.data) < PART_BYTES))
        .where(*held_by(lease))
        .order_by(jobs.c.number)
    )
    with database.read() as connection:
        return [_assignment(connection, row) for row in connection.execute(query).all()]


def report_bounds(database: Database, lease: Lease, job: int, lower: int, upper: int) -> None:
    """Show how far a search has come. Raises RevokedError if the job is no longer wanted."""
    with fenced(database, lease) as connection:
        report = update(jobs).where(jobs.c.number == job, *held_by(lease))
        bounds = report.values(progress_lower=lower, progress_upper=upper)
        if not connection.execute(bounds).rowcount:
            raise RevokedError


def finish(database: Database, lease: Lease, outcomes: Sequence[Outcome]) -> list[Ticket]:
    """Store the outcomes, and end the task. Jobs without one go on in bundles of as many."""
    with fenced(database, lease, last=True) as connection:
        held = connection.execute(select(jobs.c.number, jobs.c.batch).where(*held_by(lease)))
        batch_of = {job.number: job.batch for job in held}
        wanted = [outcome for outcome in outcomes if outcome.job in batch_of]
        solved = [outcome for outcome in wanted if isinstance(outcome, Solved)]
        failed = [outcome for outcome in wanted if isinstance(outcome, Failed)]
        changes = Changes(next(iter(batch_of.values()), None))
        _insert_plans(connection, solved)
        _end_jobs(connection, solved, failed, changes)
        tickets = []
        for outcome in wanted:
            if isinstance(outcome, Divided):
                tickets += insert_split(connection, lease, outcome)
        if len(wanted) < len(batch_of):
            tickets += let_go(connection, lease, most_jobs=max(len(outcomes), 1))
        changes.apply(connection)
    return tickets


def _assignment(connection: Connection, row: Any) -> Assignment:
    try:
        source = read_source(connection, row, row.data)
    except DamagedError as error:
        source = Rejected(str(error))
    options = _options(*_option_values(row))
    return Assignment(row.number, row.id, row.name, options, source)


def _insert_plans(connection: Connection, solved: Sequence[Solved]) -> None:
    plan_rows, all_chunks = [], []
    for job, _, _, plan in solved:
        if plan is not None:
            plan_rows.append((job, *pack_layout(job, plan.extents), plan.names, plan.certificate))
            all_chunks += chunk_rows(job, 0, plan.chunks)
    insert_rows(connection, plans, ("job", "layout", "checksum", "names", "certificate"), plan_rows)
    insert_chunks(connection, all_chunks)


def _end_jobs(
    connection: Connection, solved: Sequence[Solved], failed: Sequence[Failed], changes: Changes
) -> None:
    now = driver_value(connection, jobs.c.finished_at, datetime.now(UTC))
    ending = ("state", "finished_at", "task", "name")
    successes = [
        ("succeeded", now, None, storable(name), *map(stats.__getitem__, STAT_NAMES), job)
        for job, name, stats, _ in solved
    ]
    update_rows(connection, jobs, (*ending, *STAT_NAMES), successes)
    failures = [
        ("failed", now, None, storable(name), storable(error), job) for job, name, error in failed
    ]
    update_rows(connection, jobs, (*ending, "error"), failures)
    for outcome in solved:
        changes.add_success(outcome.stats["moves"], outcome.stats["seconds"])
    changes.move("running", "failed", len(failed))
