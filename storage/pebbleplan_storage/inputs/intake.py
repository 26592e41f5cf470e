"""Receiving a submission: its rows wait in files, so that no lock is held while it is read."""

import hashlib
import json
import secrets
import sys
from collections.abc import Iterable

import msgpack

from pebbleplan.errors import InputError, LimitError
from pebbleplan.model.labels import LabelKinds, widen
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.modes.options import OPTION_NAMES
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.bulk import (
    MOST_CHARACTERS,
    cut_into_parts,
    storable,
)
from pebbleplan_storage.inputs.growth import Fingerprints
from pebbleplan_storage.inputs.headings import heading_of
from pebbleplan_storage.inputs.sources import SOURCE_COLUMNS, source_bytes, source_values, weight_of
from pebbleplan_storage.inputs.spool import Spool
from pebbleplan_storage.records import NEW, Filing, NewJob, Placement, Rejected, name_after

MOST_LABEL_KEYS = 1024

_ABOUT_COLUMNS = ("objective", "labels", "layout_name", "notices")
SPOOLED_COLUMNS = ("error", "name", *OPTION_NAMES, "weight", *SOURCE_COLUMNS, *_ABOUT_COLUMNS)
_FEW_NAMES = 4
_NARROW_TO_WIDE = ("integer", "number", "text")


class Submission:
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

    def label_kinds_with(self, others: LabelKinds) -> LabelKinds:
        """The columns that fit its own labels and these others."""
        kinds = dict(others)
        for key, kind in self.label_kinds.items():
            kinds[key] = max(kind, kinds.get(key, kind), key=_NARROW_TO_WIDE.index)
        _check_keys(kinds)
        return kinds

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
