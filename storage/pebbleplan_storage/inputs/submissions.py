"""Accepting jobs. A submission is spooled first, and then stored whole in one transaction."""

import hashlib
import secrets
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection, insert, select, update

from pebbleplan.errors import ConflictError, InputError, LimitError, QueueFullError
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.modes.options import OPTION_NAMES, Options
from pebbleplan_storage.bulk import (
    MOST_CHARACTERS,
    cut_into_parts,
    driver_value,
    insert_rows,
    storable,
)
from pebbleplan_storage.counts import Changes, enforce_queue_limit
from pebbleplan_storage.database import Database
from pebbleplan_storage.faults import ServerError
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, source_bytes, source_values, weight_of
from pebbleplan_storage.inputs.spool import Spool
from pebbleplan_storage.records import STATES, NewJob, Rejected
from pebbleplan_storage.tables import batches, idempotency_keys, installation, jobs, sources
from pebbleplan_storage.tasks import Ticket, add_bundles

# Stored idempotency keys hold a digest of such rows. So the options after the first three come
# last, and are left off while they have their defaults.
_SPOOLED_COLUMNS = (
    "error",
    "name",
    *OPTION_NAMES[:3],
    "weight",
    *SOURCE_COLUMNS,
    *OPTION_NAMES[3:],
)
_LATER_DEFAULTS = Options().plain_values()[3:]
_JOB_COLUMNS = ("number", "id", "batch", "state", "created_at", "finished_at", *_SPOOLED_COLUMNS)


class Accepted(NamedTuple):
    """The id of the job or batch, and the tasks to publish: none if it was a repeat."""

    id: str
    tickets: list[Ticket]


def submit(
    database: Database, new_jobs: Iterable[NewJob], *, as_batch: bool, key: str | None = None
) -> Accepted:
    """Store all of the jobs or none. A `key` seen before gives what it gave then."""
    database.open()
    with closing(_Upload()) as upload:
        upload.receive(new_jobs)
        id = ("b" if as_batch else "j") + secrets.token_hex(6)
        if key is None:
            return _store(database, upload, id, as_batch, None)
        digest = hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()
        claim = _KeyClaim(digest, f"{id[0]}{upload.jobs.digest()}{upload.parts.digest()}")
        if earlier := _find_earlier(database, claim):
            return earlier
        try:
            return _store(database, upload, id, as_batch, claim)
        except (ServerError, QueueFullError):  # Perhaps since the same key has just been stored.
            if winner := _find_earlier(database, claim):
                return winner
            raise


class _KeyClaim(NamedTuple):
    key: str
    fingerprint: str


class _Upload:
    """The rows of a submission, with jobs counted from 0."""

    def __init__(self) -> None:
        self.jobs, self.parts = Spool(), Spool()
        self.size = 0
        self.weights: list[tuple[int, int]] = []

    def receive(self, new_jobs: Iterable[NewJob]) -> None:
        most = MAX_BATCH_JOBS.value
        for job in new_jobs:
            if self.size == most:
                MAX_BATCH_JOBS.enforce(most + 1, "The batch has at least {} jobs")
            self._add(job)
        if not self.size:
            raise InputError("The batch is empty. Give at least one instance.")

    def close(self) -> None:
        self.jobs.close()
        self.parts.close()

    def _add(self, job: NewJob) -> None:
        if (length := len(job.name or "")) > MOST_CHARACTERS:
            raise LimitError(
                f"The name of instance {self.size + 1:,} has {length:,} characters. "
                f"Shorten it to {MOST_CHARACTERS:,} or fewer."
            )
        source, options, weight = job.source, job.options, weight_of(job)
        error = storable(source.error) if isinstance(source, Rejected) else None
        values = options.plain_values()
        later = () if values[3:] == _LATER_DEFAULTS else values[3:]
        row = (error, storable(job.name), *values[:3], weight, *source_values(source), *later)
        self.jobs.add(row, len(error or "") + len(job.name or ""))
        if (data := source_bytes(source)) is not None:
            for part, content in cut_into_parts(data):
                self.parts.add((self.size, part, content), len(content))
        if error is None:
            self.weights.append((self.size, weight))
        self.size += 1


def _find_earlier(database: Database, claim: _KeyClaim) -> Accepted | None:
    with database.read() as connection:
        query = select(idempotency_keys).where(idempotency_keys.c.key == claim.key)
        earlier = connection.execute(query).first()
    if earlier is None:
        return None
    if earlier.fingerprint != claim.fingerprint:
        raise ConflictError(
            f"This idempotency key made {earlier.target}, from another body or other options. "
            "Use a new key for a new submission."
        )
    return Accepted(earlier.target, [])


def _store(
    database: Database, upload: _Upload, id: str, as_batch: bool, claim: _KeyClaim | None
) -> Accepted:
    most, added = database.settings.max_queued_jobs, len(upload.weights)
    with database.read() as connection:  # Refuse before the work of storing, if that is sure.
        enforce_queue_limit(connection, most, added, is_counted=False)
    first = _reserve_numbers(database, upload.size)
    weights = [(first + position, weight) for position, weight in upload.weights]
    now = datetime.now(UTC)
    changes = Changes(id if as_batch else None)
    changes.move(None, "queued", len(weights))
    changes.move(None, "failed", upload.size - len(weights))
    with database.write() as connection:
        if claim:
            connection.execute(insert(idempotency_keys).values(**claim._asdict(), target=id))
        if as_batch:
            connection.execute(
                insert(batches)
                .values(id=id, first_job=first, last_job=first + upload.size - 1)
                .values(created_at=now, started=False, **dict.fromkeys(STATES, 0))
            )
        _insert_jobs(connection, upload, id, as_batch, first, now)
        tickets = add_bundles(connection, weights)
        changes.apply(connection)
        enforce_queue_limit(connection, most, added, is_counted=True)
    return Accepted(id, tickets)


def _reserve_numbers(database: Database, count: int) -> int:
    """The first of `count` new job numbers. It commits alone, so submissions can overlap."""
    with database.write() as connection:
        advance = update(installation).values(last_job=installation.c.last_job + count)
        last: int = connection.execute(advance.returning(installation.c.last_job)).scalar_one()
    return last - count + 1


def _insert_jobs(
    connection: Connection, upload: _Upload, id: str, as_batch: bool, first: int, now: datetime
) -> None:
    moment = driver_value(connection, jobs.c.created_at, now)
    queued, failed = ("queued", moment, None), ("failed", moment, moment)
    # Ids that ascend within a batch are appended to their index, however large it has grown.
    width = len(str(upload.size))
    position = 0
    for block in upload.jobs.blocks():
        rows = []
        for row in block:
            names = (f"j{id[1:]}-{position + 1:0{width}}", id) if as_batch else (id, None)
            later = _LATER_DEFAULTS if len(row) < len(_SPOOLED_COLUMNS) else ()
            state = queued if row[0] is None else failed
            rows.append((first + position, *names, *state, *row, *later))
            position += 1
        insert_rows(connection, jobs, _JOB_COLUMNS, rows)
    for block in upload.parts.blocks():
        parts = [(first + position, part, data) for position, part, data in block]
        insert_rows(connection, sources, ("job", "part", "data"), parts)
