"""Edge lists: a two-way edge to a row, as people, spreadsheets, pandas and networkx save them."""

import re
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import HEAD_BYTES
from pebbleplan.formats.edge_list.columns import Shape, find_shape, is_number
from pebbleplan.formats.edge_list.headers import named_ends
from pebbleplan.formats.edge_list.names import from_names
from pebbleplan.formats.messages import LineError, is_length, notice, notice_lengths
from pebbleplan.formats.native.keys import Found
from pebbleplan.formats.text.encoding import numbered_lines, unix_lines
from pebbleplan.formats.text.spreadsheet import ERROR_CELL
from pebbleplan.formats.text.table import Table, split_line, split_table
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance

_TUPLE = re.compile(rb"\((-?\d+), (-?\d+)\)")
_TUPLE_ROW = re.compile(rb"^\(-?\d+, -?\d+\)[ \t,]\(", re.MULTILINE)
_ODD_BLANKS = (b"\xa0", b"\f", b'" "')
_BLANK_ROW = re.compile(rb'\n(?:[ \t\f,;|]|\xc2\xa0|" *")++$', re.MULTILINE)
_ATTRIBUTE = re.compile(rb"[{ ]'(\w+)': ")
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum(?:me)?:?", re.IGNORECASE)
_DIRECTION = re.compile(r"one.?way|two.?way|(?:bi|un)?direct(?:ed|ion|ional)", re.IGNORECASE)


def read_edge_list(text: bytes, columns: Any) -> Found:
    """Judge the shape by the first lines, split all with a kernel, then look for misreadings."""
    text = unix_lines(text).rstrip(b"\x1a")  # Old Windows tools end a file so.
    if any(sign in text for sign in _ODD_BLANKS):
        text = _BLANK_ROW.sub(b"\n", text)
    if _TUPLE_ROW.search(text, 0, HEAD_BYTES):
        text = _TUPLE.sub(rb'"\1,\2"', text)
    shape = find_shape(numbered_lines(text), columns)
    if not shape.rows:
        raise InputError("The file has a header but no edges. Export it again.")
    first_line = shape.rows[0].line
    body = text.split(b"\n", first_line - 1)[-1]
    table = split_table(body, shape.separator, shape.ends, first_line)
    _check_ends(table, shape)
    if (values := table.cells.integers(allow_point=True)) is not None:
        instance = Instance(values.reshape(-1, 2), [], [])
    else:
        instance = from_names(table, shape)
    _check_widths(table, shape, has_numbers=values is not None)
    _check_comments(text, instance.problem.ids)
    _check_total(text, table, shape)
    if columns is None and not shape.header:
        _check_first_row(instance, first_line)
    elif columns is None:
        _check_header(instance.problem.ids, shape)
    _notice_unused(text, shape)
    return Found(instance)


def _check_ends(table: Table, shape: Shape) -> None:
    spans = table.cells.spans
    for cell in np.flatnonzero(spans[:, 0] == spans[:, 1])[:1]:
        raise LineError(
            table.lines[cell // 2],
            f"This row has nothing in column {shape.ends[cell % 2] + 1}, when split at "
            f"{shape.separator!r}, but an edge needs two ends. Complete the row or remove it.",
        )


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
    elif not width and not has_numbers and table.widths.min() < table.widths.max():
        notice(
            f"line {table.lines[table.widths.argmax()]} has more cells than others, and only two "
            f"are read. If an id holds {shape.separator!r}, put it in quotes."
        )


def _check_comments(text: bytes, ids: Ids) -> None:
    """A row that begins with an id such as `#7`, or with `#N/A`, would pass for a comment."""
    if b"#" not in text:
        return
    words = ids.values if ids.values.dtype == object else ()
    names = {id for id in map(str, words) if id.startswith("#")}
    for match in re.finditer(rb"^ *(#[^\s,;|]+)[ \t,;|]", text, re.MULTILINE):
        if (name := match[1].decode()) in names or ERROR_CELL.fullmatch(name):
            raise LineError(
                text.count(b"\n", 0, match.start()) + 1,
                f"{show(name)} may begin a comment or an edge. Put the cell in quotes, or mend it.",
            )


def _check_total(text: bytes, table: Table, shape: Shape) -> None:
    last = text[-4096:].rstrip(b" \t\n,;").rpartition(b"\n")[2].decode(errors="ignore")
    labels = split_line(last, shape.separator)[: min(shape.ends)]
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


def _check_header(ids: Ids, shape: Shape) -> None:
    """The header was told from the first rows alone, but a later one may name it as a node."""
    names = [shape.header[end] for end in shape.ends if not is_number(shape.header[end])]
    if ids.find(names).max(initial=-1) < 0:
        return
    if not named_ends(shape.header, None):
        raise InputError(
            f"The row {show(shape.header)} may be a header or an edge, as it names a node. "
            "Put the header from,to above the edges."
        )
    notice(f"the row {show(shape.header)} names a node, but is read as the header.")


def _notice_unused(text: bytes, shape: Shape) -> None:
    others = [name for column, name in enumerate(shape.header) if column not in shape.ends]
    attributes = map(bytes.decode, _ATTRIBUTE.findall(text, 0, HEAD_BYTES))
    extras = [] if shape.header else shape.rows[0].cells[max(shape.ends) + 1 :]
    if any(map(is_length, [*others, *attributes])) or any(map(is_number, extras)):
        notice_lengths()
    is_directed = any("Directed" in row.cells for row in shape.rows)  # As Gephi writes it.
    if is_directed or any(map(_DIRECTION.search, others)):
        notice("directions are not used: these edges are two-way. JSON and GraphML can have lanes.")
