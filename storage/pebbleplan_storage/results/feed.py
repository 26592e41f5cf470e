"""A batch's jobs in the order in which they ended, each once for every time that it did.

Endings are numbered under the lock on their batch's row, which is held until the commit. So they
appear in the order of their numbers, and a reader who goes by the last one seen misses none.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sqlalchemy import Row, select

from pebbleplan.errors import InputError
from pebbleplan_storage.bulk import among
from pebbleplan_storage.catalog import batch_row, job_of
from pebbleplan_storage.database import Database
from pebbleplan_storage.records import Endings, Job
from pebbleplan_storage.tables import batches, endings, jobs

_OF_THE_ENDING = [column.label(f"ending_{column.name}") for column in endings.c]


def read_endings(database: Database, batch: str, cursor: str | None, limit: int) -> Endings:
    """Those that follow the `cursor`, which is the number of the last one that was read."""
    with database.read() as connection:
        counts = batch_row(connection, batch)
        seen, rows = _parse_cursor(cursor or "0", counts), []
        if seen < counts.endings:
            query = (
                select(jobs, *_OF_THE_ENDING)
                .join_from(endings, jobs, jobs.c.number == endings.c.job)
                .where(endings.c.batch == batch)
                .where(endings.c.position.between(seen + 1, counts.endings))
            )
            rows = [*connection.execute(query.order_by(endings.c.position).limit(limit))]
    seen = rows[-1].ending_position if len(rows) == limit else counts.endings
    is_complete = seen == counts.endings and not counts.queued + counts.running
    cursors = [str(row.ending_position) for row in rows]
    return Endings(list(map(_as_it_ended, rows)), cursors, str(seen), is_complete)


def feed_lengths(database: Database, ids: Collection[str]) -> dict[str, int]:
    """How many endings each batch has had, if it is still under way."""
    query = select(batches.c.id, batches.c.endings).where(batches.c.queued + batches.c.running > 0)
    with database.read() as connection:
        return dict(connection.execute(query.where(among(connection, batches.c.id, ids))).all())


def _parse_cursor(cursor: str, batch: Row[Any]) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", cursor) or int(cursor) > batch.endings:
        raise InputError(
            f"{cursor!r} is not a cursor of batch {batch.id}. "
            "Pass the next_cursor of the page before, or none to begin at the start."
        )
    return int(cursor)


def _as_it_ended(row: Row[Any]) -> Job:
    """The job may have been retried since."""
    job, state = job_of(row), row.ending_state
    if (job.state, job.finished_at) == (state, row.ending_finished_at):
        return job
    then = replace(job, state=state, error=row.ending_error, finished_at=row.ending_finished_at)
    return then if state == "succeeded" else replace(then, stats=None)
