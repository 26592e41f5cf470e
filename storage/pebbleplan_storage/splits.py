"""The database side of a large job: its split, each piece's result, and the merge.

What a piece is, and what it reports, are bytes that only the worker reads.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from pebbleplan.errors import DamagedError
from pebbleplan.options import Options
from pebbleplan_storage.bulk import Row, cut_into_parts, insert_rows, read_parts, storable
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, fail_job, fenced
from pebbleplan_storage.plans import Extent, insert_chunks, pack_layout
from pebbleplan_storage.tables import jobs, pieces, plans, regions, splits
from pebbleplan_storage.tasks import PRIORITIES, NewTask, Span, Ticket, add_tasks, priority_of


class Divided(NamedTuple):
    """A job as its split leaves it. `bounds` are those of the makespan, in a search."""

    job: int
    name: str | None
    moves: int
    bounds: tuple[int, int] | tuple[None, None]
    stats: bytes
    names: bytes
    regions: list[bytes]
    outlines: list[bytes]


class PieceOrder(NamedTuple):
    job_id: str
    options: Options
    split: int
    """Tells this split from any other, those of the same job before a retry included."""
    outline: bytes


class MergeOrder(NamedTuple):
    job_id: str
    options: Options
    stats: bytes
    names_bytes: int
    outlines: list[bytes]
    reports: list[bytes]


def insert_split(connection: Connection, lease: Lease, split: Divided) -> list[Ticket]:
    """Store the regions once, and make every piece due."""
    job, (lower, upper) = split.job, split.bounds
    connection.execute(
        update(jobs)
        .where(jobs.c.number == job)
        .values(name=storable(split.name), task=None, split=lease.task)
        .values(progress_done=0, progress_total=split.moves)
        .values(progress_lower=lower, progress_upper=upper)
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
    outlines = [(job, piece, outline, lower, upper) for piece, outline in enumerate(split.outlines)]
    columns = ("job", "piece", "outline", "progress_lower", "progress_upper")
    insert_rows(connection, pieces, columns, outlines)
    return add_tasks(
        connection,
        (NewTask("piece", Span(job, job), _priority(lease, rank), rank) for rank in range(count)),
    )


def piece_order(database: Database, lease: Lease) -> PieceOrder:
    query = (
        select(*jobs.c["id", "mode", "allow_spare", "time_limit", "split"], pieces.c.outline)
        .join_from(jobs, pieces)
        .where(pieces.c.job == lease.span.first, pieces.c.piece == lease.piece)
    )
    with database.read() as connection:
        row = connection.execute(query).first()
    if row is None:
        raise _incomplete()
    return PieceOrder(row.id, _options(row), row.split, row.outline)


def read_region(database: Database, lease: Lease, region: int) -> bytes:
    with database.read() as connection:
        place = (regions.c.job == lease.span.first, regions.c.region == region)
        data = read_parts(connection, regions, place)
    if data is None:
        raise _incomplete()
    return data


def write_chunks(database: Database, lease: Lease, rows: Sequence[Row]) -> None:
    """Store chunks ahead of `finish_piece`. Another attempt begins by deleting them."""
    with fenced(database, lease) as connection:
        insert_chunks(connection, rows)


def report_bounds(database: Database, lease: Lease, lower: int, upper: int) -> None:
    """Show how far a piece's search has come. A job's makespan is its slowest piece's."""
    own = pieces.c.job == lease.span.first
    with fenced(database, lease) as connection:
        this_piece = update(pieces).where(own, pieces.c.piece == lease.piece)
        connection.execute(this_piece.values(progress_lower=lower, progress_upper=upper))
        slowest = {
            name: select(func.max(pieces.c[name])).where(own).scalar_subquery()
            for name in ("progress_lower", "progress_upper")
        }
        connection.execute(update(jobs).where(jobs.c.number == lease.span.first).values(slowest))


def finish_piece(
    database: Database, lease: Lease, rows: Sequence[Row], report: bytes, moves: int
) -> list[Ticket]:
    """Store a piece's last chunks and its report. The last piece makes the merge due."""
    job = lease.span.first
    with fenced(database, lease, last=True) as connection:
        insert_chunks(connection, rows)
        this_piece = update(pieces).where(pieces.c.job == job, pieces.c.piece == lease.piece)
        connection.execute(this_piece.values(report=report))
        this_job = update(jobs).where(jobs.c.number == job)
        connection.execute(this_job.values(progress_done=jobs.c.progress_done + moves))
        left = connection.scalar(
            update(splits)
            .where(splits.c.job == job)
            .values(pieces_left=splits.c.pieces_left - 1)
            .returning(splits.c.pieces_left)
        )
        return [] if left else add_tasks(connection, [NewTask("merge", lease.span, PRIORITIES[0])])


def merge_order(database: Database, lease: Lease) -> MergeOrder:
    job = lease.span.first
    query = (
        select(*jobs.c["id", "mode", "allow_spare", "time_limit"], splits.c.stats)
        .add_columns(func.length(plans.c.names).label("names_bytes"))
        .select_from(jobs.join(splits).join(plans, plans.c.job == jobs.c.number))
        .where(jobs.c.number == job)
    )
    done = select(pieces.c.outline, pieces.c.report).where(pieces.c.job == job)
    with database.read() as connection:
        results = connection.execute(done.order_by(pieces.c.piece)).all()
        row = connection.execute(query).first()
    if row is None:
        raise _incomplete()
    outlines, reports = [piece.outline for piece in results], [piece.report for piece in results]
    return MergeOrder(row.id, _options(row), row.stats, row.names_bytes, outlines, reports)


def finish_merge(
    database: Database, lease: Lease, stats: dict[str, Any], extents: Sequence[Extent]
) -> None:
    """Commit the plan's index, which makes the job succeed. No chunk is touched."""
    job = lease.span.first
    layout, checksum = pack_layout(job, extents)
    with fenced(database, lease, last=True) as connection:
        index = update(plans).where(plans.c.job == job).values(layout=layout, checksum=checksum)
        connection.execute(index)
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


def _options(row: Any) -> Options:
    return Options(row.mode, row.allow_spare, row.time_limit)


def _incomplete() -> DamagedError:
    return DamagedError("The job's stored split is incomplete. Retry the job.")
