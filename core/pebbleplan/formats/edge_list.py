"""Edge lists: a two-way edge to a row, as people, spreadsheets, pandas and networkx save them."""

import re
import unicodedata
from typing import Any

import numpy as np

from pebbleplan.arrays import Counts, Nodes
from pebbleplan.errors import InputError
from pebbleplan.formats.detection import HEAD_BYTES
from pebbleplan.formats.edge_columns import Shape, find_shape, is_number
from pebbleplan.formats.edge_headers import named_ends
from pebbleplan.formats.messages import LineError, is_length, notice, notice_lengths
from pebbleplan.formats.native import Found
from pebbleplan.formats.spreadsheet import whole_number
from pebbleplan.formats.table import Table, split_line, split_table
from pebbleplan.formats.text import numbered_lines, unix_lines
from pebbleplan.formats.words import Vocabulary
from pebbleplan.ids import Ids, show
from pebbleplan.instance import Instance, from_numbers
from pebbleplan.limits import MAX_NODES

_TUPLE = re.compile(rb"\((-?\d+), (-?\d+)\)")
_TUPLE_ROW = re.compile(rb"^\(-?\d+, -?\d+\)[ \t,]\(", re.MULTILINE)
_ATTRIBUTE = re.compile(rb"[{ ]'(\w+)': ")
_ERROR_CELL = re.compile(r"#(?:N/A|NV|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)")
_NO_VALUE = re.compile(r"nan|n/?a|<na>|null|none|-+|\?|-?inf(?:inity)?", re.IGNORECASE)
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum(?:me)?:?", re.IGNORECASE)
_DIRECTION = re.compile(r"one.?way|two.?way|(?:bi|un)?direct(?:ed|ion|ional)", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff"))
_NONE: Counts = np.empty(0, np.int64)


def read_edge_list(text: bytes, columns: Any) -> Found:
    text = unix_lines(text).rstrip(b"\x1a")  # Old Windows tools end a file so.
    if _TUPLE_ROW.search(text, 0, HEAD_BYTES):
        text = _TUPLE.sub(rb'"\1,\2"', text)
    shape = find_shape(numbered_lines(text), columns)
    if not shape.rows:
        raise InputError("The file has a header but no edges. Export it again.")
    first_line = shape.rows[0].line
    table = split_table(
        text.split(b"\n", first_line - 1)[-1], shape.separator, shape.ends, first_line
    )
    _check_ends(table, shape)
    if (values := table.cells.integers(allow_point=True)) is not None:
        instance = Instance(values.reshape(-1, 2), _NONE, _NONE)
    else:
        instance = _from_names(table, shape)
    _check_widths(table, shape, has_numbers=values is not None)
    _check_comments(text, instance.problem.ids, shape)
    _check_total(text, table, shape)
    if columns is None and not shape.header:
        _check_first_row(instance, first_line)
    elif columns is None and not named_ends(shape.header, None):
        _check_unknown_header(instance.problem.ids, shape)
    _notice_unused(text, shape)
    return Found(instance)


def _from_names(table: Table, shape: Shape) -> Instance:
    vocabulary = Vocabulary(table.cells)
    MAX_NODES.enforce(len(vocabulary.words.spans), "The edge list has {} nodes")
    names, ends = vocabulary.words.texts(), vocabulary.numbers
    text = table.cells.data
    if not text.isascii() or b'"' in text or b"\0" in text:
        names = [name.replace('""', '"').translate(_INVISIBLE).strip() for name in names]
    _check_names(names, ends, table.lines, shape)
    if all(whole_number(name) is not None or name.isdecimal() for name in names):
        numbers = [name if (n := whole_number(name)) is None else n for name in names]
        return Instance(np.array(numbers, object)[ends].reshape(-1, 2), _NONE, _NONE)
    if not text.isascii() or b'"' in text or b"\0" in text:
        # An accent may be stored with its letter or after it. The first spelling stands for both.
        spellings: dict[str, str] = {}
        names = [spellings.setdefault(unicodedata.normalize("NFC", name), name) for name in names]
        if len(spellings) < len(names):
            return Instance(np.array(names, object)[ends].reshape(-1, 2), _NONE, _NONE)
    return from_numbers(Ids(np.array(names, object)), ends.reshape(-1, 2), _NONE, _NONE)


def _check_ends(table: Table, shape: Shape) -> None:
    spans = table.cells.spans
    for cell in np.flatnonzero(spans[:, 0] == spans[:, 1])[:1]:
        raise LineError(
            table.lines[cell // 2],
            f"This row has nothing in column {shape.ends[cell % 2] + 1}, when split at "
            f"{shape.separator!r}, but an edge needs two ends. Complete the row or remove it.",
        )


def _check_names(names: list[str], ends: Nodes, lines: Counts, shape: Shape) -> None:
    """Refuse cells that stand for no node: errors, gaps, and headings among the rows."""

    def refuse(node: int, message: str) -> None:
        raise LineError(lines[(ends == node).argmax() // 2], f"{show(names[node])} {message}")

    words = [node for node, name in enumerate(names) if not is_number(name)]
    is_numeric = len(words) <= 4 and 2 * len(words) < len(names)
    for node, name in enumerate(names):
        if not name or _ERROR_CELL.fullmatch(name) or (is_numeric and _NO_VALUE.fullmatch(name)):
            refuse(node, "stands for a missing value, not a node. Fill it in or remove the row.")
        if _ROUNDED.fullmatch(name) and whole_number(name) is None:
            refuse(node, "is an id that a spreadsheet has rounded. Export the column as text.")
        if "\n" in name:
            refuse(node, "runs over a line end. Is a quote left open?")
    # An edge that touches no other, and is unlike them, is a header, units or a footnote.
    pairs, degree = ends.reshape(-1, 2), np.bincount(ends)
    heading = {shape.header[end] for end in shape.ends} if shape.header else set()
    for node in words if is_numeric else [n for n in words if names[n] in heading]:
        rows = pairs[(pairs == node).any(axis=1)]
        is_apart = degree[np.unique(rows)].sum() == rows.size and (rows == rows[0]).all()
        if is_apart and (is_numeric or {names[end] for end in rows[0]} == heading):
            refuse(node, "is in a row that looks like a heading, units or a note. Remove it.")


def _check_widths(table: Table, shape: Shape, has_numbers: bool) -> None:
    """A separator within an id shifts the cells after it. Within a later note it does no harm."""
    width = len(shape.header)
    has_notes = width > 2 and max(shape.ends) == 1 and (has_numbers or shape.separator == " ")
    if width and not has_notes:
        for row in np.flatnonzero(table.widths > width)[:1]:
            raise LineError(
                table.lines[row],
                f"This row has {table.widths[row]} cells, but the header has {width}. "
                f"Put quotes around any cell that holds {shape.separator!r}, or name every column.",
            )


def _check_comments(text: bytes, ids: Ids, shape: Shape) -> None:
    """A row that begins with an id such as `#7`, or with `#N/A`, would pass for a comment."""
    if b"#" not in text:
        return
    names = (
        {id for id in map(str, ids.values) if id[0] == "#"} if ids.values.dtype == object else ()
    )
    for match in re.finditer(rb"^ *(#[^\s,;|]+)[ \t,;|]", text, re.MULTILINE):
        if (name := match[1].decode()) in names or (_ERROR_CELL.fullmatch(name) and name[1] != "#"):
            raise LineError(
                text.count(b"\n", 0, match.start()) + 1,
                f"{show(name)} may begin a comment or an edge. Put the cell in quotes, or mend it.",
            )


def _check_total(text: bytes, table: Table, shape: Shape) -> None:
    last = text[-4096:].rstrip(b" \t\n,;").rpartition(b"\n")[2].decode(errors="ignore")
    labels = [c for i, c in enumerate(split_line(last, shape.separator)) if i < min(shape.ends)]
    if any(map(_TOTAL.fullmatch, labels)):
        raise LineError(table.lines[-1], "This row holds totals, not an edge. Remove it.")


def _check_first_row(instance: Instance, line: int) -> None:
    edges, ids = instance.problem.edges, instance.problem.ids.values
    if len(edges) < 3 or edges[0, 0] == edges[0, 1]:
        return
    is_named_again = [bool((edges[1:] == node).any()) for node in edges[0]]
    if all(is_named_again) and ids[:2].tolist() == [len(ids), len(edges) - 1]:
        raise LineError(
            line,
            "This row may be an edge, or the numbers of nodes and edges. "
            "Remove it, or add --columns 1,2 if it is an edge.",
        )
    if not any(is_named_again) and ids.dtype == object:
        notice(f"line {line} is read as an edge. If it is a header, name its ends with --columns.")


def _check_unknown_header(ids: Ids, shape: Shape) -> None:
    """Words above numbers were taken for a header, judging by the first rows alone."""
    names = [shape.header[end] for end in shape.ends if not is_number(shape.header[end])]
    if ids.find(names).max(initial=-1) >= 0:
        raise InputError(
            f"The row {show(shape.header)} may be a header or an edge, as it names a node. "
            "Put the header from,to above the edges."
        )


def _notice_unused(text: bytes, shape: Shape) -> None:
    others = [name for column, name in enumerate(shape.header) if column not in shape.ends]
    attributes = _ATTRIBUTE.findall(text, 0, HEAD_BYTES)
    extras = [] if shape.header else shape.rows[0].cells[max(shape.ends) + 1 :]
    if any(map(is_length, [*others, *map(bytes.decode, attributes)])) or any(
        map(is_number, extras)
    ):
        notice_lengths()
    is_directed = any("Directed" in row.cells for row in shape.rows)  # As Gephi writes it.
    if is_directed or any(map(_DIRECTION.search, others)):
        notice("directions are not used: these edges are two-way. JSON and GraphML can have lanes.")
