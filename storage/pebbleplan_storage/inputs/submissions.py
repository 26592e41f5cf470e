"""Accepting jobs. A submission is spooled first, and then stored whole in one transaction."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, insert, update

from pebbleplan.errors import NotFoundError, QueueFullError
from pebbleplan.model.labels import LabelKinds
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan_storage.bulk import (
    RowValues,
    driver_value,
    insert_rows,
    now,
    storable,
)
from pebbleplan_storage.catalog import batch_row, folded, lock_batch
from pebbleplan_storage.counts import Changes, enforce_queue_limit
from pebbleplan_storage.database import Database
from pebbleplan_storage.database.trips import commit_with
from pebbleplan_storage.faults import ServerError
from pebbleplan_storage.inputs.growth import find_lacking, insert_fingerprints
from pebbleplan_storage.inputs.intake import SPOOLED_COLUMNS, Submission
from pebbleplan_storage.inputs.keys import find_earlier, has_same_jobs, stored_key
from pebbleplan_storage.inputs.layouts import reserve
from pebbleplan_storage.records import NEW, STATES, Filing, NewJob
from pebbleplan_storage.tables import (
    batches,
    idempotency_keys,
    installation,
    job_names,
    jobs,
    layout_parts,
    sources,
)
from pebbleplan_storage.tasks import Ticket, add_bundles

_SHARED_COLUMNS = ("batch", "priority", "created_at", "state", "finished_at")
_JOB_COLUMNS = ("number", "id", *_SHARED_COLUMNS, *SPOOLED_COLUMNS)
_LARGE_BYTES = 16 << 20
_MANY_JOBS = 1000


class Accepted(NamedTuple):
    """The id of the job or batch, and the tasks to publish: none if it was a repeat."""

    id: str
    tickets: list[Ticket]


class _OvertakenError(Exception):
    """Another submission has added to the batch meanwhile."""


def submit(
    database: Database,
    new_jobs: Iterable[NewJob],
    *,
    as_batch: bool,
    key: str | None = None,
    filing: Filing = NEW,
) -> Accepted:
    """Store all of the jobs or none. A `key` seen before gives what it gave then.

    Adding to a batch is safe to repeat as it is, so that uses no key.
    """
    database.open()
    if filing.into is not None:
        return _add_to(database, filing.into, new_jobs, filing)
    earlier = None if key is None else find_earlier(database, key)
    if earlier and not earlier.fingerprint:
        if not has_same_jobs(database, earlier.target, new_jobs, as_batch):
            raise earlier.conflict()
        return Accepted(earlier.target, [])
    with closing(Submission(as_batch, key, filing)) as submission:
        submission.receive(new_jobs)
        if earlier is None:
            try:
                return _store(database, submission, range(submission.size))
            except (ServerError, QueueFullError):  # Perhaps since the key has just been stored.
                if key is None or (earlier := find_earlier(database, key)) is None:
                    raise
        if earlier.fingerprint != submission.fingerprint:
            raise earlier.conflict()
        return Accepted(earlier.target, [])


def _add_to(database: Database, batch: str, new_jobs: Iterable[NewJob], filing: Filing) -> Accepted:
    """What the batch lacks is worked out under no lock, and anew if it has grown by then."""
    with database.read() as connection:
        batch_row(connection, batch)
    with closing(Submission(True, None, filing)) as submission:
        submission.receive(new_jobs)
        while True:
            positions, size = find_lacking(database, batch, submission.fingerprints)
            MAX_BATCH_JOBS.enforce(size + len(positions), "The batch would have {} jobs")
            try:
                return _store(database, submission, positions, size)
            except _OvertakenError:
                continue


def _store(
    database: Database, submission: Submission, positions: Sequence[int], size: int = 0
) -> Accepted:
    """Store the jobs at these `positions`, after the `size` jobs that their batch was given."""
    id, filing = submission.id, submission.filing
    most = database.settings.max_queued_jobs
    added = sum(submission.weights[position] is not None for position in positions)
    with database.read() as connection:  # Refuse before the work of storing, if that is sure.
        enforce_queue_limit(connection, most, added, is_counted=False)
    first, moment = _reserve_numbers(database, len(positions))
    numbers = dict(zip(positions, range(first, first + len(positions)), strict=True))
    weights = [(n, w) for p, n in numbers.items() if (w := submission.weights[p]) is not None]
    changes = Changes(id if submission.as_batch else None)
    changes.move(None, "queued", added)
    changes.end(None, "failed", [n for p, n in numbers.items() if submission.weights[p] is None])
    with database.write(is_large=submission.layout_parts.size > _LARGE_BYTES) as connection:
        batch = None if filing.into is None else lock_batch(connection, id)
        if batch and batch.size != size:
            raise _OvertakenError
        priority = filing.priority or (batch.priority if batch else "normal")
        if submission.key is not None:
            claim = insert(idempotency_keys).values(key=stored_key(submission.key), target=id)
            connection.execute(claim.values(fingerprint=submission.fingerprint))
        _insert_layouts(connection, submission, positions, first)
        _insert_jobs(connection, submission, numbers, size, priority, moment)
        tickets = add_bundles(connection, weights, id if submission.as_batch else None, priority)
        if batch:
            _grow_batch(connection, submission, batch, numbers)
        elif submission.as_batch:
            connection.execute(
                insert(batches)
                .values(
                    id=id, first_job=first, last_job=first + len(numbers) - 1, created_at=moment
                )
                .values(size=len(numbers), priority=priority, started=False)
                .values(_titles(submission.name, submission.label_kinds))
                .values(dict.fromkeys(STATES, 0))
            )
        changes.apply(connection)
        enforce_queue_limit(connection, most, added, is_counted=True)
    if len(numbers) >= _MANY_JOBS:
        database.note_growth()
    return Accepted(id, tickets)


def _grow_batch(
    connection: Connection, submission: Submission, batch: Row[Any], numbers: dict[int, int]
) -> None:
    rows = [(batch.id, number, submission.fingerprints[at]) for at, number in numbers.items()]
    insert_fingerprints(connection, rows)
    had = json.loads(batch.labels or "{}")
    kinds = submission.label_kinds_with(had) if numbers else had
    connection.execute(
        update(batches)
        .where(batches.c.id == batch.id)
        .values(last_job=max(numbers.values(), default=batch.last_job))
        .values(size=batch.size + len(numbers))
        .values(_titles(storable(submission.filing.name) or batch.name, kinds))
    )


def _titles(name: str, kinds: LabelKinds) -> dict[str, str]:
    return {"name": name, "folded_name": folded(name), "labels": json.dumps(kinds)}


def _reserve_numbers(database: Database, count: int) -> tuple[int, datetime]:
    """The first of `count` new job numbers, and the time. It commits alone, so others overlap."""
    advance = update(installation).values(last_job=installation.c.last_job + count)
    with database.write() as connection:
        rows: Any = commit_with(
            connection, advance.returning(installation.c.last_job, now(connection))
        )
    last, moment = rows[0]
    return last - count + 1, moment


def _insert_layouts(
    connection: Connection, submission: Submission, positions: Sequence[int], first: int
) -> None:
    used = {digest for position in positions if (digest := submission.digests[position])}
    if not (new := reserve(connection, used, first)):
        return
    if not new <= submission.sent_layouts:
        raise NotFoundError("A layout that was left out is not stored. Send it with its jobs.")
    for block in submission.layout_parts.blocks():
        parts = [part for part in block if part[0] in new]
        insert_rows(connection, layout_parts, ("layout", "part", "data"), parts)


def _insert_jobs(
    connection: Connection,
    submission: Submission,
    numbers: dict[int, int],
    size: int,
    priority: str,
    created_at: datetime,
) -> None:
    """Those that have `numbers`, by position."""
    moment = driver_value(connection, jobs.c.created_at, created_at)
    shared = submission.id if submission.as_batch else None, priority, moment
    queued, failed = (*shared, "queued", None), (*shared, "failed", moment)
    ids, positions = _ids(submission, size, size + len(numbers)), count()
    for block in submission.jobs.blocks():
        kept = [(numbers[at], row) for row, at in zip(block, positions) if at in numbers]  # noqa: B905
        rows: list[RowValues] = [
            (number, next(ids), *(queued if row[0] is None else failed), *row)
            for number, row in kept
        ]
        insert_rows(connection, jobs, _JOB_COLUMNS, rows)
        names = [(number, folded(row[1])) for number, row in kept if row[1]]
        insert_rows(connection, job_names, ("job", "folded"), names)
    for block in submission.parts.blocks():
        parts = [(numbers[at], part, data) for at, part, data in block if at in numbers]
        insert_rows(connection, sources, ("job", "part", "data"), parts)


def _ids(submission: Submission, before: int, size: int) -> Iterator[str]:
    """Ids that ascend within a batch are appended to their index, however large it has grown."""
    if not submission.as_batch:
        return iter([submission.id])
    spell = f"j{submission.id[1:]}-{{:0{len(str(size))}}}".format
    return map(spell, range(before + 1, size + 1))
