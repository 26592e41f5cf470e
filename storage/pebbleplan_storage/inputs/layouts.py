"""Stored layouts: each once, under the digest of its content, for as long as a job uses it.

Whoever adds or removes a layout's jobs locks its row first, in the order of the digests. So a
deletion either sees a concurrent submission's jobs, or ends before that stores the layout anew.
"""

from collections.abc import Collection, Iterable, Iterator
from importlib import import_module
from itertools import islice

from sqlalchemy import Connection, delete, exists, select

from pebbleplan_storage.bulk import each_part
from pebbleplan_storage.database import Database
from pebbleplan_storage.tables import jobs, layout_parts, layouts

_DIGESTS_PER_QUERY = 500


def reserve(connection: Connection, digests: Collection[str], first_job: int) -> set[str]:
    """Lock the layouts of the submission that begins with `first_job`, adding rows as needed.

    Returns those that are new, whose parts the caller must insert.
    """
    new = set()
    for some in _in_order(digests):
        insert = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert
        rows = insert(layouts).values([{"digest": each, "first_job": first_job} for each in some])
        # An update that changes nothing locks a row that exists, and has it returned.
        same = {"first_job": layouts.c.first_job}
        locking = rows.on_conflict_do_update(index_elements=["digest"], set_=same)
        found = connection.execute(locking.returning(layouts.c.digest, layouts.c.first_job))
        new |= {digest for digest, first in found if first == first_job}
    return new


def free(connection: Connection, digests: Collection[str]) -> None:
    """Delete those of the layouts that no job uses any more."""
    is_used = exists().where(jobs.c.layout == layouts.c.digest)
    for some in _in_order(digests):
        own = layouts.c.digest.in_(some)
        locking = select(layouts.c.digest).where(own).order_by(layouts.c.digest)
        connection.execute(locking.with_for_update(key_share=True))
        # A statement of its own, so that it sees the jobs of whoever held the lock before.
        connection.execute(delete(layouts).where(own, ~is_used))


def stored(database: Database, digests: Collection[str]) -> list[str]:
    """Those of the layouts that are stored just now."""
    with database.read() as connection:
        queries = (
            select(layouts.c.digest).where(layouts.c.digest.in_(d)) for d in _in_order(digests)
        )
        return [digest for query in queries for digest in connection.scalars(query)]


def read_layout(database: Database, digest: str) -> Iterator[bytes]:
    with database.read() as connection:
        yield from each_part(connection, layout_parts, [layout_parts.c.layout == digest])


def _in_order(digests: Collection[str]) -> Iterable[list[str]]:
    rest = iter(sorted(digests))
    return iter(lambda: list(islice(rest, _DIGESTS_PER_QUERY)), [])
