"""The schema. A change here needs a migration, and a test compares the two."""

import math
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    cast,
    false,
    text,
)

from pebbleplan_storage.records import STATES

metadata = MetaData()

# SQLite makes a key the row's address only if its type is spelled INTEGER, which has 64 bits there.
Number = BigInteger().with_variant(Integer(), "sqlite")

_HAS_LAYOUT = text("layout IS NOT NULL")


class Moment(TypeDecorator[datetime]):
    """A time in UTC, even from SQLite, which stores no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class Blob(TypeDecorator[bytes]):
    """Read as bytes even if damage has left text there, which SQLite allows."""

    impl = LargeBinary
    cache_ok = True

    def column_expression(self, column: ColumnElement[bytes]) -> ColumnElement[bytes]:
        return cast(column, LargeBinary)


def _job_key() -> Column[Any]:
    reference = ForeignKey("jobs.number", ondelete="CASCADE")
    return Column("job", Number, reference, primary_key=True, autoincrement=False)


# One row. `identity` names this database's queue, so that databases can share a broker.
installation = Table(
    "installation",
    metadata,
    Column("identity", Text, primary_key=True),
    Column("last_job", BigInteger, nullable=False),
)

DURATION_BOUNDS = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, math.inf)
DURATION_NAMES = tuple(f"within {bound:g} s" for bound in DURATION_BOUNDS)
TALLY_NAMES = (*STATES, "moves", "microseconds", *DURATION_NAMES)

# Running sums, so that status and metrics never count rows.
tallies = Table(
    "tallies",
    metadata,
    Column("name", Text, primary_key=True),
    Column("total", BigInteger, nullable=False),
)

# A batch's jobs are numbered in input order. If it has grown, other jobs lie among them.
batches = Table(
    "batches",
    metadata,
    Column("id", Text, primary_key=True),
    Column("first_job", BigInteger, nullable=False, unique=True),
    Column("last_job", BigInteger, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("started", Boolean, nullable=False),
    *(Column(state, Integer, nullable=False) for state in STATES),
    Column("endings", BigInteger, nullable=False, server_default="0"),
    Column("name", Text),
    Column("folded_name", Text),
    Column("labels", Text),  # JSON: the type of each label that its jobs have.
    Column("priority", Text, nullable=False, server_default="normal"),
    Column("size", BigInteger, nullable=False, server_default="0"),  # Deleted jobs count too.
)

# What tells the jobs of a batch apart, once something has been added to it.
fingerprints = Table(
    "fingerprints",
    metadata,
    Column("batch", Text, ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True),
    Column("job", BigInteger, primary_key=True),
    Column("digest", Text, nullable=False),
    Index("fingerprints_by_digest", "batch", "digest"),
)

# A layout's row is what is locked. `first_job` tells a submission whether it made that row.
layouts = Table(
    "layouts",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("first_job", BigInteger, nullable=False),
)

layout_parts = Table(
    "layout_parts",
    metadata,
    Column("layout", Text, ForeignKey("layouts.digest", ondelete="CASCADE"), primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("data", Blob, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", Number, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False, unique=True),
    Column("batch", Text),
    Column("name", Text),
    Column("state", Text, nullable=False),
    Column("error", Text),
    Column("created_at", Moment, nullable=False),
    Column("finished_at", Moment),
    Column("priority", Text, nullable=False, server_default="normal"),
    Column("labels", Text),  # JSON, like the notices.
    Column("notices", Text),
    Column("layout_name", Text),
    # What to solve. `source` is json, msgpack, placement, recipe or rejected.
    Column("mode", Text, nullable=False),
    Column("allow_spare", Boolean, nullable=False),
    Column("time_limit", Double),
    Column("by_length", Boolean, nullable=False, server_default=false()),
    Column("objective", Text),
    Column("source", Text, nullable=False),
    Column("place", Text),
    Column("layout", Text),
    Column("family", Text),
    Column("recipe_nodes", BigInteger),
    Column("recipe_pebbles", BigInteger),
    Column("seed", BigInteger),
    Column("weight", BigInteger, nullable=False),
    Column("next_time_limit", Double),  # Of a retry. It becomes `time_limit` if that does better.
    # How far it is: `task` is the bundle that holds the job, and `split` the one that split it.
    Column("task", BigInteger),
    Column("split", BigInteger),
    Column("progress_done", BigInteger),
    Column("progress_total", BigInteger),
    Column("progress_lower", BigInteger),
    Column("progress_upper", BigInteger),
    Column("seconds_spent", Double),  # By its finished tasks, if there is a limit on that.
    # Its stats, once it has succeeded.
    Column("nodes", BigInteger),
    Column("edges", BigInteger),
    Column("pebbles", BigInteger),
    Column("moves", BigInteger),
    Column("makespan", BigInteger),
    Column("sum_of_costs", BigInteger),
    Column("lower_bound", BigInteger),
    Column("objective_bound", Double),
    Column("optimal", Boolean),
    Column("moves_upper_bound", BigInteger),
    Column("makespan_upper_bound", BigInteger),
    Column("sum_of_costs_upper_bound", BigInteger),
    Column("mean_distance", Double),
    Column("average_bound", Double),
    Column("uniform_bound", Double),
    Column("path_bound", Double),
    Column("expected_moves", Double),
    Column("seconds", Double),
    Column("length", Double),
    Column("pieces", BigInteger),
    Column("largest_piece", BigInteger),
    Column("stored_bytes", BigInteger),
    Column("checked", Boolean),
    Column("replacements", Integer, nullable=False, server_default="0"),  # By better results.
    Column("version", Text),
    Index("jobs_by_batch", "batch", "number"),
    Index("jobs_by_state", "state", "number"),
    Index("jobs_by_layout", "layout", sqlite_where=_HAS_LAYOUT, postgresql_where=_HAS_LAYOUT),
)

# The names in one letter case, apart from the wide and busy rows, so that a search is a short scan.
# Null for a job of an earlier version whose worker had yet to read its name.
job_names = Table("job_names", metadata, _job_key(), Column("folded", Text))

HAS_RESULT = jobs.c.checked.is_not(None)
"""The job has succeeded, or it had and is being retried for a proof."""

# A batch's feed. It has no foreign keys, which would be checked while the batch's row is locked.
endings = Table(
    "endings",
    metadata,
    Column("batch", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("job", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("error", Text),
    Column("finished_at", Moment),
    sqlite_with_rowid=False,
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("target", Text, nullable=False, unique=True),
)

# A submitted record or the pebbles of a placement, in parts, as a value is capped near 1 GB.
sources = Table(
    "sources",
    metadata,
    _job_key(),
    Column("part", Integer, primary_key=True),
    Column("data", Blob, nullable=False),
)

# Unfinished work: due while it has no owner, and deleted when it is done.
tasks = Table(
    "tasks",
    metadata,
    Column("number", Number, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("first_job", BigInteger, nullable=False),
    Column("last_job", BigInteger, nullable=False),
    Column("batch", Text),
    Column("piece", Integer),
    Column("priority", Integer, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("losses", Integer, nullable=False),
    Column("owner", Text),
    Column("lease_until", Double),
    Index("tasks_by_job", "first_job"),
    Index("tasks_by_owner", "owner", "priority", "number"),
    sqlite_autoincrement=True,
)

# `splits`, `regions` and `pieces` hold a large job between its split and its merge.
splits = Table(
    "splits",
    metadata,
    _job_key(),
    Column("stats", Blob, nullable=False),
    Column("pieces_left", Integer, nullable=False),
)

regions = Table(
    "regions",
    metadata,
    _job_key(),
    Column("region", Integer, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("data", Blob, nullable=False),
)

pieces = Table(
    "pieces",
    metadata,
    _job_key(),
    Column("piece", Integer, primary_key=True),
    Column("outline", Blob, nullable=False),
    Column("receipt", Blob),
    Column("progress_lower", BigInteger),
    Column("progress_upper", BigInteger),
)

# `names` holds the user's ids and the starts, or is empty if the chunks of piece −1 do.
# `piece_index` says which chunks make the plan.
plans = Table(
    "plans",
    metadata,
    _job_key(),
    Column("piece_index", Blob),
    Column("checksum", BigInteger),
    Column("names", Blob, nullable=False),
    Column("certificate", Blob),
)

chunks = Table(
    "chunks",
    metadata,
    _job_key(),
    Column("piece", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("checksum", BigInteger, nullable=False),
    Column("data", Blob, nullable=False),
)
