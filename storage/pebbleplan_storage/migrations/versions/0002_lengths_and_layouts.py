"""Lengths, certificates, shared layouts, and splits that hand their pieces out as they go."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "jobs", sa.Column("by_length", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("jobs", sa.Column("length", sa.Double))
    op.add_column("plans", sa.Column("certificate", sa.LargeBinary))
    op.add_column("jobs", sa.Column("seconds_spent", sa.Double))
    op.drop_index("tasks_by_owner", "tasks")
    op.create_index("tasks_by_owner", "tasks", ["owner", "priority", "number"])
    op.execute("ALTER TABLE plans RENAME COLUMN layout TO piece_index")
    op.execute("ALTER TABLE pieces RENAME COLUMN report TO receipt")
    _add_layouts()
    _begin_split_jobs_again()
    # These digests covered an encoding that has changed. A repeat is compared with its jobs now.
    op.execute("UPDATE idempotency_keys SET fingerprint = ''")


def _add_layouts() -> None:
    op.create_table(
        "layouts",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("first_job", sa.BigInteger, nullable=False),
    )
    owner = sa.ForeignKey("layouts.digest", ondelete="CASCADE")
    op.create_table(
        "layout_parts",
        sa.Column("layout", sa.Text, owner, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE layout_parts ALTER COLUMN data SET STORAGE EXTERNAL")
    op.add_column("jobs", sa.Column("layout", sa.Text))
    is_set = sa.text("layout IS NOT NULL")
    op.create_index(
        "jobs_by_layout", "jobs", ["layout"], sqlite_where=is_set, postgresql_where=is_set
    )


def _begin_split_jobs_again() -> None:
    """A job between its split and its merge is split anew from its source.

    Its regions have another form now, and a search's pieces were stored without certificates.
    """
    op.execute("DELETE FROM tasks WHERE kind <> 'bundle'")
    for table in ("chunks", "plans", "pieces", "regions"):
        op.execute(f"DELETE FROM {table} WHERE job IN (SELECT job FROM splits)")
    op.execute(
        "INSERT INTO tasks (kind, first_job, last_job, priority, attempt, losses) "
        "SELECT 'bundle', job, job, 0, 0, 0 FROM splits ORDER BY job"
    )
    op.execute(
        "UPDATE jobs SET split = NULL, progress_done = 0, progress_lower = NULL, "
        "progress_upper = NULL WHERE number IN (SELECT job FROM splits)"
    )
    op.execute("DELETE FROM splits")
