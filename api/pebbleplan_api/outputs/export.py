"""One row per job: its stats, what made it, and its labels."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Any, Literal

from pebbleplan.formats.text.spreadsheet import guard
from pebbleplan.model.labels import LabelKinds, widen
from pebbleplan_api.backends.backend import Backend
from pebbleplan_api.outputs.parquet import parquet_blocks, require_pyarrow
from pebbleplan_storage.records import Job

ExportFormat = Literal["csv", "jsonl", "parquet"]

_Row = Sequence[Any]

# Programs may read the columns by position, so a new one goes last. Only labels follow them.
_COLUMNS_BY_KIND = (
    ("text", "id name state batch mode family"),
    ("integer", "seed nodes edges pebbles moves makespan sum_of_costs"),
    ("number", "lower_bound"),
    ("flag", "optimal"),
    ("integer", "moves_upper_bound makespan_upper_bound sum_of_costs_upper_bound"),
    ("number", "mean_distance average_bound uniform_bound path_bound expected_moves seconds"),
    ("integer", "pieces largest_piece stored_bytes"),
    ("flag", "checked"),
    ("text", "error"),
    ("number", "length"),
    ("flag", "allow_spare"),
    ("number", "time_limit"),
    ("flag", "by_length"),
    ("text", "layout version"),
    ("time", "created_at finished_at"),
    ("text", "objective"),
    ("number", "objective_bound"),
)
COLUMNS = {name: kind for kind, names in _COLUMNS_BY_KIND for name in names.split()}

_ROWS_PER_BLOCK = 1000
_ROWS_PER_ROW_GROUP = 20_000
# Some spreadsheets split at semicolons and tabs too.
_ENDS_A_CELL = re.compile(r'[",;\t\r\n]')


def export_stats(
    backend: Backend, batch: str | None, format: ExportFormat = "csv"
) -> Iterator[bytes]:
    """The table of a batch or of all jobs, in blocks. This call refuses what can be refused."""
    arrow = require_pyarrow() if format == "parquet" else None
    labels, count = _labels(backend, batch)
    # Jobs that are added meanwhile may have other labels.
    rows = (_row(job, labels) for job in islice(backend.each_job(batch), count))
    columns = COLUMNS | dict(zip(_label_columns(labels), labels.values(), strict=True))
    if arrow:
        return _parquet(arrow, columns, rows)
    lines = (
        map(_csv, chain([list(columns)], rows))
        if format == "csv"
        else (json.dumps(dict(zip(columns, row, strict=True)), default=iso) + "\n" for row in rows)
    )
    return ("".join(block).encode() for block in _blocks(lines, _ROWS_PER_BLOCK))


def iso(moment: datetime) -> str:
    """As the HTTP service writes a time."""
    return moment.isoformat().replace("+00:00", "Z")


def _labels(backend: Backend, batch: str | None) -> tuple[LabelKinds, int]:
    """The labels that the jobs have, and how many jobs there are."""
    if batch is not None:
        found = backend.batch(batch)
        return found.labels, found.total
    kinds, count = LabelKinds(), 0
    for job in backend.each_job():
        widen(kinds, job.labels)
        count += 1
    return kinds, count


def _label_columns(keys: Iterable[str]) -> Iterator[str]:
    """A key that another column has gets `label_` in front."""
    taken = {*COLUMNS, *keys}
    for key in keys:
        if key in COLUMNS:
            while key in taken:
                key = f"label_{key}"
        yield key


def _row(job: Job, labels: Iterable[str]) -> _Row:
    """A recipe gives `nodes` and `pebbles` even to a job that has no stats."""
    values = vars(job) | (vars(job.recipe) if job.recipe else {}) | (job.stats or {})
    return [*map(values.get, COLUMNS), *map(job.labels.get, labels)]


def _blocks(items: Iterator[Any], size: int) -> Iterator[list[Any]]:
    return iter(lambda: list(islice(items, size)), [])


def _csv(row: _Row) -> str:
    return ",".join(map(_cell, row)) + "\n"


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        if isinstance(value, datetime):
            return iso(value)
        return "" if value is None else str(value).lower()
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _ENDS_A_CELL.search(text) else text


def _parquet(pa: Any, columns: dict[str, str], rows: Iterator[_Row]) -> Iterator[bytes]:
    types = {"integer": pa.int64(), "number": pa.float64(), "flag": pa.bool_()}
    types["time"] = pa.timestamp("us", "UTC")
    schema = pa.schema((name, types.get(kind, pa.string())) for name, kind in columns.items())

    def array(values: Sequence[Any], kind: str) -> Any:
        if convert := {"text": str, "number": float}.get(kind):
            values = [None if value is None else convert(value) for value in values]
        return pa.array(values, types.get(kind, pa.string()))

    def table(block: list[_Row]) -> Any:
        return pa.table([*map(array, zip(*block, strict=True), columns.values())], schema=schema)

    return parquet_blocks(schema, map(table, _blocks(rows, _ROWS_PER_ROW_GROUP)))
