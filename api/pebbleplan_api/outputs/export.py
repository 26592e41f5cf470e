"""One row of stats per job, with the recipe of a generated instance beside them."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any, Literal

from pebbleplan.formats.text.spreadsheet import guard
from pebbleplan_storage.records import STAT_NAMES, Job

ExportFormat = Literal["csv", "jsonl"]

# Programs may read the columns by position, so a new one goes last.
_LATER = ("length", "objective", "objective_bound")
_FIRST_STATS = tuple(name for name in STAT_NAMES if name not in _LATER)
COLUMNS = (
    "id",
    "name",
    "state",
    "batch",
    "mode",
    "family",
    "seed",
    *_FIRST_STATS,
    "error",
    *_LATER,
)

_ROWS_PER_BLOCK = 1000
# Some spreadsheets split at semicolons and tabs too, and would run what follows one.
_ENDS_A_CELL = re.compile(r'[",;\t\r\n]')


def export_stats(jobs: Iterable[Job], format: ExportFormat = "csv") -> Iterator[bytes]:
    """The table in blocks. Nothing is yielded until the first jobs have been read."""
    rows = map(_row, jobs)
    first = list(islice(rows, _ROWS_PER_BLOCK))
    encode = _csv if format == "csv" else _json_lines
    yield encode([COLUMNS, *first] if format == "csv" else first)
    while block := list(islice(rows, _ROWS_PER_BLOCK)):
        yield encode(block)


def _row(job: Job) -> tuple[Any, ...]:
    """A recipe gives `nodes` and `pebbles` even to a job that has no stats."""
    values = vars(job) | (asdict(job.recipe) if job.recipe else {}) | (job.stats or {})
    return tuple(map(values.get, COLUMNS))


def _csv(rows: list[tuple[Any, ...]]) -> bytes:
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows).encode()


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _ENDS_A_CELL.search(text) else text


def _json_lines(rows: list[tuple[Any, ...]]) -> bytes:
    return "".join(json.dumps(dict(zip(COLUMNS, row, strict=True))) + "\n" for row in rows).encode()
