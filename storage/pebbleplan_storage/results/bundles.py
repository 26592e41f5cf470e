"""The database side of a bundle: its jobs in one read, and all their outcomes in one commit."""

import json
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select, update

from pebbleplan import __version__
from pebbleplan.errors import DamagedError
from pebbleplan.modes.objectives import OBJECTIVES
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan.modes.table import MODES
from pebbleplan_storage.bulk import (
    PART_BYTES,
    among,
    driver_value,
    insert_rows,
    now,
    storable,
    update_rows,
)
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, read_source
from pebbleplan_storage.leases import IS_BEING_SPLIT, Lease, fenced, held_by, left_to, let_go
from pebbleplan_storage.records import STAT_NAMES, Rejected, Source, stat_columns
from pebbleplan_storage.results.plans import chunk_rows, insert_chunks, pack_index
from pebbleplan_storage.results.splits import discard, hand_over
from pebbleplan_storage.tables import HAS_RESULT, jobs, plans, sources
from pebbleplan_storage.tasks import Ticket

_MOST_HEIRS = 8
"""About how many bundles the rest of one make, lest one slow job leave the others a task each."""

_TAKEN = (
    select(*jobs.c["number", "id", "name", "state", "weight", *SOURCE_COLUMNS], sources.c.data)
    .add_columns(*(jobs.c[name] for name in OPTION_NAMES if name != "time_limit"))
    .add_columns(func.coalesce(jobs.c.next_time_limit, jobs.c.time_limit).label("time_limit"))
    .add_columns(HAS_RESULT.label("has_result"))
    .outerjoin(
        sources,
        (sources.c.job == jobs.c.number)
        & (sources.c.part == 0)
        & (func.length(sources.c.data) < PART_BYTES),
    )
    .order_by(jobs.c.number)
)
_BEFORE_STORING = select(
    *jobs.c["number", "mode", "objective_bound", *OBJECTIVES],
    HAS_RESULT.label("has_result"),
    IS_BEING_SPLIT.label("is_being_split"),
)
_options = lru_cache(maxsize=64)(Options)
_option_values = attrgetter(*OPTION_NAMES)


class HeldJob(NamedTuple):
    """A job that a bundle has taken."""

    number: int
    id: str
    name: str | None
    options: Options
    source: Source
    weight: int
    has_result: bool
    """If so it is being retried for a better one, and must not be split."""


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


def take_jobs(database: Database, lease: Lease) -> list[HeldJob]:
    """Have a bundle hold its jobs, which are running from now on. Returns them in order."""
    with fenced(database, lease) as connection:
        rows = connection.execute(_TAKEN.where(*left_to(lease))).all()
        taken = update(jobs).where(*left_to(lease))
        connection.execute(taken.values(task=lease.task, state="running"))
        changes = Changes(lease.batch)
        changes.move("queued", "running", sum(row.state == "queued" for row in rows))
        changes.apply(connection)
    with database.read() as connection:
        return [_held_job(connection, row) for row in rows]


def report_bounds(database: Database, lease: Lease, job: int, lower: int, upper: int) -> None:
    """Show how far a search has come. Raises RevokedError if the job is no longer wanted."""
    with fenced(database, lease, job=job) as connection:
        report = update(jobs).where(jobs.c.number == job)
        connection.execute(report.values(progress_lower=lower, progress_upper=upper))


def finish(database: Database, lease: Lease, outcomes: Sequence[Outcome]) -> list[Ticket]:
    """Store the outcomes, and end the task. Jobs without one go on in bundles of as many."""
    changes, tickets = Changes(lease.batch), []
    with fenced(database, lease, last=True) as connection:
        query = _BEFORE_STORING.add_columns(now(connection).label("now")).where(*held_by(lease))
        if not (rows := connection.execute(query).all()):
            return []
        held = {row.number: row for row in rows}
        ended, bettered, kept = [], [], []
        wanted = [outcome for outcome in outcomes if outcome.job in held]
        for outcome in wanted:
            row = held.pop(job := outcome.job)
            if outcome.stats is None and outcome.error is None:
                tickets += hand_over(connection, lease, job, outcome.name)
            elif row.has_result and not _is_better(outcome.stats, row):
                kept.append(job)
            else:
                ended.append(outcome)
                bettered += [job] * row.has_result
                if row.has_result or row.is_being_split:
                    discard(connection, job)
        _insert_plans(connection, ended)
        _end_jobs(connection, ended, rows[0].now, changes)
        _end_retries(connection, bettered, kept, changes)
        _add_notices(connection, wanted)
        if held:
            most_jobs = max(len(outcomes), len(held) // _MOST_HEIRS, 1)
            tickets += let_go(connection, lease, changes, most_jobs)
        changes.apply(connection)
    return tickets


def _is_better(new: dict[str, Any] | None, old: Any) -> bool:
    """A lower cost, or the same with a higher bound."""
    if new is None:
        return False
    cost, stats = MODES[old.mode].objective.cost, SimpleNamespace(**new)
    return bool((cost(stats), -stats.objective_bound) < (cost(old), -old.objective_bound))


def _end_retries(
    connection: Connection, bettered: list[int], kept: list[int], changes: Changes
) -> None:
    """A job's time limit stays the one that made its result."""
    if bettered:
        connection.execute(
            update(jobs)
            .where(among(connection, jobs.c.number, bettered))
            .values(time_limit=func.coalesce(jobs.c.next_time_limit, jobs.c.time_limit))
            .values(replacements=jobs.c.replacements + 1)
        )
    if kept:
        connection.execute(
            update(jobs)
            .where(among(connection, jobs.c.number, kept))
            .values(state="succeeded", finished_at=now(connection), task=None)
        )
        changes.end("running", "succeeded", kept)


def _held_job(connection: Connection, row: Any) -> HeldJob:
    try:
        source = read_source(connection, row, row.data)
    except DamagedError as error:
        source = Rejected(str(error))
    options = _options(*_option_values(row))
    return HeldJob(row.number, row.id, row.name, options, source, row.weight, row.has_result)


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


def _end_jobs(
    connection: Connection, ended: Sequence[Outcome], moment: datetime, changes: Changes
) -> None:
    when = driver_value(connection, jobs.c.finished_at, moment)
    successes, failures = [], []
    for job, name, error, stats, *_ in ended:
        if stats:
            successes.append(
                ("succeeded", when, None, storable(name), *stat_columns(stats), __version__, job)
            )
            changes.add_result(stats["moves"], stats["seconds"])
        else:
            failures.append(("failed", when, None, storable(name), storable(error), job))
    ending = ("state", "finished_at", "task", "name")
    update_rows(connection, jobs, (*ending, *STAT_NAMES, "version"), successes)
    update_rows(connection, jobs, (*ending, "error"), failures)
    changes.end("running", "succeeded", [each.job for each in ended if each.stats])
    changes.end("running", "failed", [each.job for each in ended if not each.stats])
