"""The first schema."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)
STATES = ("queued", "running", "succeeded", "failed", "cancelled")
DURATIONS = ("0.001", "0.01", "0.1", "1", "10", "100", "1000", "inf")


def upgrade() -> None:
    _create_bookkeeping()
    _create_jobs()
    _create_work()
    _create_plans()
    if op.get_bind().dialect.name == "postgresql":
        # These are compressed already, and PostgreSQL would be slow to find that out.
        for table, column in (("chunks", "data"), ("regions", "data"), ("plans", "names")):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE sources ALTER COLUMN data SET STORAGE EXTERNAL")


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _job_keys(*more: str) -> list[sa.Column[Any]]:
    reference = sa.ForeignKey("jobs.number", ondelete="CASCADE")
    job: sa.Column[int] = sa.Column("job", NUMBER, reference, primary_key=True, autoincrement=False)
    return [job, *(sa.Column(name, sa.Integer, primary_key=True) for name in more)]


def _create_bookkeeping() -> None:
    installation = op.create_table(
        "installation",
        sa.Column("identity", sa.Text, primary_key=True),
        *_required(sa.BigInteger, "last_job"),
    )
    op.bulk_insert(installation, [{"identity": secrets.token_hex(4), "last_job": 0}])
    tallies = op.create_table(
        "tallies", sa.Column("name", sa.Text, primary_key=True), *_required(sa.BigInteger, "amount")
    )
    names = [*STATES, "moves", "microseconds", *(f"within {bound} s" for bound in DURATIONS)]
    op.bulk_insert(tallies, [{"name": name, "amount": 0} for name in names])
    op.create_table(
        "idempotency_keys",
        sa.Column("key", sa.Text, primary_key=True),
        *_required(sa.Text, "fingerprint", "target"),
        sa.UniqueConstraint("target"),
    )


def _create_jobs() -> None:
    op.create_table(
        "batches",
        sa.Column("id", sa.Text, primary_key=True),
        *_required(sa.BigInteger, "first_job", "last_job"),
        *_required(MOMENT, "created_at"),
        *_required(sa.Boolean, "started"),
        *_required(sa.Integer, *STATES),
        sa.UniqueConstraint("first_job"),
    )
    op.create_table(
        "jobs",
        sa.Column("number", NUMBER, primary_key=True, autoincrement=False),
        *_required(sa.Text, "id", "state", "mode", "source"),
        *_optional(sa.Text, "batch", "name", "error", "place", "family"),
        *_required(MOMENT, "created_at"),
        *_optional(MOMENT, "finished_at"),
        *_required(sa.Boolean, "allow_spare"),
        *_optional(sa.Double, "time_limit"),
        *_optional(sa.BigInteger, "recipe_nodes", "recipe_pebbles", "seed"),
        *_required(sa.BigInteger, "weight"),
        *_optional(sa.BigInteger, "task", "split", "progress_done", "progress_total"),
        *_optional(sa.BigInteger, "progress_lower", "progress_upper"),
        *_optional(sa.BigInteger, "nodes", "edges", "pebbles", "moves", "makespan", "sum_of_costs"),
        *_optional(sa.BigInteger, "lower_bound", "moves_upper_bound", "makespan_upper_bound"),
        *_optional(sa.BigInteger, "sum_of_costs_upper_bound"),
        *_optional(sa.Double, "mean_distance", "average_bound", "uniform_bound", "path_bound"),
        *_optional(sa.Double, "expected_moves", "seconds"),
        *_optional(sa.BigInteger, "pieces", "largest_piece", "stored_bytes"),
        *_optional(sa.Boolean, "optimal", "checked"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("jobs_by_state", "jobs", ["state", "number"])
    op.create_table("sources", *_job_keys("part"), *_required(sa.LargeBinary, "data"))


def _create_work() -> None:
    op.create_table(
        "tasks",
        sa.Column("number", NUMBER, primary_key=True),
        *_required(sa.Text, "kind"),
        *_required(sa.BigInteger, "first_job", "last_job"),
        *_optional(sa.Integer, "piece"),
        *_required(sa.Integer, "priority", "attempt", "losses"),
        *_optional(sa.Text, "owner"),
        *_optional(sa.Double, "lease_until"),
        sqlite_autoincrement=True,
    )
    op.create_index("tasks_by_job", "tasks", ["first_job"])
    op.create_index("tasks_by_owner", "tasks", ["owner"])
    op.create_table(
        "splits",
        *_job_keys(),
        *_required(sa.LargeBinary, "stats"),
        *_required(sa.Integer, "pieces_left"),
    )
    op.create_table("regions", *_job_keys("region", "part"), *_required(sa.LargeBinary, "data"))
    op.create_table(
        "pieces",
        *_job_keys("piece"),
        *_required(sa.LargeBinary, "outline"),
        *_optional(sa.LargeBinary, "report"),
        *_optional(sa.BigInteger, "progress_lower", "progress_upper"),
    )


def _create_plans() -> None:
    op.create_table(
        "plans",
        *_job_keys(),
        *_optional(sa.LargeBinary, "layout"),
        *_optional(sa.BigInteger, "checksum"),
        *_required(sa.LargeBinary, "names"),
    )
    op.create_table(
        "chunks",
        *_job_keys("piece", "position"),
        *_required(sa.BigInteger, "checksum"),
        *_required(sa.LargeBinary, "data"),
    )
