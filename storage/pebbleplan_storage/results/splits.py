"""The database side of a large job: its split, each piece's result, and the merge.

A region, a piece's outline and its receipt are bytes that only the worker reads.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, literal, select, update

from pebbleplan import __version__
from pebbleplan.errors import DamagedError
from pebbleplan.modes.objectives import Objective
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import cut_into_parts, insert_rows, now, read_parts, storable
from pebbleplan_storage.counts import Changes
from pebbleplan_storage.database import Database
from pebbleplan_storage.database.trips import commit_with
from pebbleplan_storage.leases import IS_BEING_SPLIT, Lease, RevokedError, fenced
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
from pebbleplan_storage.tasks import NewTask, Span, Ticket, add_tasks, band_of, demote

BYTES_PER_WRITE = 8 << 20
_MOST_BYTES_UNDER_LOCK = 128 << 10

_THIS_JOB = jobs.c.number == bindparam("own_job")
_THIS_SPLIT = splits.c.job == bindparam("own_job")
_THIS_PIECE = (pieces.c.job == bindparam("own_job")) & (pieces.c.piece == bindparam("own_piece"))
_ASSIGNMENT = (
    select(jobs.c.id, pieces.c.outline, *jobs.c[OPTION_NAMES])
    .outerjoin(pieces, _THIS_PIECE)
    .where(_THIS_JOB, jobs.c.state == "running")
)
_UPDATE_PIECE = update(pieces).where(_THIS_PIECE)
_ADD_MOVES = (
    update(jobs).where(_THIS_JOB).values(progress_done=jobs.c.progress_done + bindparam("more"))
)
_COUNT_DOWN = update(splits).where(_THIS_SPLIT).values(pieces_left=splits.c.pieces_left - 1)
_MERGE = {
    "kind": literal("merge"),
    "first_job": jobs.c.number,
    "last_job": jobs.c.number.label("last_job"),
    "batch": jobs.c.batch,
    "priority": bindparam("first", type_=tasks.c.priority.type),
    "attempts": literal(0),
    "losses": literal(0),
}
# Whichever ends last, a piece or the split, makes the merge due.
_ADD_MERGE = (
    insert(tasks)
    .from_select(
        list(_MERGE),
        select(*_MERGE.values()).where(_THIS_JOB, IS_BEING_SPLIT.where(splits.c.pieces_left == 0)),
    )
    .returning(tasks.c.number, tasks.c.priority)
)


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
        with fenced(self._database, self._lease, job=job) as connection:
            if not self._pieces:
                self._begin(connection)
            if data is not None:
                parts = [(job, region, part, content) for part, content in cut_into_parts(data)]
                insert_rows(connection, regions, ("job", "region", "part", "data"), parts)
            rows = [(job, rank, outline) for rank, outline in zip(ranks, outlines, strict=True)]
            insert_rows(connection, pieces, ("job", "piece", "outline"), rows)
            more = splits.c.pieces_left + len(rows)
            connection.execute(update(splits).where(splits.c.job == job).values(pieces_left=more))
            tickets = add_tasks(connection, map(self._task, ranks))
        self._pieces += len(outlines)
        return tickets

    def finish(self, stats: bytes, names: bytes) -> None:
        """Store what only the merge and the plan's readers need."""
        with fenced(self._database, self._lease, job=self._job) as connection:
            connection.execute(update(splits).where(splits.c.job == self._job).values(stats=stats))
            insert_names(connection, self._job, names)

    def _task(self, rank: int) -> NewTask:
        """Pieces go before a long batch's tail, or all its jobs would be split before any ends."""
        lease = self._lease
        priority = min(demote(lease.priority, rank), band_of(lease.priority)[-2])
        return NewTask("piece", Span(self._job, self._job), lease.batch, priority, rank)

    def _begin(self, connection: Connection) -> None:
        discard(connection, self._job)
        this_job = update(jobs).where(jobs.c.number == self._job)
        connection.execute(this_job.values(progress_done=0, progress_total=self._moves))
        connection.execute(insert(splits).values(job=self._job, stats=b"", pieces_left=1))


def hand_over(connection: Connection, lease: Lease, job: int, name: str | None) -> list[Ticket]:
    """End a split: the job leaves its bundle, and lives on in its pieces and its merge."""
    this_job = update(jobs).where(jobs.c.number == job)
    connection.execute(this_job.values(name=storable(name), task=None, split=lease.task))
    connection.execute(_COUNT_DOWN, {"own_job": job})
    return [*map(Ticket._make, connection.execute(_ADD_MERGE, _merge_of(job, lease)))]


def discard(connection: Connection, job: int) -> None:
    """Undo whatever a job has stored, and revoke its pieces."""
    connection.execute(delete(tasks).where(tasks.c.first_job == job, tasks.c.kind == "piece"))
    for table in (chunks, plans, pieces, regions, splits):
        connection.execute(delete(table).where(table.c.job == job))


def assignment(database: Database, lease: Lease) -> tuple[str, Options, bytes | None]:
    """The id and the options of a piece's or a merge's job, and the piece's outline."""
    with database.read() as connection:
        row = connection.execute(_ASSIGNMENT, _piece(lease)).first()
    if row is None:
        raise RevokedError
    return row.id, Options(*row[2:]), row.outline


def read_region(database: Database, lease: Lease, region: int) -> bytes:
    with database.read() as connection:
        place = (regions.c.job == lease.span.first, regions.c.region == region)
        data = read_parts(connection, regions, place)
    if data is None:
        raise incomplete()
    return data


def report_bounds(
    database: Database, lease: Lease, objective: Objective, lower: int, upper: int
) -> None:
    """Show how far a piece's search has come, and with it the job's."""
    job, bounds = lease.span.first, pieces.c["progress_lower", "progress_upper"]
    reported = select(*bounds).where(pieces.c.job == job, pieces.c.progress_upper.is_not(None))
    with fenced(database, lease, locks_jobs=False) as connection:
        own = {"progress_lower": lower, "progress_upper": upper}
        connection.execute(_UPDATE_PIECE, _piece(lease) | own)
        lower, upper = map(objective.combine, zip(*commit_with(connection, reported), strict=True))
    with fenced(database, lease) as connection:
        this_job = update(jobs).where(jobs.c.number == job)
        connection.execute(this_job.values(progress_lower=lower, progress_upper=upper))


class PieceWriter:
    """Stores a piece's chunks as they come. Another attempt begins by deleting them.

    A job's pieces take turns only to store their receipts, which is one round trip each.
    """

    def __init__(
        self, database: Database, lease: Lease, bytes_per_write: int = BYTES_PER_WRITE
    ) -> None:
        self._database, self._lease, self._bytes_per_write = database, lease, bytes_per_write
        self._waiting: list[bytes] = []
        self._written = 0

    def add(self, chunk: bytes) -> None:
        self._write_apart(self._bytes_per_write)
        self._waiting.append(chunk)

    def finish(self, receipt: bytes, moves: int) -> list[Ticket]:
        """Store the last chunks and the receipt. The job's last piece makes the merge due."""
        lease, job = self._lease, self._lease.span.first
        if self._database.has_server:
            self._write_apart(_MOST_BYTES_UNDER_LOCK)
        with fenced(self._database, lease, last=True) as connection:
            self._write(connection)
            connection.execute(_UPDATE_PIECE, _piece(lease) | {"receipt": receipt})
            connection.execute(_ADD_MOVES, {"own_job": job, "more": moves})
            connection.execute(_COUNT_DOWN, {"own_job": job})
            return [*map(Ticket._make, commit_with(connection, _ADD_MERGE, _merge_of(job, lease)))]

    def _write_apart(self, least_bytes: int) -> None:
        if sum(map(len, self._waiting)) >= least_bytes:
            with fenced(self._database, self._lease, locks_jobs=False) as connection:
                self._write(connection)

    def _write(self, connection: Connection) -> None:
        job, piece = self._lease.span.first, self._lease.piece
        if self._lease.attempt > 1 and not self._written:
            connection.execute(delete(chunks).where(chunks.c.job == job, chunks.c.piece == piece))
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
        raise incomplete()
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
        connection.execute(
            update(jobs)
            .where(jobs.c.number == job)
            .values(state="succeeded", finished_at=now(connection), split=None)
            .values(dict(zip(STAT_NAMES, stat_columns(stats), strict=True), version=__version__))
        )
        changes = Changes(lease.batch)
        changes.end("running", "succeeded", [job])
        changes.add_result(stats["moves"], stats["seconds"])
        changes.apply(connection)


def _merge_of(job: int, lease: Lease) -> dict[str, int]:
    return {"own_job": job, "first": band_of(lease.priority)[0]}


def _piece(lease: Lease) -> dict[str, Any]:
    return {"own_job": lease.span.first, "own_piece": lease.piece}


def incomplete() -> DamagedError:
    return DamagedError("The job's stored split is incomplete. Retry the job.")
