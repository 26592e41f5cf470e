"""Finding out whether a job could be stored, by storing one that nobody ever sees."""

import secrets
from datetime import UTC, datetime

from sqlalchemy import delete, insert, update

from pebbleplan_storage.database.connections import Database
from pebbleplan_storage.tables import installation, jobs, tasks


def probe(database: Database) -> None:
    """Raise the ServerError that a submission would meet. It commits, as a full disk shows then."""
    number = -1 - secrets.randbits(48)
    with database.write() as connection:
        connection.execute(update(installation).values(last_job=installation.c.last_job))
        connection.execute(
            insert(jobs)
            .values(number=number, id=str(number), state="queued", created_at=datetime.now(UTC))
            .values(mode="count", allow_spare=False, source="recipe", weight=0)
        )
        connection.execute(
            insert(tasks)
            .values(number=number, kind="bundle", first_job=number, last_job=number)
            .values(priority=0, attempts=0, losses=0)
        )
        connection.execute(delete(tasks).where(tasks.c.number == number))
        connection.execute(delete(jobs).where(jobs.c.number == number))
