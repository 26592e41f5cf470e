"""Objectives, studies, and tasks that no earlier version can take."""

import re
import unicodedata

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _begin_split_jobs_again()
    _shut_out_earlier_versions()
    _add_objectives()
    _add_studies()
    _add_search_by_name()
    _add_priorities()
    _add_retries_for_proof()
    _add_feed()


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


def _shut_out_earlier_versions() -> None:
    """They look at the version only as they start, but each of their writes names one of these.

    A service's cancel would leave the feed short, and its deletion of a batch that has grown would
    take the jobs of others along.
    """
    op.execute("ALTER TABLE tasks RENAME COLUMN attempt TO attempts")
    op.execute("ALTER TABLE tallies RENAME COLUMN amount TO total")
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


def _add_studies() -> None:
    """An earlier batch is named after its first job."""
    for name in ("labels", "layout_name", "notices", "version"):
        op.add_column("jobs", sa.Column(name, sa.Text))
    for name in ("name", "folded_name", "labels"):
        op.add_column("batches", sa.Column(name, sa.Text))
    for table in ("jobs", "batches"):
        priority = sa.Column("priority", sa.Text, nullable=False, server_default="normal")
        op.add_column(table, priority)
    op.add_column("batches", sa.Column("size", sa.BigInteger, nullable=False, server_default="0"))
    op.execute(
        "UPDATE batches SET size = last_job - first_job + 1, name = coalesce("
        "(SELECT coalesce(family, jobs.name) FROM jobs WHERE number = first_job), 'unnamed')"
    )
    op.create_index("jobs_by_batch", "jobs", ["batch", "number"])
    owner = sa.ForeignKey("batches.id", ondelete="CASCADE")
    op.create_table(
        "fingerprints",
        sa.Column("batch", sa.Text, owner, primary_key=True),
        sa.Column("job", sa.BigInteger, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
    )
    op.create_index("fingerprints_by_digest", "fingerprints", ["batch", "digest"])


def _add_search_by_name() -> None:
    """A worker may yet find another name in an unsolved record, so that gets none here."""
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    owner = sa.ForeignKey("jobs.number", ondelete="CASCADE")
    op.create_table(
        "job_names",
        sa.Column("job", number, owner, primary_key=True, autoincrement=False),
        sa.Column("folded", sa.Text),
    )
    is_open = "state <> 'succeeded' AND source IN ('json', 'msgpack', 'placement')"
    op.execute(
        f"INSERT INTO job_names SELECT number, CASE WHEN NOT ({is_open}) THEN lower(name) END "
        f"FROM jobs WHERE name IS NOT NULL OR ({is_open})"
    )
    op.execute("UPDATE batches SET folded_name = lower(name)")
    # SQL knows the cases of ASCII only.
    connection = op.get_bind()
    is_sqlite = connection.dialect.name == "sqlite"
    size = "length(CAST({0} AS BLOB))" if is_sqlite else "octet_length({0})"
    for table, key, column in ("job_names", "job", "folded"), ("batches", "id", "folded_name"):
        is_wide = f"{size.format(column)} > length({column})"
        query = f"SELECT {key}, {column} FROM {table} WHERE {is_wide}"
        if rows := [
            {"key": row[0], "folded": _folded(row[1])} for row in connection.execute(sa.text(query))
        ]:
            change = f"UPDATE {table} SET {column} = :folded WHERE {key} = :key"
            connection.execute(sa.text(change), rows)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", re.sub("\u0131|i\u0307", "i", name.casefold()))


def _add_priorities() -> None:
    """The tasks that there are move into the middle one of three bands."""
    op.add_column("tasks", sa.Column("batch", sa.Text))
    op.execute(
        "UPDATE tasks SET priority = priority + 10, "
        "batch = (SELECT max(batch) FROM jobs WHERE jobs.number BETWEEN first_job AND last_job)"
    )


def _add_retries_for_proof() -> None:
    op.add_column("jobs", sa.Column("next_time_limit", sa.Double))
    op.add_column("jobs", sa.Column("replacements", sa.Integer, nullable=False, server_default="0"))


def _add_feed() -> None:
    """It begins with the jobs that have ended already."""
    op.add_column(
        "batches", sa.Column("endings", sa.BigInteger, nullable=False, server_default="0")
    )
    op.create_table(
        "endings",
        sa.Column("batch", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("job", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sqlite_with_rowid=False,
    )
    op.execute(
        "INSERT INTO endings SELECT batch, "
        "row_number() OVER (PARTITION BY batch ORDER BY finished_at, number), "
        "number, state, error, finished_at FROM jobs "
        "WHERE batch IS NOT NULL AND state NOT IN ('queued', 'running')"
    )
    op.execute("UPDATE batches SET endings = (SELECT count(*) FROM endings WHERE batch = id)")
