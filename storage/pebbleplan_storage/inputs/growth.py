"""Which jobs a batch lacks. Two are the same if their layout, pebbles, root and options are.

A job's name, its labels, the order of its pebbles and the format that it came in do not count.
Telling takes a parsed instance, so a batch's fingerprints are made only once they are needed.
"""

import hashlib
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, func, select

from pebbleplan.errors import DamagedError, InputError
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import PART_BYTES, insert_rows
from pebbleplan_storage.catalog import batch_row, lock_batch
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, read_source
from pebbleplan_storage.records import Document, Placement, Rejected, Source
from pebbleplan_storage.tables import fingerprints, jobs, sources

_JOBS_PER_QUERY = 1000
_FILE_BEFORE_LINE = re.compile(r"\A.*?(?=:[0-9]+: )")
_SMALL_SOURCE_BYTES = min(64 << 10, PART_BYTES)


class Lacking(NamedTuple):
    """The `positions` of some fingerprints that a batch lacked while it had been given `size`."""

    positions: list[int]
    size: int


class Fingerprints:
    """Makes them, with one parse for an instance that comes in several modes."""

    def __init__(self) -> None:
        self._content = lru_cache(maxsize=1)(_content)

    def of(self, source: Source, options: Options) -> str:
        told = repr(options.plain_values()).encode() + self._content(source)
        return hashlib.blake2b(told, digest_size=16).hexdigest()


def find_lacking(database: Database, batch: str, wanted: Sequence[str]) -> Lacking:
    """Of a fingerprint that is wanted twice, only the first is lacking."""
    note_fingerprints(database, batch)
    firsts: dict[str, int] = {}
    for position, fingerprint in enumerate(wanted):
        firsts.setdefault(fingerprint, position)
    is_stored = select(jobs.c.number).where(jobs.c.number == fingerprints.c.job).exists()
    held = select(fingerprints.c.digest).where(fingerprints.c.batch == batch, is_stored)
    with database.read() as connection:
        size = batch_row(connection, batch).size
        for first in range(0, len(wanted), _JOBS_PER_QUERY):
            some = fingerprints.c.digest.in_(wanted[first : first + _JOBS_PER_QUERY])
            for fingerprint in connection.scalars(held.where(some)):
                firsts.pop(fingerprint, None)
    return Lacking(list(firsts.values()), size)


def note_fingerprints(database: Database, batch: str) -> None:
    """Store those of the batch's first jobs, in order. Jobs that are added bring their own."""
    make = Fingerprints()
    is_small = (sources.c.part == 0) & (func.length(sources.c.data) < _SMALL_SOURCE_BYTES)
    query: Select[Any] = (
        select(*jobs.c[("number", "id", *OPTION_NAMES, *SOURCE_COLUMNS)], sources.c.data)
        .outerjoin(sources, (sources.c.job == jobs.c.number) & is_small)
        .where(jobs.c.batch == batch)
        .order_by(jobs.c.number)
        .limit(_JOBS_PER_QUERY)
    )
    while True:
        with database.read() as connection:
            noted, rows = _last_noted(connection, batch), []
            for job in connection.execute(query.where(jobs.c.number > noted)).all():
                options = Options(*(getattr(job, name) for name in OPTION_NAMES))
                try:
                    fingerprint = make.of(read_source(connection, job, job.data), options)
                except DamagedError:
                    fingerprint = ""  # So the batch lacks a sound copy of it.
                rows.append((batch, job.number, fingerprint))
        if not rows:
            return
        with database.write() as connection:
            lock_batch(connection, batch)
            if _last_noted(connection, batch) == noted:
                insert_fingerprints(connection, rows)


def insert_fingerprints(connection: Connection, rows: Sequence[tuple[str, int, str]]) -> None:
    insert_rows(connection, fingerprints, ("batch", "job", "digest"), rows)


def _last_noted(connection: Connection, batch: str) -> int:
    last = select(func.max(fingerprints.c.job)).where(fingerprints.c.batch == batch)
    return connection.scalar(last) or 0


def _content(source: Source) -> bytes:
    if isinstance(source, Rejected):  # A table's bad row is the same under another file's name.
        return _FILE_BEFORE_LINE.sub("", source.error).encode(errors="backslashreplace")
    if not isinstance(source, Document | Placement):
        return repr(source).encode()
    # This loads Numba, which whoever only submits should not wait for.
    from pebbleplan_storage.inputs.instances import content_of

    try:
        return content_of(source)
    except (InputError, DamagedError):  # It will fail as a job, but only once.
        return source.data if isinstance(source, Document) else source.pebbles
