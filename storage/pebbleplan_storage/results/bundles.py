"""The database side of a bundle: its jobs in one read, and all their outcomes in one commit."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select, update

from pebbleplan.errors import DamagedError
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import PART_BYTES, driver_value, insert_rows, storable, update_rows
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, read_source
from pebbleplan_storage.leases import Lease, fenced, held_by, let_go
from pebbleplan_storage.records import STAT_NAMES, Rejected, Source, stat_columns
from pebbleplan_storage.results.plans import chunk_rows, insert_chunks, pack_index
from pebbleplan_storage.results.splits import discard, hand_over, holding
from pebbleplan_storage.tables import jobs, plans, sources
from pebbleplan_storage.tasks import Ticket

_HELD_COLUMNS = ("number", "id", "name", *OPTION_NAMES, *SOURCE_COLUMNS)
_options = lru_cache(maxsize=64)(Options)
_option_values = attrgetter(*OPTION_NAMES)


class HeldJob(NamedTuple):
    """A job that a bundle has taken."""

    number: int
    id: str
    name: str | None
    options: Options
    source: Source


class Outcome(NamedTuple):
    """A job has failed with an `error`, or succeeded with `stats`, or else it has been split."""

    job: int
    name: str | None
    error: str | None = None
    stats: dict[str, Any] | None = None
    names: bytes | None = None
    """With the next two, the encoded plan of a job that succeeded, unless its mode makes none."""
    chunks: Sequence[bytes] = ()
    certificate: bytes | None = None
    notices: Sequence[str] = ()
    """Of reading the job's document, which its submitter may have passed on unread."""


def held_jobs(database: Database, lease: Lease) -> list[HeldJob]:
    """The jobs that a bundle holds, in order."""
    whole = (sources.c.job == jobs.c.number) & (sources.c.part == 0)
    query = (
        select(*jobs.c[_HELD_COLUMNS], sources.c.data)
        .outerjoin(sources, whole & (func.length(sources.c.data) < PART_BYTES))
        .where(*held_by(lease))
        .order_by(jobs.c.number)
    )
    with database.read() as connection:
        return [_held_job(connection, row) for row in connection.execute(query).all()]


def report_bounds(database: Database, lease: Lease, job: int, lower: int, upper: int) -> None:
    """Show how far a search has come. Raises RevokedError if the job is no longer wanted."""
    with holding(database, lease, job) as connection:
        report = update(jobs).where(jobs.c.number == job)
        connection.execute(report.values(progress_lower=lower, progress_upper=upper))


def finish(database: Database, lease: Lease, outcomes: Sequence[Outcome]) -> list[Ticket]:
    """Store the outcomes, and end the task. Jobs without one go on in bundles of as many."""
    with fenced(database, lease, last=True) as connection:
        held = connection.execute(select(jobs.c.number, jobs.c.batch).where(*held_by(lease)))
        batch_of = {job.number: job.batch for job in held}
        wanted = [outcome for outcome in outcomes if outcome.job in batch_of]
        ended = [outcome for outcome in wanted if outcome.stats or outcome.error is not None]
        changes = Changes(next(iter(batch_of.values()), None))
        discard(connection, [outcome.job for outcome in ended])
        _insert_plans(connection, ended)
        _end_jobs(connection, ended, changes)
        _add_notices(connection, wanted)
        tickets = []
        for job, name, error, stats, *_ in wanted:
            if error is None and stats is None:
                tickets += hand_over(connection, lease, job, name)
        if len(wanted) < len(batch_of):
            tickets += let_go(connection, lease, most_jobs=max(len(outcomes), 1))
        changes.apply(connection)
    return tickets


def _held_job(connection: Connection, row: Any) -> HeldJob:
    try:
        source = read_source(connection, row, row.data)
    except DamagedError as error:
        source = Rejected(str(error))
    options = _options(*_option_values(row))
    return HeldJob(row.number, row.id, row.name, options, source)


def _add_notices(connection: Connection, outcomes: Sequence[Outcome]) -> None:
    """Those from its submission stand, as they are about the user's own file."""
    if noticed := [{"job": x.job, "said": json.dumps(x.notices)} for x in outcomes if x.notices]:
        lacking = update(jobs).where(jobs.c.number == bindparam("job"), jobs.c.notices.is_(None))
        connection.execute(lacking.values(notices=bindparam("said")), noticed)


def _insert_plans(connection: Connection, ended: Sequence[Outcome]) -> None:
    plan_rows, all_chunks = [], []
    for job, *_, names, chunks, certificate, _ in ended:
        if names is not None:
            plan_rows.append((job, *pack_index(job, [(0, len(chunks))]), names, certificate))
            all_chunks += chunk_rows(job, 0, chunks)
    columns = ("job", "piece_index", "checksum", "names", "certificate")
    insert_rows(connection, plans, columns, plan_rows)
    insert_chunks(connection, all_chunks)


def _end_jobs(connection: Connection, ended: Sequence[Outcome], changes: Changes) -> None:
    now = driver_value(connection, jobs.c.finished_at, datetime.now(UTC))
    successes, failures = [], []
    for job, name, error, stats, *_ in ended:
        if stats:
            successes.append(("succeeded", now, None, storable(name), *stat_columns(stats), job))
            changes.add_success(stats["moves"], stats["seconds"])
        else:
            failures.append(("failed", now, None, storable(name), storable(error), job))
    ending = ("state", "finished_at", "task", "name")
    update_rows(connection, jobs, (*ending, *STAT_NAMES), successes)
    update_rows(connection, jobs, (*ending, "error"), failures)
    changes.move("running", "failed", len(failures))
