"""The plans of a whole batch as one table, with a move to a row. Memory is that of one layout."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain
from tempfile import TemporaryFile
from typing import Any, Literal, NamedTuple

import numpy as np

from pebbleplan.formats.plans.moves_csv import id_cells
from pebbleplan.formats.text.words import Words
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.model.ids import Ids
from pebbleplan.model.paths import Follower
from pebbleplan.model.plan import PlanStream
from pebbleplan_api.outputs.parquet import parquet_blocks, require_pyarrow
from pebbleplan_storage.records import Job

COLUMNS = ("job", "step", "pebble", "from", "to")

_MOVES_PER_BLOCK = 1 << 15
_MOVES_PER_ROW_GROUP = 1 << 18
_PLANS_PER_ROW_GROUP = 4096
_LAYOUTS_KEPT = 2


class _Moves(NamedTuple):
    """Consecutive moves of one plan. Pebbles are counted from 0, in the order of the starts."""

    job: str
    ids: Ids
    steps: Counts
    pebbles: Nodes
    ends: Pairs


def plan_table(
    plans: Iterable[tuple[Job, PlanStream]], format: Literal["csv", "parquet"]
) -> Iterator[bytes]:
    return _csv(_moves(plans)) if format == "csv" else _parquet(require_pyarrow(), _moves(plans))


def _moves(plans: Iterable[tuple[Job, PlanStream]]) -> Iterator[_Moves]:
    for job, plan in plans:
        follower = Follower(len(plan.ids), plan.starts)
        for chunk in plan.chunks:
            for ends, steps in chunk.slices(_MOVES_PER_BLOCK):
                yield _Moves(job.id, plan.ids, steps, follower.movers(ends, steps), ends)


def _csv(parts: Iterator[_Moves]) -> Iterator[bytes]:
    words_of = lru_cache(_LAYOUTS_KEPT)(_words)
    yield f"{','.join(COLUMNS)}\n".encode()
    for job, ids, steps, pebbles, ends in parts:
        # A row's end brings the next row's job along, as `join` begins each row with its step.
        start, rows = f"{job},".encode(), np.column_stack([pebbles + len(ids), ends])
        text = words_of(ids).join(rows, [b",", b",", b",", b"\n" + start], labels=steps)
        yield start + text[: -len(start)]


def _words(ids: Ids) -> Words:
    """Each node's cell, and then the number of each pebble that there could be."""
    cells, numbers = id_cells(ids), Words.of_integers(np.arange(len(ids)))
    spans = np.concatenate([cells.spans, numbers.spans + len(cells.data)])
    return Words(cells.data + numbers.data, spans)


def _parquet(pa: Any, parts: Iterator[_Moves]) -> Iterator[bytes]:
    """`from` and `to` are integers if every id is. Until that is known, rows wait in a file."""
    as_integers, as_text = _schema(pa, pa.int64()), _schema(pa, pa.string())
    groups, first_with_text = _row_groups(pa, parts), None
    with TemporaryFile() as file:
        with pa.parquet.ParquetWriter(file, as_integers, compression="zstd") as writer:
            for group in groups:
                if group.schema == as_text:
                    first_with_text = group
                    break
                writer.write(group)
        file.seek(0)
        if first_with_text is None:
            yield from iter(partial(file.read, 1 << 20), b"")
            return
        earlier = pa.parquet.ParquetFile(file)
        rows = map(earlier.read_row_group, range(earlier.num_row_groups))
        every = chain(rows, [first_with_text], groups)
        yield from parquet_blocks(as_text, (group.cast(as_text) for group in every))


def _schema(pa: Any, id_type: Any) -> Any:
    types = pa.string(), pa.int64(), pa.int64(), id_type, id_type
    return pa.schema(zip(COLUMNS, types, strict=True))


def _row_groups(pa: Any, parts: Iterator[_Moves]) -> Iterator[Any]:
    @lru_cache(_LAYOUTS_KEPT)
    def id_array(ids: Ids) -> Any:
        return pa.array([*map(str, ids.values)] if ids.values.dtype == object else ids.values)

    def columns(part: _Moves) -> list[Any]:
        job = pa.repeat(part.job, len(part.steps))
        ends = (id_array(part.ids).take(nodes) for nodes in part.ends.T)
        return [job, pa.array(part.steps), pa.array(part.pebbles, pa.int64()), *ends]

    def table(rows: list[list[Any]]) -> Any:
        is_text = any(each[-1].type == pa.string() for each in rows)
        schema = _schema(pa, pa.string() if is_text else pa.int64())
        return pa.Table.from_batches([pa.record_batch(each, schema) for each in rows])

    rows, moves = [], 0
    for part in parts:
        rows.append(columns(part))
        moves += len(part.steps)
        if moves >= _MOVES_PER_ROW_GROUP or len(rows) == _PLANS_PER_ROW_GROUP:
            yield table(rows)
            rows, moves = [], 0
    if rows:
        yield table(rows)
