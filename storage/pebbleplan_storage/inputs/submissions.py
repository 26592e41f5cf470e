"""Accepting jobs. A submission is spooled first, and then stored whole in one transaction."""

import hashlib
import json
import secrets
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

import msgpack
from sqlalchemy import Connection, Row, insert, update

from pebbleplan.errors import InputError, LimitError, NotFoundError, QueueFullError
from pebbleplan.model.labels import LabelKinds, widen
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.modes.options import OPTION_NAMES
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.bulk import (
    MOST_CHARACTERS,
    RowValues,
    cut_into_parts,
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
from pebbleplan_storage.inputs.growth import Fingerprints, find_lacking, insert_fingerprints
from pebbleplan_storage.inputs.headings import heading_of
from pebbleplan_storage.inputs.keys import find_earlier, has_same_jobs, stored_key
from pebbleplan_storage.inputs.layouts import reserve
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, source_bytes, source_values, weight_of
from pebbleplan_storage.inputs.spool import Spool
from pebbleplan_storage.records import NEW, STATES, Filing, NewJob, Placement, Rejected, name_after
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

MOST_LABEL_KEYS = 1024

_ABOUT_COLUMNS = ("objective", "labels", "layout_name", "notices")
_SPOOLED_COLUMNS = ("error", "name", *OPTION_NAMES, "weight", *SOURCE_COLUMNS, *_ABOUT_COLUMNS)
_SHARED_COLUMNS = ("batch", "priority", "created_at", "state", "finished_at")
_JOB_COLUMNS = ("number", "id", *_SHARED_COLUMNS, *_SPOOLED_COLUMNS)
_LARGE_BYTES = 16 << 20
_FEW_NAMES = 4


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
    with closing(_Submission(as_batch, key, filing)) as submission:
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
    with closing(_Submission(True, None, filing)) as submission:
        submission.receive(new_jobs)
        while True:
            positions, size = find_lacking(database, batch, submission.fingerprints)
            MAX_BATCH_JOBS.enforce(size + len(positions), "The batch would have {} jobs")
            try:
                return _store(database, submission, positions, size)
            except _OvertakenError:
                continue


class _Submission:
    """The rows of a submission, with jobs counted from 0."""

    def __init__(self, as_batch: bool, key: str | None, filing: Filing) -> None:
        _check_name(filing.name, "the batch")
        self.as_batch, self.key, self.filing = as_batch, key, filing
        self.id = filing.into or ("b" if as_batch else "j") + secrets.token_hex(6)
        self.jobs, self.parts, self.layout_parts = Spool(), Spool(), Spool()
        self.weights: list[int | None] = []
        """None for a job that has failed already."""
        self.digests: list[str | None] = []
        """Of each job's layout, if that is shared."""
        self.sent_layouts: set[str] = set()
        self.fingerprints: list[str] = []
        """Of each job, if they are for an existing batch."""
        self.label_kinds = LabelKinds()
        self._first_names: dict[str, None] = {}
        self._fingerprints = Fingerprints()
        self._content = hashlib.sha256(self.id[0].encode())
        if filing != NEW:
            self._content.update(ascii(filing).encode())

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def name(self) -> str:
        return storable(self.filing.name or name_after(list(self._first_names))) or "unnamed"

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
        _check_name(job.name, f"instance {self.size + 1:,}")
        source, weight = job.source, weight_of(job)
        error = storable(source.error) if isinstance(source, Rejected) else None
        work = (*job.options.plain_values(), weight, *source_values(source))
        name, *about = self._describe(job)
        size = sum(len(text) for text in (error, name, *about) if text)
        self.jobs.add([(error, name, *work, job.options.objective.name, *about)], size)
        if (data := source_bytes(source)) is not None:
            self.parts.add(((self.size, *part) for part in cut_into_parts(data)), len(data))
        if self.key is not None:  # Stored keys depend on just these bytes.
            row = (error, storable(job.name), *work)
            self._content.update(msgpack.packb([row, len(data or b"")]))
            self._content.update(data or b"")
        if self.filing.into is not None:
            self.fingerprints.append(self._fingerprints.of(source, job.options))
        self.digests.append(self._add_layout(source) if isinstance(source, Placement) else None)
        self.weights.append(weight if error is None else None)

    def _describe(self, job: NewJob) -> tuple[str | None, ...]:
        """Its name, labels, layout's name and notices, as they are stored."""
        name, labels = heading_of(job)
        widen(self.label_kinds, labels)
        _check_keys(self.label_kinds)
        if len(self._first_names) < _FEW_NAMES:
            known_as = job.source.family if isinstance(job.source, Recipe) else name or job.layout
            self._first_names.update({known_as: None} if known_as else {})
        texts = [json.dumps(value) if value else None for value in (labels, job.notices)]
        return storable(name), texts[0], storable(job.layout), texts[1]

    def _add_layout(self, source: Placement) -> str:
        if source.layout is not None and source.digest not in self.sent_layouts:
            parts = ((source.digest, *part) for part in cut_into_parts(source.layout))
            self.layout_parts.add(parts, len(source.layout))
            self.sent_layouts.add(source.digest)
        return sys.intern(source.digest)


def _check_name(name: str | None, owner: str) -> None:
    if name and len(name) > MOST_CHARACTERS:
        raise LimitError(
            f"The name of {owner} has {len(name):,} characters. "
            f"Shorten it to {MOST_CHARACTERS:,} or fewer."
        )


def _check_keys(kinds: LabelKinds) -> None:
    if len(kinds) > MOST_LABEL_KEYS:
        raise LimitError(
            f"The batch's jobs have over {MOST_LABEL_KEYS:,} different labels, and each would be a "
            "column. Put what varies in a label's value, and not in its key."
        )


def _store(
    database: Database, submission: _Submission, positions: Sequence[int], size: int = 0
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
    return Accepted(id, tickets)


def _grow_batch(
    connection: Connection, submission: _Submission, batch: Row[Any], numbers: dict[int, int]
) -> None:
    rows = [(batch.id, number, submission.fingerprints[at]) for at, number in numbers.items()]
    insert_fingerprints(connection, rows)
    kinds: LabelKinds = json.loads(batch.labels or "{}")
    for key, kind in submission.label_kinds.items() if numbers else ():
        kinds[key] = max(kind, kinds.get(key, kind), key=["integer", "number", "text"].index)
    _check_keys(kinds)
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
    connection: Connection, submission: _Submission, positions: Sequence[int], first: int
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
    submission: _Submission,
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


def _ids(submission: _Submission, before: int, size: int) -> Iterator[str]:
    """Ids that ascend within a batch are appended to their index, however large it has grown."""
    if not submission.as_batch:
        return iter([submission.id])
    spell = f"j{submission.id[1:]}-{{:0{len(str(size))}}}".format
    return map(spell, range(before + 1, size + 1))
