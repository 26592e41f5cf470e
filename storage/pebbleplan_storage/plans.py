"""Stored plans: rows of chunks, and an index that says which chunks make the whole."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import msgpack
from sqlalchemy import Connection, bindparam, select

from pebbleplan.errors import ConflictError, DamagedError
from pebbleplan.model.stats import Stats
from pebbleplan.modes.table import MODES
from pebbleplan_storage.bulk import Row, insert_rows
from pebbleplan_storage.catalog import job_row
from pebbleplan_storage.database import Database
from pebbleplan_storage.records import SOLVER_STAT_NAMES
from pebbleplan_storage.tables import chunks, plans

if TYPE_CHECKING:
    from pebbleplan.model.plan import Chunk, PlanStream

_ONE_CHUNK = select(chunks.c.checksum, chunks.c.data).where(
    chunks.c.job == bindparam("job"),
    chunks.c.piece == bindparam("piece"),
    chunks.c.position == bindparam("position"),
)


class Extent(NamedTuple):
    """One piece's entry in a plan's index."""

    region: int
    chunks: int


def chunk_rows(job: int, piece: int, blobs: Iterable[bytes], first: int = 0) -> list[Row]:
    return [
        (job, piece, position, _checksum(data, job, piece, position), data)
        for position, data in enumerate(blobs, first)
    ]


def insert_chunks(connection: Connection, rows: Sequence[Row]) -> None:
    insert_rows(connection, chunks, ("job", "piece", "position", "checksum", "data"), rows)


def pack_layout(job: int, extents: Sequence[Extent]) -> tuple[bytes, int]:
    """A plan's index, and its checksum."""
    layout: bytes = msgpack.packb(extents)
    return layout, _checksum(layout, job)


def open_plan(database: Database, job_id: str) -> "PlanStream":
    """A stream that fetches one chunk at a time, and raises DamagedError rather than stop short."""
    with database.read() as connection:
        job = job_row(connection, job_id)
        stored = connection.execute(select(plans).where(plans.c.job == job.number)).first()
    if job.state != "succeeded":
        cure = job.error or ("Retry it." if job.state == "cancelled" else "Wait for it to end.")
        raise ConflictError(f"Job {job_id} has no plan, as its state is {job.state}. {cure}")
    if not MODES[job.mode].has_plan:
        raise ConflictError(
            f"Job {job_id} has no plan, as mode count only counts the moves. "
            "Submit it again in another mode."
        )

    # These load Numba, which whoever only submits or asks for a status should not wait for.
    from pebbleplan.model.plan import PlanStream
    from pebbleplan.pieces import interleave
    from pebbleplan_storage.codec import decode_arrays, decode_names

    if stored is None or stored.checksum != _checksum(stored.layout or b"", job.number):
        raise _damaged(job_id, "its index is missing or fails its checksum")
    try:
        ids, starts = decode_names(stored.names)
        separator = decode_arrays(stored.certificate)[0] if stored.certificate else None
    except DamagedError:
        raise _damaged(job_id, "its node ids or its certificate fail their checksum") from None
    extents = list(enumerate(map(Extent._make, msgpack.unpackb(stored.layout))))
    if MODES[job.mode].has_time:
        by_region = groupby(extents, key=lambda entry: entry[1].region)
        moves = interleave([_read(database, job_id, job.number, [*own]) for _, own in by_region])
    else:
        moves = _read(database, job_id, job.number, extents)
    stats = Stats(**{name: getattr(job, name) for name in SOLVER_STAT_NAMES})
    return PlanStream(ids, starts, job.mode, stats, moves, separator)


def _read(
    database: Database, job_id: str, job: int, extents: Sequence[tuple[int, Extent]]
) -> Iterator["Chunk"]:
    from pebbleplan_storage.codec import decode_chunk

    for piece, extent in extents:
        for position in range(extent.chunks):
            with database.read() as connection:
                place = {"job": job, "piece": piece, "position": position}
                row = connection.execute(_ONE_CHUNK, place).first()
            what = f"chunk {position} of piece {piece}"
            if row is None:
                raise _damaged(job_id, f"{what} is missing, or the job was deleted meanwhile")
            if row.checksum != _checksum(row.data, job, piece, position):
                raise _damaged(job_id, f"{what} fails its checksum")
            yield decode_chunk(row.data)


def _checksum(data: bytes, *place: int) -> int:
    """It covers the place too, so a sound chunk in another's row fails it."""
    return zlib.crc32(data, zlib.crc32(b"%d/" * len(place) % place))


def _damaged(job_id: str, cause: str) -> DamagedError:
    return DamagedError(
        f"The stored plan of job {job_id} is damaged: {cause}. Submit the instance again."
    )
