"""The database side of a large job: its split, each piece's result, and the merge.

What a piece is, and what it reports, are bytes that only the worker reads.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from pebbleplan.errors import DamagedError
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import cut_into_parts, insert_rows, read_parts, storable
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError, fail_job, fenced
from pebbleplan_storage.plans import Extent, chunk_rows, insert_chunks, pack_layout
from pebbleplan_storage.tables import jobs, pieces, plans, regions, splits
from pebbleplan_storage.tasks import PRIORITIES, NewTask, Span, Ticket, add_tasks, priority_of

_BYTES_PER_WRITE = 8 << 20


class Divided(NamedTuple):
    """A job as its split leaves it."""

    job: int
    name: str | None
    moves: int
    stats: bytes
    names: bytes
    regions: list[bytes]
    outlines: list[bytes]


class SplitJob(NamedTuple):
    id: str
    options: Options
    split: int
    """Tells this split from those of the same job before a retry."""


class Results(NamedTuple):
    """What the merge needs: the split's stats, and every piece's outline and report."""

    stats: bytes
    names_bytes: int
    outlines: list[bytes]
    reports: list[bytes]


def insert_split(connection: Connection, lease: Lease, split: Divided) -> list[Ticket]:
    """Store the regions once, and make every piece due."""
    job = split.job
    connection.execute(
        update(jobs)
        .where(jobs.c.number == job)
        .values(name=storable(split.name), task=None, split=lease.task)
        .values(progress_done=0, progress_total=split.moves)
    )
    connection.execute(insert(plans).values(job=job, names=split.names))
    count = len(split.outlines)
    connection.execute(insert(splits).values(job=job, stats=split.stats, pieces_left=count))
    parts = [
        (job, region, part, content)
        for region, data in enumerate(split.regions)
        for part, content in cut_into_parts(data)
    ]
    insert_rows(connection, regions, ("job", "region", "part", "data"), parts)
    outlines = [(job, piece, outline) for piece, outline in enumerate(split.outlines)]
    insert_rows(connection, pieces, ("job", "piece", "outline"), outlines)
    return add_tasks(
        connection,
        (NewTask("piece", Span(job, job), _priority(lease, rank), rank) for rank in range(count)),
    )


def split_job(database: Database, lease: Lease) -> SplitJob:
    """The job of a piece or a merge."""
    query = select(jobs.c.id, jobs.c.split, *jobs.c[OPTION_NAMES])
    with database.read() as connection:
        row = connection.execute(query.where(jobs.c.number == lease.span.first)).first()
    if row is None or row.split is None:
        raise RevokedError
    return SplitJob(row.id, Options(*row[2:]), row.split)


def read_outline(database: Database, lease: Lease) -> bytes:
    with database.read() as connection:
        outline: bytes | None = connection.scalar(select(pieces.c.outline).where(*_piece(lease)))
    if outline is None:
        raise _incomplete()
    return outline


def read_region(database: Database, lease: Lease, region: int) -> bytes:
    with database.read() as connection:
        place = (regions.c.job == lease.span.first, regions.c.region == region)
        data = read_parts(connection, regions, place)
    if data is None:
        raise _incomplete()
    return data


def report_bounds(database: Database, lease: Lease, lower: int, upper: int) -> None:
    """Show how far a piece's search has come. A job's makespan is its slowest piece's."""
    own = pieces.c.job == lease.span.first
    with fenced(database, lease) as connection:
        this_piece = update(pieces).where(*_piece(lease))
        connection.execute(this_piece.values(progress_lower=lower, progress_upper=upper))
        slowest = {
            name: select(func.max(pieces.c[name])).where(own).scalar_subquery()
            for name in ("progress_lower", "progress_upper")
        }
        connection.execute(update(jobs).where(jobs.c.number == lease.span.first).values(slowest))


class PieceWriter:
    """Stores a piece's chunks as they come. Another attempt begins by deleting them."""

    def __init__(self, database: Database, lease: Lease) -> None:
        self._database, self._lease = database, lease
        self._waiting: list[bytes] = []
        self._written = 0

    def add(self, chunk: bytes) -> None:
        if sum(map(len, self._waiting)) >= _BYTES_PER_WRITE:
            with fenced(self._database, self._lease) as connection:
                self._write(connection)
        self._waiting.append(chunk)

    def finish(self, report: bytes, moves: int) -> list[Ticket]:
        """Store the last chunks and the report. The job's last piece makes the merge due."""
        lease, job = self._lease, self._lease.span.first
        with fenced(self._database, lease, last=True) as connection:
            self._write(connection)
            connection.execute(update(pieces).where(*_piece(lease)).values(report=report))
            this_job = update(jobs).where(jobs.c.number == job)
            connection.execute(this_job.values(progress_done=jobs.c.progress_done + moves))
            left = connection.scalar(
                update(splits)
                .where(splits.c.job == job)
                .values(pieces_left=splits.c.pieces_left - 1)
                .returning(splits.c.pieces_left)
            )
            merge = [] if left else [NewTask("merge", lease.span, PRIORITIES[0])]
            return add_tasks(connection, merge)

    def _write(self, connection: Connection) -> None:
        job, piece = self._lease.span.first, self._lease.piece
        insert_chunks(connection, chunk_rows(job, piece, self._waiting, first=self._written))
        self._written += len(self._waiting)
        self._waiting = []


def read_results(database: Database, lease: Lease) -> Results:
    job = lease.span.first
    whole = select(splits.c.stats, func.length(plans.c.names)).join(plans, plans.c.job == job)
    each = select(pieces.c.outline, pieces.c.report).where(pieces.c.job == job)
    with database.read() as connection:
        rows = connection.execute(each.order_by(pieces.c.piece)).all()
        split = connection.execute(whole.where(splits.c.job == job)).first()
    if split is None:
        raise _incomplete()
    stats, names_bytes = split
    return Results(stats, names_bytes, [row.outline for row in rows], [row.report for row in rows])


def finish_merge(
    database: Database,
    lease: Lease,
    stats: dict[str, Any],
    extents: Sequence[Extent],
    certificate: bytes | None,
) -> None:
    """Commit the plan's index, which makes the job succeed. No chunk is touched."""
    job = lease.span.first
    layout, checksum = pack_layout(job, extents)
    with fenced(database, lease, last=True) as connection:
        index = update(plans).where(plans.c.job == job).values(layout=layout, checksum=checksum)
        connection.execute(index.values(certificate=certificate))
        for table in (pieces, regions, splits):
            connection.execute(delete(table).where(table.c.job == job))
        batch = connection.scalar(
            update(jobs)
            .where(jobs.c.number == job)
            .values(state="succeeded", finished_at=datetime.now(UTC), split=None, **stats)
            .returning(jobs.c.batch)
        )
        changes = Changes(batch)
        changes.add_success(stats["moves"], stats["seconds"])
        changes.apply(connection)


def fail(database: Database, lease: Lease, error: str) -> None:
    """Fail the job of a piece or a merge, and with it the job's other tasks."""
    with fenced(database, lease) as connection:
        fail_job(connection, lease, error)


def _priority(lease: Lease, rank: int) -> int:
    """Pieces go before the tail of a long batch, or all its jobs would be split before any ends."""
    return min(max(lease.priority, priority_of(rank)), PRIORITIES[-2])


def _piece(lease: Lease) -> list[ColumnElement[bool]]:
    return [pieces.c.job == lease.span.first, pieces.c.piece == lease.piece]


def _incomplete() -> DamagedError:
    return DamagedError("The job's stored split is incomplete. Retry the job.")
