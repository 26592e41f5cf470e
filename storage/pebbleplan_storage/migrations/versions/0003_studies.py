"""Objectives, studies, and tasks that no earlier version can take."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _begin_split_jobs_again()
    _shut_out_earlier_workers()
    _add_objectives()


def _begin_split_jobs_again() -> None:
    """A job between its split and its merge is split anew, as pieces have another form now.

    One whose split was still under way has its bundle, whose next attempt discards the rest.
    """
    op.execute("DELETE FROM tasks WHERE kind <> 'bundle'")
    for table in ("chunks", "plans", "pieces", "regions"):
        op.execute(f"DELETE FROM {table} WHERE job IN (SELECT job FROM splits)")
    op.execute(
        "INSERT INTO tasks (kind, first_job, last_job, priority, attempt, losses) "
        "SELECT 'bundle', job, job, 0, 0, 0 FROM splits JOIN jobs ON number = job "
        "WHERE split IS NOT NULL ORDER BY job"
    )
    op.execute(
        "UPDATE jobs SET split = NULL, progress_done = 0, progress_lower = NULL, "
        "progress_upper = NULL WHERE number IN (SELECT job FROM splits)"
    )
    op.execute("DELETE FROM splits")


def _shut_out_earlier_workers() -> None:
    """They look at the version only as they start, but each claim and write names this column."""
    op.execute("ALTER TABLE tasks RENAME COLUMN attempt TO attempts")
    op.execute("UPDATE tasks SET owner = NULL, lease_until = NULL WHERE owner IS NOT NULL")


def _add_objectives() -> None:
    """A bound on the length was not stored, so it is known only where the plan met it."""
    op.add_column("jobs", sa.Column("objective", sa.Text))
    op.add_column("jobs", sa.Column("objective_bound", sa.Double))
    op.execute(
        "UPDATE jobs SET objective = CASE WHEN by_length THEN 'length' "
        "WHEN mode = 'min-makespan' THEN 'makespan' "
        "WHEN mode = 'min-sum-of-costs' THEN 'sum_of_costs' ELSE 'moves' END, "
        "objective_bound = CASE WHEN NOT by_length THEN lower_bound WHEN optimal THEN length END"
    )
