"""A job's source as columns and parts, and back."""

from typing import Any

from sqlalchemy import Connection, Row

from pebbleplan.errors import DamagedError
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.bulk import read_parts, storable
from pebbleplan_storage.records import Document, NewJob, Placement, Rejected, Source
from pebbleplan_storage.tables import sources

SOURCE_COLUMNS = ("source", "place", "layout", "family", "recipe_nodes", "recipe_pebbles", "seed")

_BYTES_PER_NODE = 12
_BYTES_PER_SHARED_NODE = 2


def source_values(source: Source) -> tuple[Any, ...]:
    """The values of SOURCE_COLUMNS."""
    if isinstance(source, Document):
        return source.kind, storable(source.place), None, None, None, None, None
    if isinstance(source, Placement):
        return "placement", storable(source.place), source.digest, None, None, None, None
    if isinstance(source, Recipe):
        return "recipe", None, None, source.family, source.nodes, source.pebbles, source.seed
    return "rejected", None, None, None, None, None, None


def source_bytes(source: Source) -> bytes | None:
    """What the `sources` table holds. A rejection is kept, for a retry to fail with again."""
    if isinstance(source, Rejected):
        return source.error.encode(errors="backslashreplace")
    if isinstance(source, Placement):
        return source.pebbles
    return source.data if isinstance(source, Document) else None


def weight_of(job: NewJob) -> int:
    """A guess at the work in a job, in bytes of input, by which bundles are filled."""
    source = job.source
    if isinstance(source, Rejected):
        return 0
    if isinstance(source, Placement):
        size = source.nodes * _BYTES_PER_SHARED_NODE + len(source.pebbles)
    else:
        size = source.nodes * _BYTES_PER_NODE if isinstance(source, Recipe) else len(source.data)
    return size * job.options.method.effort


def recipe_of(job: Row[Any]) -> Recipe | None:
    if job.source != "recipe":
        return None
    return Recipe(job.family, job.recipe_nodes, job.recipe_pebbles, job.seed)


def read_source(connection: Connection, job: Row[Any], data: bytes | None = None) -> Source:
    """The source of a row of `jobs`. Pass `data` if it has been fetched already."""
    if recipe := recipe_of(job):
        return recipe
    if data is None:
        data = read_parts(connection, sources, [sources.c.job == job.number])
    if data is None:
        raise DamagedError(f"Job {job.id}: its stored instance is incomplete. Submit it again.")
    if job.source == "rejected":
        return Rejected(data.decode())
    if job.source == "placement":
        return Placement(job.layout, 0, data, job.place)
    return Document(data, job.source, job.place)
