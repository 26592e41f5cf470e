"""PEBBLEPLAN_MAX_JOB_SECONDS: the time that a job's tasks have taken, and failing it for that."""

from contextlib import suppress

from sqlalchemy import func, select, update

from pebbleplan_storage.actions import stop_jobs
from pebbleplan_storage.database import Database
from pebbleplan_storage.leases import Lease, RevokedError, fenced
from pebbleplan_storage.tables import jobs
from pebbleplan_storage.tasks import Span


def seconds_spent(database: Database, job: int) -> float:
    with database.read() as connection:
        return connection.scalar(select(jobs.c.seconds_spent).where(jobs.c.number == job)) or 0.0


def add_seconds(database: Database, job: int, seconds: float) -> None:
    total = func.coalesce(jobs.c.seconds_spent, 0) + seconds
    unfinished = update(jobs).where(jobs.c.number == job, jobs.c.state == "running")
    with database.write() as connection:
        connection.execute(unfinished.values(seconds_spent=total))


def fail(database: Database, lease: Lease, job: str | None) -> None:
    """Fail this job of a task, or its only one."""
    error = (
        "The job was stopped, as it had been solving for longer than PEBBLEPLAN_MAX_JOB_SECONDS, "
        f"which is {database.settings.max_job_seconds:g}. Raise the setting and retry it, "
        "or give a search a time limit."
    )
    which = jobs.c.id == job if job else jobs.c.number == lease.span.first
    with suppress(RevokedError), fenced(database, lease) as connection:
        if row := connection.execute(select(jobs.c.number).where(which)).first():
            stop_jobs(connection, Span(row.number, row.number), lease.batch, "failed", error)
