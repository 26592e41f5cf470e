"""Stored plans: rows of chunks, and an index that says which chunks make the whole."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING, Any, TypeAlias

import msgpack
from sqlalchemy import Connection, Row, ScalarSelect, bindparam, exists, func, select

from pebbleplan.errors import ConflictError, DamagedError
from pebbleplan.model.stats import Stats
from pebbleplan.modes.table import MODES
from pebbleplan_storage.bulk import PART_BYTES, RowValues, cut_into_parts, insert_rows
from pebbleplan_storage.catalog import job_row
from pebbleplan_storage.database import Database
from pebbleplan_storage.records import SOLVER_STAT_NAMES, stats_of
from pebbleplan_storage.tables import chunks, jobs, plans

if TYPE_CHECKING:
    from pebbleplan.model.ids import Ids
    from pebbleplan.model.plan import Chunk, PlanStream

_NAMES = -1
"""The piece under which a split job's names are stored."""

_ONE_CHUNK = select(chunks.c.checksum, chunks.c.data).where(
    exists().where(jobs.c.number == chunks.c.job, jobs.c.replacements == bindparam("replacements")),
    chunks.c.job == bindparam("job"),
    chunks.c.piece == bindparam("piece"),
    chunks.c.position == bindparam("position"),
)

Index: TypeAlias = Sequence[tuple[int, int]]
"""For each of a plan's pieces, its region and how many chunks it has."""


def chunk_rows(
    job: int, piece: int, blobs: Iterable[bytes | memoryview], first: int = 0
) -> list[RowValues]:
    return [
        (job, piece, position, _checksum(data, job, piece, position), data)
        for position, data in enumerate(blobs, first)
    ]


def insert_chunks(connection: Connection, rows: Sequence[RowValues]) -> None:
    insert_rows(connection, chunks, ("job", "piece", "position", "checksum", "data"), rows)


def insert_names(connection: Connection, job: int, names: bytes) -> None:
    """Begin a split job's plan. Its names go among the chunks, as the merge rewrites its row."""
    insert_rows(connection, plans, ("job", "names"), [(job, b"")])
    insert_chunks(connection, chunk_rows(job, _NAMES, (part for _, part in cut_into_parts(names))))


def names_size(job: int) -> ScalarSelect[int]:
    own = select(func.sum(func.length(chunks.c.data)))
    return own.where(chunks.c.job == job, chunks.c.piece == _NAMES).scalar_subquery()


def pack_index(job: int, index: Index) -> tuple[bytes, int]:
    """Its bytes, and their checksum."""
    packed: bytes = msgpack.packb(index)
    return packed, _checksum(packed, job)


def open_plan(database: Database, job_id: str, layout_ids: "Ids | None" = None) -> "PlanStream":
    """A stream that fetches one chunk at a time, and raises DamagedError rather than stop short.

    Whoever has the ids of the job's shared layout saves reading it.
    """
    with database.read() as connection:
        job = job_row(connection, job_id)
        of_that_result = select(plans).join(jobs).where(jobs.c.replacements == job.replacements)
        stored = connection.execute(of_that_result.where(plans.c.job == job.number)).first()
    if job.checked is None:
        cure = job.error or ("Retry it." if job.state == "cancelled" else "Wait for it to end.")
        raise ConflictError(f"Job {job_id} has no plan, as its state is {job.state}. {cure}")
    if not MODES[job.mode].has_plan:
        raise ConflictError(
            f"Job {job_id} has no plan, as mode count only counts the moves. "
            "Submit it again in another mode."
        )

    # These load Numba, which whoever only submits or asks for a status should not wait for.
    from pebbleplan.model.plan import PlanStream
    from pebbleplan.pieces.interleaving import interleave
    from pebbleplan_storage.inputs.instances import load_layout
    from pebbleplan_storage.results.codec import decode_arrays, decode_names

    if stored is None:
        _refuse_if_replaced(database, job)
    if stored is None or stored.checksum != _checksum(stored.piece_index or b"", job.number):
        raise _damaged(job_id, "its index is missing or fails its checksum")
    names = stored.names or b"".join(_read_names(database, job))
    try:
        ids, starts = decode_names(
            names, lambda: layout_ids or load_layout(database, job.layout).ids
        )
        separator = decode_arrays(stored.certificate)[0] if stored.certificate else None
    except DamagedError:
        raise _damaged(job_id, "its node ids or its certificate fail their checksum") from None
    regions: dict[int, dict[int, int]] = defaultdict(dict)
    for piece, (region, size) in enumerate(msgpack.unpackb(stored.piece_index)):
        regions[region][piece] = size
    streams = [_read(database, job, own) for own in regions.values()]
    moves = interleave(streams) if MODES[job.mode].has_time else chain(*streams)
    stats = Stats(**stats_of(job, SOLVER_STAT_NAMES))
    return PlanStream(ids, starts, job.mode, stats, moves, separator)


def _read(database: Database, job: Row[Any], counts: dict[int, int]) -> Iterator["Chunk"]:
    """The chunks of some pieces, given how many each has."""
    from pebbleplan_storage.results.codec import decode_chunk  # As above.

    for piece, size in counts.items():
        for position in range(size):
            yield decode_chunk(_fetch(database, job, piece, position))


def _read_names(database: Database, job: Row[Any]) -> Iterator[bytes]:
    for position in count():
        yield (part := _fetch(database, job, _NAMES, position))
        if len(part) < PART_BYTES:
            return


def _fetch(database: Database, job: Row[Any], piece: int, position: int) -> bytes:
    with database.read() as connection:
        place = {"job": job.number, "piece": piece, "position": position}
        row = connection.execute(_ONE_CHUNK, place | {"replacements": job.replacements}).first()
    what = f"chunk {position} of {'its node ids' if piece == _NAMES else f'piece {piece}'}"
    if row is None:
        _refuse_if_replaced(database, job)
        raise _damaged(job.id, f"{what} is missing, or the job was deleted meanwhile")
    if row.checksum != _checksum(row.data, job.number, piece, position):
        raise _damaged(job.id, f"{what} fails its checksum")
    return bytes(row.data)


def _refuse_if_replaced(database: Database, job: Row[Any]) -> None:
    is_replaced = exists().where(jobs.c.id == job.id, jobs.c.replacements > job.replacements)
    with database.read() as connection:
        if connection.scalar(select(is_replaced)):
            raise ConflictError(
                f"A retry replaced the plan of job {job.id} while it was read. Fetch it again."
            )


def _checksum(data: bytes | memoryview, *place: int) -> int:
    """It covers the place too, so a sound chunk in another's row fails it."""
    return zlib.crc32(data, zlib.crc32(b"%d/" * len(place) % place))


def _damaged(job_id: str, cause: str) -> DamagedError:
    return DamagedError(
        f"The stored plan of job {job_id} is damaged: {cause}. Submit the instance again."
    )
