"""Plans as CSV: `step,from,to`, a move to a row, streamed in both directions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.formats.detection import HEAD_BYTES
from pebbleplan.formats.files import peek
from pebbleplan.formats.pebbles import find_typed
from pebbleplan.formats.text.encoding import utf8_blocks
from pebbleplan.formats.text.spreadsheet import ERROR_CELL, guard, whole_number
from pebbleplan.formats.text.table import SEPARATORS, Table, split_line, split_table
from pebbleplan.formats.text.words import Vocabulary, Words
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.messages import LineError
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.model.problem import Problem

_COLUMNS = ("step", "from", "to")
_NEEDS_QUOTES = re.compile(r'[",;\r\n\t#]|\A\s|\s\Z|\A\Z')
_ERROR_ROW = re.compile(f"^{ERROR_CELL.pattern}".encode(), re.MULTILINE)
_LONGEST_ROW = 1 << 24
_MOVES_PER_BLOCK = 1 << 15


def id_cells(ids: Ids) -> Words:
    """Each node's id as a cell that a spreadsheet neither splits nor runs."""
    if ids.values.dtype == object:
        return Words.of([_quote(guard(str(id))).encode() for id in ids.values])
    return Words.of_integers(ids.values)


def write_csv(plan: PlanStream) -> Iterator[bytes]:
    words = id_cells(plan.ids)
    yield f"{','.join(_COLUMNS)}\n".encode()
    for chunk in plan.chunks:
        for moves, steps in chunk.slices(_MOVES_PER_BLOCK):
            yield words.join(moves, [b",", b",", b"\n"], labels=steps)


def read_csv(blocks: Iterable[bytes], problem: Problem) -> Iterator[Chunk]:
    """The moves in the order of their rows. Whether they are legal is for the checker to say."""
    # The blocks are UTF-8 already, so this only drops a repeated byte-order mark.
    head, blocks = peek(utf8_blocks(blocks, keep_strays=True), HEAD_BYTES)
    separator, names, header_line = _find_header(head)
    columns = [names.index(column) for column in _COLUMNS]
    nodes, unread, line = _NodeFinder(problem.ids), b"", 1
    for block, is_last in _with_ending(blocks):
        text = unread + block
        if b"#" in text and (error := _ERROR_ROW.search(text)):  # It would pass for a comment.
            line += text.count(b"\n", 0, error.start())
            raise LineError(line, f"{error[0].decode()} is a spreadsheet's error. Mend the row.")
        table = split_table(text, separator, columns, line, is_whole=is_last)
        unread, line = text[table.end :], table.end_line
        if len(unread) > _LONGEST_ROW:
            raise LineError(line, "This row never ends. Is a quote left open?")
        skipped = np.searchsorted(table.lines, header_line, side="right")
        for row in skipped + np.flatnonzero(table.widths[skipped:] > len(names))[:1]:
            raise LineError(
                table.lines[row],
                f"This row has {table.widths[row]} cells, not {len(names)}. "
                'Put quotes around an id that holds the separator, like "3,4".',
            )
        if skipped < len(table.lines):
            yield from _chunks(table, int(skipped), nodes)


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _with_ending(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    yield from ((block, False) for block in blocks)
    yield b"", True


def _find_header(head: bytes) -> tuple[str, Sequence[str], int]:
    """The separator, the names of the columns, and the header's line, or 0 without one."""
    lines = [line.decode(errors="ignore") for line in head.splitlines()[:30]]
    for number, line in enumerate(lines, 1):
        for separator in SEPARATORS:
            cells = [cell.lower() for cell in split_line(line, separator)]
            if all(cells.count(column) == 1 for column in _COLUMNS):
                if any(_is_move(above, separator) for above in lines[: number - 1]):
                    raise LineError(number, "A move comes before this header. Move it to the top.")
                return separator, cells, number
    for separator in SEPARATORS:
        if _is_move(next(filter(str.strip, lines), ""), separator):
            return separator, _COLUMNS, 0
    raise InputError(
        "This is not a plan. Give CSV with the header step,from,to, "
        "mapf-visualizer's lines 0:(x,y),(x,y), paths as JSON, or another planner's result."
    )


def _is_move(line: str, separator: str) -> bool:
    cells = split_line(line, separator)
    return len(cells) == 3 and cells[0].isdigit()


class _NodeFinder:
    """Looks up cells as we write them with kernels, and any others one distinct text at a time."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids

    def find(self, cells: Words) -> Nodes:
        if self._ids.values.dtype == object:
            nodes = self._as_written.find(cells)
        elif (values := cells.integers(allow_point=True)) is not None:
            return self._ids.find(values)
        else:
            nodes = np.full(len(cells.spans), -1, np.int32)
        if len(unknown := np.flatnonzero(nodes < 0)):
            others = Vocabulary(cells.take(unknown))
            texts = [text.replace('""', '"') for text in others.words.texts()]
            nodes[unknown] = find_typed(self._ids, texts)[others.numbers]
        return nodes

    @cached_property
    def _as_written(self) -> Vocabulary:
        texts = (guard(str(id)).replace('"', '""') for id in self._ids.values)
        return Vocabulary(Words.of([text.encode() for text in texts]))


def _chunks(table: Table, skipped: int, finder: _NodeFinder) -> Iterator[Chunk]:
    """The rows up to the first with an unknown node, as an earlier move may be illegal too."""
    text, spans = table.cells.data, table.cells.spans.reshape(-1, 3, 2)[skipped:]
    lines = table.lines[skipped:]
    steps = _steps(Words(text, np.ascontiguousarray(spans[:, 0])), lines)
    ends = Words(text, np.ascontiguousarray(spans[:, 1:]).reshape(-1, 2))
    nodes = finder.find(ends)
    first = int(nodes.argmin())
    known = len(steps) if nodes[first] >= 0 else first // 2
    yield Chunk(nodes.reshape(-1, 2)[:known], steps[:known])
    if known < len(steps):
        (id,) = ends.take(slice(first, first + 1)).texts()
        if not id:
            raise LineError(lines[known], "This row lacks a node. Give each move as step,from,to.")
        raise IllegalPlanError(
            f"The move on line {lines[known]} (step {steps[known]}) is illegal: it names the "
            f"unknown node {show(id)}. Is this the plan's own instance?",
            int(steps[known]),
        )


def _steps(cells: Words, lines: Counts) -> Counts:
    if (steps := cells.integers(allow_point=True)) is not None:
        return steps
    numbers = []
    for line, text in zip(lines.tolist(), cells.texts(), strict=True):
        if (number := whole_number(text.strip())) is None or abs(number) >= 10**18:
            raise LineError(line, f"The step is {show(text)}. Give a whole number, from 0.")
        numbers.append(number)
    return np.array(numbers, np.int64)
