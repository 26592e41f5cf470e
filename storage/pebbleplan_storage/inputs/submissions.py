"""Accepting jobs. A submission is spooled first, and then stored whole in one transaction."""

import hashlib
import secrets
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from typing import NamedTuple

import msgpack
from sqlalchemy import Connection, insert, update

from pebbleplan.errors import InputError, LimitError, NotFoundError, QueueFullError
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.modes.options import OPTION_NAMES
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
from pebbleplan_storage.inputs.keys import find_earlier, has_same_jobs, stored_key
from pebbleplan_storage.inputs.layouts import reserve
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, source_bytes, source_values, weight_of
from pebbleplan_storage.inputs.spool import Spool
from pebbleplan_storage.records import STATES, NewJob, Placement, Rejected
from pebbleplan_storage.tables import (
    batches,
    idempotency_keys,
    installation,
    jobs,
    layout_parts,
    sources,
)
from pebbleplan_storage.tasks import Ticket, add_bundles

_SPOOLED_COLUMNS = ("error", "name", *OPTION_NAMES, "weight", *SOURCE_COLUMNS, "objective")
_LARGE_BYTES = 16 << 20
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
    earlier = None if key is None else find_earlier(database, key)
    if earlier and not earlier.fingerprint:
        if not has_same_jobs(database, earlier.target, new_jobs, as_batch):
            raise earlier.conflict()
        return Accepted(earlier.target, [])
    with closing(_Submission(as_batch, key)) as submission:
        submission.receive(new_jobs)
        if earlier is None:
            try:
                return _store(database, submission)
            except (ServerError, QueueFullError):  # Perhaps since the key has just been stored.
                if key is None or (earlier := find_earlier(database, key)) is None:
                    raise
        if earlier.fingerprint != submission.fingerprint:
            raise earlier.conflict()
        return Accepted(earlier.target, [])


class _Submission:
    """The rows of a submission, with jobs counted from 0."""

    def __init__(self, as_batch: bool, key: str | None) -> None:
        self.as_batch, self.key = as_batch, key
        self.id = ("b" if as_batch else "j") + secrets.token_hex(6)
        self.jobs, self.parts, self.layout_parts = Spool(), Spool(), Spool()
        self.size = 0
        self.weights: list[tuple[int, int]] = []
        self.layouts: dict[str, bool] = {}
        """By digest, whether the layout came too."""
        self._content = hashlib.sha256(self.id[0].encode())

    @property
    def fingerprint(self) -> str:
        """Of a submission with a key. It is the same whether its layouts came or not."""
        return self._content.hexdigest()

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
        self.layout_parts.close()

    def _add(self, job: NewJob) -> None:
        if (length := len(job.name or "")) > MOST_CHARACTERS:
            raise LimitError(
                f"The name of instance {self.size + 1:,} has {length:,} characters. "
                f"Shorten it to {MOST_CHARACTERS:,} or fewer."
            )
        source, options, weight = job.source, job.options, weight_of(job)
        error = storable(source.error) if isinstance(source, Rejected) else None
        values = options.plain_values()
        row = (error, storable(job.name), *values, weight, *source_values(source))
        self.jobs.add([(*row, options.objective.name)], len(error or "") + len(job.name or ""))
        if (data := source_bytes(source)) is not None:
            self.parts.add(((self.size, *part) for part in cut_into_parts(data)), len(data))
        if isinstance(source, Placement) and not self.layouts.setdefault(source.digest, False):
            self._add_layout(source)
        if self.key is not None:
            self._content.update(msgpack.packb([row, len(data or b"")]))
            self._content.update(data or b"")
        if error is None:
            self.weights.append((self.size, weight))
        self.size += 1

    def _add_layout(self, source: Placement) -> None:
        if source.layout is not None:
            parts = ((source.digest, *part) for part in cut_into_parts(source.layout))
            self.layout_parts.add(parts, len(source.layout))
            self.layouts[source.digest] = True


def _store(database: Database, submission: _Submission) -> Accepted:
    id, as_batch = submission.id, submission.as_batch
    most, added = database.settings.max_queued_jobs, len(submission.weights)
    with database.read() as connection:  # Refuse before the work of storing, if that is sure.
        enforce_queue_limit(connection, most, added, is_counted=False)
    first = _reserve_numbers(database, submission.size)
    weights = [(first + position, weight) for position, weight in submission.weights]
    now = datetime.now(UTC)
    changes = Changes(id if as_batch else None)
    changes.move(None, "queued", len(weights))
    changes.move(None, "failed", submission.size - len(weights))
    with database.write(is_large=submission.layout_parts.size > _LARGE_BYTES) as connection:
        if submission.key is not None:
            claim = insert(idempotency_keys).values(key=stored_key(submission.key), target=id)
            connection.execute(claim.values(fingerprint=submission.fingerprint))
        _insert_layouts(connection, submission, first)
        if as_batch:
            connection.execute(
                insert(batches)
                .values(id=id, first_job=first, last_job=first + submission.size - 1)
                .values(created_at=now, started=False, **dict.fromkeys(STATES, 0))
            )
        _insert_jobs(connection, submission, first, now)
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


def _insert_layouts(connection: Connection, submission: _Submission, first: int) -> None:
    if not (new := reserve(connection, submission.layouts, first)):
        return
    if not all(submission.layouts[digest] for digest in new):
        raise NotFoundError("A layout that was left out is not stored. Send it with its jobs.")
    for block in submission.layout_parts.blocks():
        parts = [part for part in block if part[0] in new]
        insert_rows(connection, layout_parts, ("layout", "part", "data"), parts)


def _insert_jobs(
    connection: Connection, submission: _Submission, first: int, now: datetime
) -> None:
    id, as_batch = submission.id, submission.as_batch
    moment = driver_value(connection, jobs.c.created_at, now)
    queued, failed = ("queued", moment, None), ("failed", moment, moment)
    # Ids that ascend within a batch are appended to their index, however large it has grown.
    width = len(str(submission.size))
    position = 0
    for block in submission.jobs.blocks():
        rows = []
        for row in block:
            names = (f"j{id[1:]}-{position + 1:0{width}}", id) if as_batch else (id, None)
            state = queued if row[0] is None else failed
            rows.append((first + position, *names, *state, *row))
            position += 1
        insert_rows(connection, jobs, _JOB_COLUMNS, rows)
    for block in submission.parts.blocks():
        parts = [(first + position, part, data) for position, part, data in block]
        insert_rows(connection, sources, ("job", "part", "data"), parts)
