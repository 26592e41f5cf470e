"""All the plans of a batch, still encoded. Small ones come with their jobs, many to a query."""

from collections import namedtuple
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, cast

from sqlalchemy import Row, select

from pebbleplan.model.ids import Ids
from pebbleplan.model.plan import PlanStream
from pebbleplan.model.stats import Stats
from pebbleplan.modes.table import MODES
from pebbleplan_storage.catalog import batch_row, job_of, job_row
from pebbleplan_storage.database import Database
from pebbleplan_storage.inputs.instances import load_layout
from pebbleplan_storage.records import SOLVER_STAT_NAMES, Job
from pebbleplan_storage.results import codec
from pebbleplan_storage.results.plans import chunk_rows, open_plan, pack_index
from pebbleplan_storage.tables import chunks, jobs, plans

LAYOUTS_KEPT = 16

_JOBS_PER_QUERY = 400
_SMALL_PLAN_BYTES = 64 << 10
_IS_SMALL = jobs.c.stored_bytes <= _SMALL_PLAN_BYTES
_FIRST_CHUNK = (chunks.c.job == jobs.c.number) & (chunks.c.piece == 0) & (chunks.c.position == 0)
_WITH_PLANS = (
    select(jobs, *plans.c["piece_index", "checksum", "names", "certificate"], chunks.c.data)
    .add_columns(chunks.c.checksum.label("data_checksum"))
    .outerjoin(plans, (plans.c.job == jobs.c.number) & _IS_SMALL)
    .outerjoin(chunks, _FIRST_CHUNK & _IS_SMALL)
    .where(jobs.c.checked.is_not(None))
    .where(jobs.c.mode.in_([name for name, mode in MODES.items() if mode.has_plan]))
    .order_by(jobs.c.number)
    .limit(_JOBS_PER_QUERY)
)
_PlainRow: Any = cast(Any, namedtuple)("Row", _WITH_PLANS.selected_columns.keys())
"""Its fields are read several times quicker than those of SQLAlchemy's rows."""


class EncodedPlan(NamedTuple):
    """Its parts are as `codec` makes them."""

    job: Job
    layout_ids: Ids | None
    """Those of the job's shared layout, which `names` may stand for. Jobs share this object."""
    names: bytes
    certificate: bytes | None
    chunks: Iterable[bytes]

    def decoded(self) -> PlanStream:
        shared, numbers = self.layout_ids, self.job.stats or {}
        ids, starts = codec.decode_names(self.names, None if shared is None else lambda: shared)
        stats = Stats(**{name: numbers[name] for name in SOLVER_STAT_NAMES if name in numbers})
        proof = codec.decode_arrays(self.certificate)[0] if self.certificate else None
        moves = map(codec.decode_chunk, self.chunks)
        return PlanStream(ids, starts, self.job.mode, stats, moves, proof)


def batch_plans(database: Database, batch: str, after: str | None = None) -> Iterator[EncodedPlan]:
    """In input order, from the job `after` on. No connection is held between two plans."""
    ids_of = lru_cache(LAYOUTS_KEPT)(lambda digest: load_layout(database, digest).ids)
    with database.read() as connection:
        last = 0 if after is None else job_row(connection, after).number
    own = _WITH_PLANS.where(jobs.c.batch == batch)
    while True:
        with database.read() as connection:
            if not (rows := connection.execute(own.where(jobs.c.number > last)).all()):
                batch_row(connection, batch)  # One that is unknown, or was deleted, has no end.
                return
        last = rows[-1].number
        for row in map(_PlainRow._make, rows):
            shared = ids_of(row.layout) if row.layout else None
            if _is_whole(row):
                data = [] if row.data is None else [row.data]
                yield EncodedPlan(job_of(row), shared, row.names, row.certificate, data)
            else:
                yield _opened(database, job_of(row), shared)


def _is_whole(row: Row[Any]) -> bool:
    """Whether the row holds all of a plan, and that passes its checksums."""
    stored = chunk_rows(row.number, 0, [] if row.data is None else [row.data])
    return (
        bool(row.names)
        and (row.piece_index, row.checksum) == pack_index(row.number, [(0, len(stored))])
        and all(checksum == row.data_checksum for *_, checksum, _ in stored)
    )


def _opened(database: Database, job: Job, shared: Ids | None) -> EncodedPlan:
    """The job gets the stats of this very plan, in case a retry has bettered it just now."""
    plan = open_plan(database, job.id, shared)
    return EncodedPlan(
        replace(job, stats=(job.stats or {}) | vars(plan.stats)),
        shared,
        codec.encode_names(None if plan.ids is shared else plan.ids, plan.starts),
        None if plan.separator is None else codec.encode_arrays([plan.separator]),
        map(codec.encode_chunk, plan.chunks),
    )
