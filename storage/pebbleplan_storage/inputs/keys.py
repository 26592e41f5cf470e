"""Idempotency keys: a submission that comes again under its key gets the first one's answer."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Row, select

from pebbleplan.errors import ConflictError, InputError
from pebbleplan.modes.options import OPTION_NAMES
from pebbleplan_storage.catalog import locate
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.sources import read_source
from pebbleplan_storage.records import Document, NewJob, Placement, Source, is_batch_id
from pebbleplan_storage.tables import idempotency_keys, jobs


class Earlier(NamedTuple):
    """The submission that a key has made."""

    target: str
    fingerprint: str
    """Empty if it was stored under schema 0001, whose digests depended on another encoding."""

    def conflict(self) -> ConflictError:
        return ConflictError(
            f"This idempotency key made {self.target}, from another body or other options. "
            "Use a new key for a new submission."
        )


def stored_key(key: str) -> str:
    return hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()


def find_earlier(database: Database, key: str) -> Earlier | None:
    query = select(*idempotency_keys.c[Earlier._fields])
    with database.read() as connection:
        row = connection.execute(query.where(idempotency_keys.c.key == stored_key(key))).first()
    return None if row is None else Earlier(*row)


def has_same_jobs(database: Database, id: str, new_jobs: Iterable[NewJob], as_batch: bool) -> bool:
    """Without a fingerprint, the jobs are compared with those of `id` that are still stored."""
    sent: dict[str, bytes] = {}
    with database.read() as connection:
        (number, last), _ = locate(connection, id)
        for new in new_jobs:
            if isinstance(source := new.source, Placement) and source.layout:
                sent[source.digest] = bytes(source.layout)
            row = connection.execute(select(jobs).where(jobs.c.number == number)).first()
            if number > last or (row and _options(row) != new.options.plain_values()):
                return False
            if row and not _is_same(database, read_source(connection, row), source, sent):
                return False
            number += 1
    return number == last + 1 and is_batch_id(id) == as_batch


def _options(row: Row[Any]) -> tuple[Any, ...]:
    return tuple(getattr(row, name) for name in OPTION_NAMES)


def _is_same(database: Database, old: Source, new: Source, sent: dict[str, bytes]) -> bool:
    """The same source, or the same nodes, edges and pebbles in another encoding."""
    if old == new or not (isinstance(old, Document) and isinstance(new, Document | Placement)):
        return old == new
    # These load Numba, which whoever only submits should not wait for.
    from pebbleplan_storage.inputs.instances import build_instance, load_layout, unpack_layout

    def content(source: Source) -> list[Any]:
        instance = build_instance(
            source, lambda d: unpack_layout([sent[d]], d) if d in sent else load_layout(database, d)
        )
        problem = instance.problem
        arrays = problem.edges, problem.one_way, problem.starts, problem.targets
        return [instance.name, problem.root, problem.ids.values.tolist(), *map(bytes, arrays)]

    try:
        return content(old) == content(new)
    except InputError:
        return isinstance(new, Document) and old.data == new.data
