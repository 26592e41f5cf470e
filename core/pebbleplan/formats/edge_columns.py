"""Works out from an edge list's first lines how it is separated, and which columns are the ends."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from pebbleplan.errors import InputError
from pebbleplan.formats.messages import LineError, notice
from pebbleplan.formats.table import SEPARATORS, split_line
from pebbleplan.ids import show

_SAMPLE_LINES, _TITLE_LINES = 100, 30

_END_NAMES = (
    *("source target", "from to", "u v", "parent child", "src dst", "src dest", "src tgt"),
    *("source destination", "source dest", "source sink", "origin destination", "start end"),
    *("tail head", "head tail", "i j", "von nach", "f t", "begin end", "init term", "first second"),
)
_NODE_WORDS = "node|vertex|bus|station|point|waypoint|junction|location|endpoint|knoten"
_FILLER = re.compile(f"{_NODE_WORDS}|name|index|id|[^a-z0-9]")
_NUMBERED = re.compile(f"(?:{_NODE_WORDS}|end|id|[nv])(?:id)?([012ab])(?:id)?")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?")
_SPACED_PAIR = re.compile(r"\s*-?\d+(?:[.,]\d+)? +-?\d+(?:[.,]\d+)?(?:\s|$)")
_SETTLE = "Name the two ends with --columns, by header or by number from 1."


class Row(NamedTuple):
    line: int
    cells: list[str]


class Shape(NamedTuple):
    separator: str
    ends: tuple[int, int]
    header: list[str]
    """Empty if there is none."""
    rows: list[Row]
    """The first rows of edges."""


def find_shape(lines: Sequence[str], columns: Any) -> Shape:
    """`columns` is the user's choice of ends, or None."""
    wanted = None if columns is None else _parse_columns(columns)
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;|"\xa0')]
    body = [(n, line) for n, line in filled if not line.lstrip().startswith("#")][:_SAMPLE_LINES]
    if not body:
        raise InputError("The file lists no edges. Give one to a row, like A,B.")
    comments = [(n, line.lstrip("# \t")) for n, line in filled if n < body[0][0]]
    return _by_header(comments[-1:], body, wanted) or _by_content(body, wanted)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _parse_columns(columns: Any) -> list[str]:
    given = split_line(columns, ",") if isinstance(columns, str) else columns
    names = [str(name).lower() for name in given] if isinstance(given, list | tuple) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"--columns is {show(columns)}. Give two columns, like Bus1,Bus2 or 2,3.")
    return names


def _rows(lines: Sequence[tuple[int, str]], separator: str) -> list[Row]:
    return [Row(number, split_line(line, separator)) for number, line in lines]


def _by_header(
    comment: list[tuple[int, str]], body: list[tuple[int, str]], wanted: list[str] | None
) -> Shape | None:
    """Look for a row that names the ends. It may be the last comment before the rows."""
    if wanted and all(name.isdecimal() for name in wanted):
        return None
    usual = _separator([line for _, line in body])
    for index, (number, line) in [*enumerate(body[:_TITLE_LINES]), *((-1, c) for c in comment)]:
        # A title such as "Lanes from A to B" splits at spaces too.
        for separator in dict.fromkeys(usual + SEPARATORS.strip(" ")):
            header = split_line(line, separator)
            pairs = _named_ends(header, wanted)
            if not pairs:
                continue
            rows = _rows(body[index + 1 :], separator)
            if (index < 0 or separator == " ") and not _fits(header, rows, pairs[0]):
                continue
            if not wanted and _names_nodes(header, rows, pairs[0]):
                continue
            if len(pairs) > 1:
                raise LineError(number, f"Several columns could be the ends. {_SETTLE}")
            shape = Shape(separator, pairs[0], header, rows)
            _check_header(shape, number, _rows(body[: max(index, 0)], separator))
            return shape
    if wanted:
        raise InputError(f"No header has the columns {show(wanted)}. {_SETTLE}")
    return None


def _fits(header: list[str], rows: list[Row], ends: tuple[int, int]) -> bool:
    return ends == (0, 1) or not rows or len(header) == len(rows[0].cells)


def _names_nodes(cells: list[str], below: list[Row], ends: tuple[int, int]) -> bool:
    """Whether a row such as `u,v` or `node1,node2` is an edge after all: its names come again.

    A node may well be called source, though, under a header that says so too.
    """
    names = {cells[end] for end in ends}
    if all(len(name) > 1 and not _NUMBERED.fullmatch(_letters(name)) for name in names):
        return False
    return any(names & set(row.cells) and row.cells != cells for row in below)


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _named_ends(header: list[str], wanted: list[str] | None) -> list[tuple[int, int]]:
    names = [cell.lower() for cell in header]
    if wanted:
        readings = [(names, wanted)]
    else:
        bare = [_FILLER.sub("", re.sub(r"[(\[].*", "", name)) for name in names]
        matches = (_NUMBERED.fullmatch(_letters(name)) for name in names)
        numbered = [match[1] if match else "" for match in matches]
        readings = [(bare, pair.split()) for pair in _END_NAMES]
        readings += [(numbered, list(pair)) for pair in ("01", "12", "ab")]
    pairs = [
        (i, j)
        for cells, (first, second) in readings
        if first in cells and second in cells
        for i, a in enumerate(cells)
        for j, b in enumerate(cells)
        if (a, b) == (first, second)
    ]
    return list({frozenset(pair): pair for pair in reversed(pairs)}.values())


def _check_header(shape: Shape, line: int, above: list[Row]) -> None:
    for row in above:
        ends = [row.cells[end] for end in shape.ends if end < len(row.cells)]
        if len(ends) == 2 and all(map(is_number, ends)):
            raise LineError(row.line, f"An edge comes before the header on line {line}. Move it.")


def _separator(lines: list[str]) -> str:
    """The most trusted one that splits most lines. networkx's `{...}` may hold any of them."""
    lines = [line.partition(" {")[0].partition(" # ")[0] for line in lines]
    spaced = sum(1 for line in lines if _SPACED_PAIR.match(line))
    if spaced and 2 * (spaced + sum("\t" in line for line in lines)) > len(lines):
        return " "
    for separator in SEPARATORS:
        splits = [len(split_line(line, separator)) > 1 for line in lines[-20:]]
        if 2 * sum(splits) > len(splits) or (len(splits) == 2 and splits[-1]):
            return separator
    return next((s for s in SEPARATORS if any(s in line.strip() for line in lines)), ",")


def _by_content(body: list[tuple[int, str]], wanted: list[str] | None) -> Shape:
    separator = _separator([line for _, line in body])
    rows = _rows(body, separator)
    if wanted:
        first, second = (int(name[:9]) - 1 for name in wanted)
        if first == second or not 0 <= min(first, second) <= max(first, second) < 500:
            raise InputError(f"--columns is {','.join(wanted)}. Give two numbers, counting from 1.")
        ends = first, second
    else:
        used = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell})
        ends = (used[0], used[1]) if len(used) > 1 else (0, 1)
    top = _first_edge(rows, ends)
    header = rows[top - 1].cells if top and len(rows[top - 1].cells) > max(ends) else []
    for row in rows[:top]:
        notice(f"line {row.line} is read as a heading, not as an edge: {show(row.cells)}.")
    if not wanted and header:
        named = [i for i, cell in enumerate(header) if cell and not cell.startswith("Unnamed: ")]
        if len(named) != 2 and (separator != " " or len(header) == len(rows[top].cells)):
            raise LineError(rows[top - 1].line, f"No column is called from or to. {_SETTLE}")
        ends = (named[0], named[1]) if len(named) == 2 else ends
    elif not wanted:
        _check_first_columns(rows[top:], ends)
    return Shape(separator, ends, header, rows[top:])


def _first_edge(rows: list[Row], ends: tuple[int, int]) -> int:
    """The index of the first row that is neither a title nor a header."""
    top = 0
    while top < min(len(rows) - 1, _TITLE_LINES):
        cells, below = rows[top].cells, [row.cells for row in rows[top + 1 :]]
        is_named_below = any(cell and cell in row for cell in cells for row in below)
        is_title = len(cells) == 1 and not is_number(cells[0]) and not is_named_below
        has_nameless_index = (
            len(cells) > 2 and not cells[0] and all(row[:1] != [""] for row in below)
        )
        # Words above columns of numbers are their names.
        has_numbers_below = any(
            all(
                len(row) > column and is_number(row[column])
                for row in below[-20:][len(below) > 2 :]
            )
            for column in range(len(below[-1]))
            if column < len(cells) and cells[column]
        )
        is_header = has_numbers_below and not is_named_below and not any(map(is_number, cells))
        if not (
            is_title or is_header or (has_nameless_index and top == 0) or _named_ends(cells, None)
        ):
            break
        top += 1
    return top


def _check_first_columns(rows: list[Row], ends: tuple[int, int]) -> None:
    """Without a header the first two columns are the ends, unless the cells say otherwise."""
    wide = [row for row in rows if len(row.cells) > ends[1] + 1]
    if not wide:
        return
    first, second = ({row.cells[end] for row in rows if end < len(row.cells)} for end in ends)
    third = {row.cells[ends[1] + 1] for row in wide}
    if len(first) == len(rows) and not first & second and second & third and len(third) > 1:
        raise LineError(rows[0].line, f"The first column seems to name edges, not nodes. {_SETTLE}")
    if len({len(row.cells) for row in rows}) > 1 and third <= first | second:
        raise LineError(
            wide[0].line,
            f"Some rows name more than two nodes. Give one edge to a row. Otherwise: {_SETTLE}",
        )
