"""The database side of a large job: its split, each piece's result, and the merge.

A region, a piece's outline and its receipt are bytes that only the worker reads.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from pebbleplan.errors import DamagedError
from pebbleplan.modes.objectives import Objective
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import cut_into_parts, insert_rows, read_parts, storable
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError, fail_job, fenced, held_by
from pebbleplan_storage.records import STAT_NAMES, stat_columns
from pebbleplan_storage.results.plans import (
    Index,
    chunk_rows,
    insert_chunks,
    insert_names,
    names_size,
    pack_index,
)
from pebbleplan_storage.tables import chunks, jobs, pieces, plans, regions, splits, tasks
from pebbleplan_storage.tasks import PRIORITIES, NewTask, Span, Ticket, add_tasks, priority_of

_BYTES_PER_WRITE = 8 << 20


class SplitWriter:
    """Makes pieces due while their split still runs. The job stays in its bundle until `hand_over`.

    `pieces_left` counts the split too, so no merge begins before that. Another attempt at the
    split begins by discarding all of this one.
    """

    def __init__(self, database: Database, lease: Lease, job: int, moves: int) -> None:
        self._database, self._lease, self._job, self._moves = database, lease, job, moves
        self._pieces = 0

    def add(self, region: int, data: bytes | None, outlines: Sequence[bytes]) -> list[Ticket]:
        """Store a region, unless it needs no data, and its pieces."""
        job, ranks = self._job, range(self._pieces, self._pieces + len(outlines))
        with holding(self._database, self._lease, job) as connection:
            if not self._pieces:
                self._begin(connection)
            if data is not None:
                parts = [(job, region, part, content) for part, content in cut_into_parts(data)]
                insert_rows(connection, regions, ("job", "region", "part", "data"), parts)
            rows = [(job, rank, outline) for rank, outline in zip(ranks, outlines, strict=True)]
            insert_rows(connection, pieces, ("job", "piece", "outline"), rows)
            more = splits.c.pieces_left + len(rows)
            connection.execute(update(splits).where(splits.c.job == job).values(pieces_left=more))
            due = (NewTask("piece", Span(job, job), _priority(self._lease, r), r) for r in ranks)
            tickets = add_tasks(connection, due)
        self._pieces += len(outlines)
        return tickets

    def finish(self, stats: bytes, names: bytes) -> None:
        """Store what only the merge and the plan's readers need."""
        with holding(self._database, self._lease, self._job) as connection:
            connection.execute(update(splits).where(splits.c.job == self._job).values(stats=stats))
            insert_names(connection, self._job, names)

    def _begin(self, connection: Connection) -> None:
        discard(connection, [self._job])
        this_job = update(jobs).where(jobs.c.number == self._job)
        connection.execute(this_job.values(progress_done=0, progress_total=self._moves))
        connection.execute(insert(splits).values(job=self._job, stats=b"", pieces_left=1))


@contextmanager
def holding(database: Database, lease: Lease, job: int) -> Iterator[Connection]:
    """A bundle's transaction on one of its jobs. Raises RevokedError if that was taken from it."""
    with fenced(database, lease) as connection:
        query = select(jobs.c.number).where(jobs.c.number == job, *held_by(lease))
        if connection.scalar(query) is None:
            raise RevokedError
        yield connection


def hand_over(connection: Connection, lease: Lease, job: int, name: str | None) -> list[Ticket]:
    """End a split: the job leaves its bundle, and lives on in its pieces and its merge."""
    this_job = update(jobs).where(jobs.c.number == job)
    connection.execute(this_job.values(name=storable(name), task=None, split=lease.task))
    return _count_down(connection, job)


def discard(connection: Connection, numbers: Collection[int]) -> None:
    """Undo whatever an unfinished split of these jobs has stored, and revoke its pieces."""
    if not numbers:
        return
    near = select(splits.c.job).where(splits.c.job.between(min(numbers), max(numbers)))
    for job in set(connection.scalars(near)).intersection(numbers):
        connection.execute(delete(tasks).where(tasks.c.first_job == job, tasks.c.kind == "piece"))
        for table in (chunks, plans, pieces, regions, splits):
            connection.execute(delete(table).where(table.c.job == job))


def split_job(database: Database, lease: Lease) -> tuple[str, Options]:
    """The id and the options of a piece's or a merge's job."""
    query = select(jobs.c.id, *jobs.c[OPTION_NAMES]).where(jobs.c.state == "running")
    with database.read() as connection:
        row = connection.execute(query.where(jobs.c.number == lease.span.first)).first()
    if row is None:
        raise RevokedError
    return row.id, Options(*row[1:])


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


def report_bounds(
    database: Database, lease: Lease, objective: Objective, lower: int, upper: int
) -> None:
    """Show how far a piece's search has come, and with it the job's."""
    job, bounds = lease.span.first, pieces.c["progress_lower", "progress_upper"]
    reported = select(*bounds).where(pieces.c.job == job, pieces.c.progress_upper.is_not(None))
    with fenced(database, lease) as connection:
        this_piece = update(pieces).where(*_piece(lease))
        connection.execute(this_piece.values(progress_lower=lower, progress_upper=upper))
        lower, upper = map(objective.combine, zip(*connection.execute(reported), strict=True))
        this_job = update(jobs).where(jobs.c.number == job)
        connection.execute(this_job.values(progress_lower=lower, progress_upper=upper))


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

    def finish(self, receipt: bytes, moves: int) -> list[Ticket]:
        """Store the last chunks and the receipt. The job's last piece makes the merge due."""
        lease, job = self._lease, self._lease.span.first
        with fenced(self._database, lease, last=True) as connection:
            self._write(connection)
            connection.execute(update(pieces).where(*_piece(lease)).values(receipt=receipt))
            this_job = update(jobs).where(jobs.c.number == job)
            connection.execute(this_job.values(progress_done=jobs.c.progress_done + moves))
            return _count_down(connection, job)

    def _write(self, connection: Connection) -> None:
        job, piece = self._lease.span.first, self._lease.piece
        insert_chunks(connection, chunk_rows(job, piece, self._waiting, first=self._written))
        self._written += len(self._waiting)
        self._waiting = []


def read_results(database: Database, lease: Lease) -> tuple[bytes, int, list[bytes], list[bytes]]:
    """For the merge: the split's stats, the size of its names, and the outlines and receipts."""
    job = lease.span.first
    whole = select(splits.c.stats, names_size(job))
    each = select(pieces.c.outline, pieces.c.receipt).where(pieces.c.job == job)
    with database.read() as connection:
        rows = connection.execute(each.order_by(pieces.c.piece)).all()
        split = connection.execute(whole.where(splits.c.job == job)).first()
    if split is None:
        raise _incomplete()
    stats, names_bytes = split
    return stats, names_bytes, [row.outline for row in rows], [row.receipt for row in rows]


def finish_merge(
    database: Database,
    lease: Lease,
    stats: dict[str, Any],
    index: Index,
    certificate: bytes | None,
) -> None:
    """Commit the plan's index, which makes the job succeed. No chunk is touched."""
    job = lease.span.first
    packed, checksum = pack_index(job, index)
    with fenced(database, lease, last=True) as connection:
        plan = update(plans).where(plans.c.job == job).values(certificate=certificate)
        connection.execute(plan.values(piece_index=packed, checksum=checksum))
        for table in (pieces, regions, splits):
            connection.execute(delete(table).where(table.c.job == job))
        batch = connection.scalar(
            update(jobs)
            .where(jobs.c.number == job)
            .values(state="succeeded", finished_at=datetime.now(UTC), split=None)
            .values(dict(zip(STAT_NAMES, stat_columns(stats), strict=True)))
            .returning(jobs.c.batch)
        )
        changes = Changes(batch)
        changes.add_success(stats["moves"], stats["seconds"])
        changes.apply(connection)


def fail(database: Database, lease: Lease, error: str) -> None:
    """Fail the job of a piece or a merge, and with it the job's other tasks."""
    with fenced(database, lease) as connection:
        fail_job(connection, lease, error)


def _count_down(connection: Connection, job: int) -> list[Ticket]:
    """Whichever ends last, a piece or the split, makes the merge due."""
    left = connection.scalar(
        update(splits)
        .where(splits.c.job == job)
        .values(pieces_left=splits.c.pieces_left - 1)
        .returning(splits.c.pieces_left)
    )
    return add_tasks(connection, [] if left else [NewTask("merge", Span(job, job), PRIORITIES[0])])


def _priority(lease: Lease, rank: int) -> int:
    """Pieces go before the tail of a long batch, or all its jobs would be split before any ends."""
    return min(max(lease.priority, priority_of(rank)), PRIORITIES[-2])


def _piece(lease: Lease) -> list[ColumnElement[bool]]:
    return [pieces.c.job == lease.span.first, pieces.c.piece == lease.piece]


def _incomplete() -> DamagedError:
    return DamagedError("The job's stored split is incomplete. Retry the job.")
