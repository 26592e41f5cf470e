"""Looking jobs and batches up. Only a search by name slows down as the tables grow, and it reads
nothing but the names.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import starmap
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, case, func, select

from pebbleplan.errors import InputError, NotFoundError
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan.modes.table import MODES
from pebbleplan_storage.bulk import storable
from pebbleplan_storage.counts import read_totals
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.sources import read_source, recipe_of
from pebbleplan_storage.records import (
    ACTIVE,
    STATES,
    Batch,
    Item,
    Job,
    Page,
    Progress,
    Source,
    State,
    Totals,
    is_batch_id,
    stats_of,
)
from pebbleplan_storage.tables import batches, job_names, jobs
from pebbleplan_storage.tasks import Span

_ID = re.compile(r"[bj][0-9a-f-]{1,40}")
_TURKISH_I = re.compile("\u0131|i\u0307")
_ROWS_PER_QUERY = 1000
_BATCH_STATE = case(
    (
        batches.c.queued + batches.c.running > 0,
        case((batches.c.started, "running"), else_="queued"),
    ),
    (batches.c.failed > 0, "failed"),
    (batches.c.cancelled > 0, "cancelled"),
    else_="succeeded",
)
_BATCHES = select(batches, _BATCH_STATE.label("state"))


class Catalog:
    """Every method raises NotFoundError for an unknown id."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def job(self, id: str) -> Job:
        with self._database.read() as connection:
            return job_of(job_row(connection, id))

    def batch(self, id: str) -> Batch:
        with self._database.read() as connection:
            return _batch(batch_row(connection, id))

    def find(self, id: str) -> Job | Batch:
        return self.batch(id) if is_batch_id(id) else self.job(id)

    def source(self, job: str) -> Source:
        with self._database.read() as connection:
            return read_source(connection, job_row(connection, job))

    def batch_of(self, id: str) -> str | None:
        """A job's batch, or a batch itself."""
        with self._database.read() as connection:
            return locate(connection, id)[1]

    def jobs(
        self,
        *,
        batch: str | None = None,
        state: State | None = None,
        name: str | None = None,
        limit: int = 100,
        cursor: str | None = None,
        oldest_first: bool = False,
    ) -> Page[Job]:
        """A page of one batch's jobs in input order, or of all jobs, by default newest first.

        A job is found by any part of its `name`, in any letter case.
        """
        ascending = oldest_first or batch is not None
        query, number = select(jobs), jobs.c.number
        if state is not None:
            query = query.where(jobs.c.state == state)
        with self._database.read() as connection:
            first, last = 0, 2**62
            if batch is not None:
                row = batch_row(connection, batch)
                first, last = row.first_job, row.last_job
                # Asking for the batch would keep the database from using the index of states.
                if last - first + 1 != row.size:
                    query = query.where(jobs.c.batch == batch)
            if name:
                number, is_unknown = job_names.c.job, job_names.c.folded.is_(None)
                query = query.join(job_names).where(
                    is_unknown | _holds(connection, job_names.c.folded, name),
                    ~is_unknown | _holds(connection, func.lower(jobs.c.name), name),
                )
            if cursor is not None and ascending:
                first = max(first, _parse_cursor(cursor) + 1)
            elif cursor is not None:
                last = min(last, _parse_cursor(cursor) - 1)
            query = query.where(number.between(first, last)).limit(limit + 1)
            rows = connection.execute(query.order_by(number if ascending else number.desc())).all()
        return _page(rows, limit, "number", job_of)

    def batches(
        self,
        *,
        state: State | None = None,
        name: str | None = None,
        limit: int = 100,
        cursor: str | None = None,
    ) -> Page[Batch]:
        """A page of batches, newest first."""
        query = _BATCHES.order_by(batches.c.first_job.desc()).limit(limit + 1)
        if state is not None:
            query = query.where(_BATCH_STATE.in_([state]))
        if cursor is not None:
            query = query.where(batches.c.first_job < _parse_cursor(cursor))
        with self._database.read() as connection:
            if name:
                query = query.where(_holds(connection, batches.c.folded_name, name))
            return _page(connection.execute(query).all(), limit, "first_job", _batch)

    def ended(self, ids: Iterable[str]) -> set[str]:
        """Those of the job and batch ids that have ended, or do not exist."""
        ended = set(ids)
        plausible = list(filter(_ID.fullmatch, ended))
        busy = [
            (jobs.c.id, jobs.c.finished_at.is_(None), [x for x in plausible if not is_batch_id(x)]),
            (
                batches.c.id,
                batches.c.queued + batches.c.running > 0,
                [*filter(is_batch_id, plausible)],
            ),
        ]
        with self._database.read() as connection:
            for key, is_busy, own in busy:
                for first in range(0, len(own), _ROWS_PER_QUERY):
                    some = key.in_(own[first : first + _ROWS_PER_QUERY])
                    ended -= set(connection.scalars(select(key).where(some, is_busy)))
        return ended

    def totals(self) -> Totals:
        with self._database.read() as connection:
            return read_totals(connection)

    def options(self, batch: str) -> list[Options]:
        """The different options of a batch's unfinished jobs."""
        query = select(*jobs.c[OPTION_NAMES]).distinct().where(jobs.c.state.in_(ACTIVE))
        with self._database.read() as connection:
            own = jobs.c.batch == batch_row(connection, batch).id
            return list(starmap(Options, connection.execute(query.where(own))))


def job_row(connection: Connection, id: str) -> Row[Any]:
    query = select(jobs).where(jobs.c.id == id)
    if _ID.fullmatch(id) and (row := connection.execute(query).first()):
        return row
    raise NotFoundError(f"There is no job {id!r}. `pebbleplan export` lists the stored ones.")


def batch_row(connection: Connection, id: str) -> Row[Any]:
    query = _BATCHES.where(batches.c.id == id)
    if _ID.fullmatch(id) and (row := connection.execute(query).first()):
        return row
    raise NotFoundError(f"There is no batch {id!r}. `pebbleplan status` lists the latest ones.")


def lock_batch(connection: Connection, id: str) -> Row[Any]:
    """Wait for whoever adds to the batch or deletes it. This comes before any other lock."""
    if connection.dialect.name == "postgresql":  # On SQLite the transaction holds the only lock.
        lock = func.pg_advisory_xact_lock(func.hashtextextended(storable(id), 0))
        connection.execute(select(lock))
    return batch_row(connection, id)


def folded(name: str) -> str:
    """What is searched, and searched for, in place of a name. Turkish has two i's, made one."""
    if name.isascii():
        return name.lower()
    return unicodedata.normalize("NFC", _TURKISH_I.sub("i", name.casefold()))


def locate(connection: Connection, id: str) -> tuple[Span, str | None]:
    """The job numbers that an id stands for, and their batch."""
    if is_batch_id(id):
        batch = batch_row(connection, id)
        return Span(batch.first_job, batch.last_job), id
    job = job_row(connection, id)
    return Span(job.number, job.number), job.batch


def _holds(connection: Connection, names: ColumnElement[str], text: str) -> ColumnElement[bool]:
    position = func.instr if connection.dialect.name == "sqlite" else func.strpos
    return position(names, folded(storable(text) or "")) > 0


def _parse_cursor(cursor: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", cursor):
        raise InputError(f"{cursor!r} is not a cursor. Pass the next_cursor of the page before.")
    return int(cursor)


def _page(
    rows: Sequence[Row[Any]], limit: int, key: str, convert: Callable[[Row[Any]], Item]
) -> Page[Item]:
    cursor = str(getattr(rows[limit - 1], key)) if len(rows) > limit else None
    return Page([convert(row) for row in rows[:limit]], cursor)


def job_of(row: Row[Any]) -> Job:
    has_stats = row.checked is not None
    return Job(
        id=row.id,
        batch=row.batch,
        name=row.name,
        mode=row.mode,
        state=row.state,
        progress=_progress(row),
        stats=stats_of(row) if has_stats else None,
        error=row.error,
        created_at=row.created_at,
        finished_at=row.finished_at,
        recipe=recipe_of(row),
        by_length=row.by_length,
        objective=row.objective,
        allow_spare=row.allow_spare,
        time_limit=row.time_limit,
        priority=row.priority,
        labels=json.loads(row.labels) if row.labels else {},
        layout=row.layout_name or row.family or (row.layout and row.layout[:12]),
        notices=json.loads(row.notices) if row.notices else [],
        version=row.version,
    )


def _progress(row: Row[Any]) -> Progress:
    if row.state != "succeeded":
        # The total is the fewest moves, which the pieces of a search may exceed.
        done = min(row.progress_done or 0, row.progress_total or 0)
        return Progress(done, row.progress_total, row.progress_lower, row.progress_upper)
    return Progress(row.moves, row.moves, *MODES[row.mode].last_bounds(row))


def _batch(row: Row[Any]) -> Batch:
    counts = {state: getattr(row, state) for state in STATES}
    labels = json.loads(row.labels or "{}")
    return Batch(row.id, row.state, counts, row.created_at, row.name, row.priority, labels)
