"""Works out from an edge list's first lines how it is separated, and which columns are the ends."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from pebbleplan.errors import InputError
from pebbleplan.formats.edge_list.headers import could_be_node, named_ends
from pebbleplan.formats.text.table import MOST_COLUMNS, SEPARATORS, split_line
from pebbleplan.model.building.attributes import matters
from pebbleplan.model.ids import show
from pebbleplan.model.messages import LineError

Line: TypeAlias = tuple[int, str]
Ends: TypeAlias = tuple[int, int]

_SAMPLE_LINES, _TITLE_LINES, _LINE_LENGTH = 100, 30, 1 << 16
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?")
_SPACED_PAIR = re.compile(r"\s*-?\d+(?:[.,]\d+)? +-?\d+(?:[.,]\d+)?(?:\s|$)")
_COMMENT = re.compile(r"\s*(?:#|%[%\s]|// )")
_REMARK = re.compile(r"[ \t,;]\{['}].*| # .*")
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|])"(?:[^"]|"")*+$')
_ARROWS = {"->", "<-", "<->", "=>", "<=", "<=>", "→", "←", "↔", "--"}
_SETTLE = "Name the two ends with --columns, by header or by number from 1."


class Row(NamedTuple):
    line: int
    cells: list[str]


class Shape(NamedTuple):
    separator: str
    ends: Ends
    header: list[str]
    """Empty if there is none."""
    rows: list[Row]
    """The first rows of edges."""
    headings: Sequence[Row] = ()
    """The rows above those, if only their looks say that they are no edges."""


def find_shape(lines: Iterable[Line], columns: Any) -> Shape:
    """From the numbered lines, and the user's choice of `columns` if there is one."""
    wanted, chosen = (None, None) if columns is None else _parse_columns(columns)
    comment: list[Line] = []
    body: list[Line] = []
    for number, line in _joined(lines):
        if _COMMENT.match(line):
            comment = comment if body else [(number, line.lstrip("#% \t")[:_LINE_LENGTH])]
        elif line.strip(SEPARATORS + '"\xa0'):
            body.append((number, _REMARK.sub("", line[:_LINE_LENGTH])))
            if len(body) == _SAMPLE_LINES:
                break
    if not body:
        raise InputError("The file lists no edges. Give one to a row, like A,B.")
    separator = _separator([line for _, line in body])
    if shape := _by_header(comment, body, separator, wanted, chosen):
        return shape
    if wanted:
        raise InputError(f"No header has the columns {show(wanted)}. {_SETTLE}")
    return _by_content(_rows(body, separator), separator, chosen)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _joined(lines: Iterable[Line]) -> Iterator[Line]:
    """Makes one line of a row that has a line end within a quoted cell."""
    for number, line in (rest := iter(lines)):
        parts = [line]
        if _OPEN_QUOTE.search(line) and line.count('"') % 2 and not _COMMENT.match(line):
            for _, part in islice(rest, _SAMPLE_LINES):
                parts.append(part)
                if part.count('"') % 2:
                    break
        yield number, " ".join(parts)


def _parse_columns(columns: Any) -> tuple[list[str] | None, Ends | None]:
    """Either two names or two numbers."""
    given = columns.split(",") if isinstance(columns, str) else columns
    names = [str(name).strip().lower() for name in given] if isinstance(given, Sequence) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"--columns is {show(columns)}. Give two columns, like Bus1,Bus2 or 2,3.")
    if not all(name.isdecimal() for name in names):
        return names, None
    first, second = (int(name[:9]) - 1 for name in names)
    if first == second or not 0 <= min(first, second) <= max(first, second) < MOST_COLUMNS:
        raise InputError(f"--columns is {show(columns)}. Give two numbers, counting from 1.")
    return None, (first, second)


def _separator(lines: list[str]) -> str:
    """The most trusted one that splits most of the last lines, where no title is in the way."""
    spaced = sum(1 for line in lines if _SPACED_PAIR.match(line))
    if spaced and 2 * (spaced + sum("\t" in line for line in lines)) > len(lines):
        return " "
    last = lines[(len(lines) + 1) // 3 :][-20:]
    for separator in SEPARATORS:
        if 2 * sum(len(split_line(line, separator)) > 1 for line in last) > len(last):
            return separator
    return max(",;\t| ", key=lambda separator: sum(separator in line.strip() for line in lines))


def _rows(lines: Sequence[Line], separator: str) -> list[Row]:
    return [Row(number, split_line(line, separator)) for number, line in lines]


def _cells(rows: Sequence[Row], columns: Iterable[int]) -> set[str]:
    return {row.cells[c] for c in columns for row in rows if c < len(row.cells)} - {""}


def _by_header(
    comment: list[Line], body: list[Line], usual: str, wanted: list[str] | None, chosen: Ends | None
) -> Shape | None:
    """Look for a row that names the ends, under any titles or in the comment above the rows."""
    candidates = [*enumerate(body[:_TITLE_LINES]), *((-1, line) for line in comment)]
    for index, (number, line) in candidates:
        for separator in dict.fromkeys(usual + SEPARATORS.strip(" ")):
            header = split_line(line, separator)
            if not (pairs := named_ends(header, wanted)):
                continue
            above, below = (
                _rows(body[: max(index, 0)], separator),
                _rows(body[index + 1 :], separator),
            )
            shape = Shape(separator, pairs[0], header, below)
            may_be_prose = not wanted and (index < 0 or separator == " ")
            if may_be_prose and not _lines_up(shape, is_comment=index < 0):
                continue
            if index >= 0 and _is_edge(number, shape, above, wanted or chosen):
                continue
            if len(pairs) > 1 and not chosen:
                raise LineError(number, f"Several columns could be the ends. {_SETTLE}")
            return shape._replace(ends=chosen or shape.ends)
    return None


def _lines_up(shape: Shape, is_comment: bool) -> bool:
    """Tells a header from a title such as "Lanes from A to B"."""
    is_as_wide = all(len(row.cells) == len(shape.header) for row in shape.rows[:1])
    if is_as_wide:
        return abs(shape.ends[0] - shape.ends[1]) == 1
    return shape.ends == (0, 1) and not is_comment


def _has_edges_above(shape: Shape, above: list[Row]) -> bool:
    """Tells rows of edges from titles, such as "Floor 2" above numbered nodes."""
    names, nodes = {shape.header[end] for end in shape.ends}, _cells(shape.rows, shape.ends)
    is_numbered = bool(nodes) and all(map(is_number, nodes))
    for row in above:
        ends = _cells([row], shape.ends)
        is_joined = ends & nodes or (ends & names and len(row.cells) == len(shape.header))
        is_terse = all(is_number(end) or len(end) == 1 for end in ends)
        is_prose = shape.separator == " " and len(row.cells) > len(shape.header)
        if len(ends) == 2 and (is_terse or (is_joined and not is_numbered and not is_prose)):
            return True
    return False


def _is_edge(line: int, shape: Shape, above: list[Row], columns: list[str] | Ends | None) -> bool:
    """Whether the supposed header is an edge like `n1,n2`. What could be either is refused."""
    names, nodes = [shape.header[end] for end in shape.ends], _cells(shape.rows, shape.ends)
    is_like_nodes = all(could_be_node(name, nodes) for name in names)
    is_joined = not _cells([*above, *shape.rows], shape.ends).isdisjoint(names)
    if _has_edges_above(shape, above):
        if is_like_nodes or is_joined:
            return True
        raise LineError(line, "Edges seem to come before this header. Move it to the top.")
    if isinstance(columns, list) or _heads_numbers(shape.header, shape.rows) or not is_like_nodes:
        return False
    if "".join(names).lower() != "uv":
        return True
    if is_joined and not columns:
        raise LineError(
            line, "This row may be a header (add --columns u,v) or an edge (add --columns 1,2)."
        )
    return is_joined


def _heads_numbers(cells: list[str], below: list[Row]) -> bool:
    """Whether the cells are all words, and one stands above a column of numbers."""
    last = below[len(below) // 2 :]
    columns = (_cells(last, [column]) for column, cell in enumerate(cells) if cell)
    return not any(map(is_number, cells)) and any(c and all(map(is_number, c)) for c in columns)


def _by_content(rows: list[Row], separator: str, chosen: Ends | None) -> Shape:
    """With no name to go by, the ends are the first two columns, unless there is a doubt."""
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    ends = chosen or ((used[0], used[1]) if len(used) > 1 else (0, 1))
    top = 0
    while top < min(len(rows) - 1, _TITLE_LINES) and _is_heading(rows[top].cells, rows[top + 1 :]):
        top += 1
    header = rows[top - 1].cells if top else []
    if len(header) < 2 or (separator == " " and len(header) != len(rows[top].cells)):
        header = []
    if header and not chosen:
        named = [
            column
            for column, name in enumerate(header)
            if name and not name.startswith("Unnamed: ") and not matters(name)
        ]
        if len(named) != 2:
            raise LineError(rows[top - 1].line, f"No column is called from or to. {_SETTLE}")
        ends = named[0], named[1]
    elif not chosen and set() < _cells(rows[top:], ends[1:]) <= _ARROWS:
        ends = ends[0], ends[1] + 1
    elif not chosen:
        _check_third_column(rows[top:], ends)
    return Shape(separator, ends, header, rows[top:], rows[:top])


def _is_heading(cells: list[str], below: list[Row]) -> bool:
    if len(cells) > 2 and not cells[0] and all(row.cells[:1] != [""] for row in below):
        return True  # pandas leaves its index column nameless.
    if _cells(below, range(MOST_COLUMNS)).intersection(cells):
        return False
    return (len(cells) == 1 and not is_number(cells[0])) or _heads_numbers(cells, below)


def _check_third_column(rows: list[Row], ends: Ends) -> None:
    first, second, third = (_cells(rows, [column]) for column in (*ends, ends[1] + 1))
    widths = {len(row.cells) for row in rows}
    if not third:
        return
    if widths == {len(rows)} and first | second | third <= {"0", "1"}:
        raise InputError("This looks like an adjacency matrix. Give one edge to a row, like A,B.")
    words = {cell for cell in third if not is_number(cell)}
    names_rows = len(first) == len(rows) and not first & second and len(third) > 1
    is_tag = len(first) == 1 < len(rows) and not any(map(is_number, first))
    is_index = len(third) > 1 and _is_index_of_tree(rows, ends)
    if (names_rows and words) or ((names_rows or is_tag or is_index) and second & third):
        raise LineError(rows[0].line, f"The first column seems to name edges, not nodes. {_SETTLE}")
    if len(widths) > 1 and third <= first | second:
        raise LineError(
            max(rows, key=lambda row: len(row.cells)).line,
            "Some rows name more than two nodes, as in an adjacency list. Give one edge to a row, "
            "or add --columns 1,2 if the further cells are not nodes.",
        )
    arcs = {(row.cells[0], cell) for row in rows for cell in row.cells[1:]}
    if len(first) == len(rows) > 2 and all((head, tail) in arcs for tail, head in arcs):
        raise InputError(
            "This looks like an adjacency list. Give one edge to a row, like A,B, "
            "or add --columns 1,2 if the further cells are not nodes."
        )
    if words & (first | second) or not any(map(str.isalnum, "".join(second))):
        raise LineError(rows[0].line, f"The third column seems to name nodes too. {_SETTLE}")


def _is_index_of_tree(rows: list[Row], ends: Ends) -> bool:
    """Whether the first column counts the rows from 0, and only the next two could be a tree."""

    def could_be_tree(*columns: int) -> bool:
        has_two_ends = all(len(_cells([row], columns)) == 2 for row in rows)
        return has_two_ends and len(_cells(rows, columns)) == len(rows) + 1

    counts = all(_cells([row], ends[:1]) == {str(index)} for index, row in enumerate(rows))
    return counts and could_be_tree(ends[1], ends[1] + 1) and not could_be_tree(*ends)
