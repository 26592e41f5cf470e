"""Lengths and certificates."""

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
