"""Edge lists: an edge to a row, as people, spreadsheets, pandas and networkx save them."""

import re
from collections.abc import Container
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import HEAD_BYTES, shows
from pebbleplan.formats.edge_list.attributes import add_attributes, rule_columns
from pebbleplan.formats.edge_list.columns import Shape, find_shape, is_number
from pebbleplan.formats.edge_list.headers import named_ends
from pebbleplan.formats.edge_list.names import number_names
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.encoding import numbered_lines, unix_lines
from pebbleplan.formats.text.spreadsheet import ERROR_CELL
from pebbleplan.formats.text.table import Table, split_line, split_table
from pebbleplan.model.building.edges import Edges, has_opposite, is_among
from pebbleplan.model.building.rules import Direction, Rule
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.layout import Layout, arc_keys
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import LineError, notice

_TUPLE = re.compile(rb"\((-?\d+), (-?\d+)\)")
_TUPLE_ROW = re.compile(rb"^\(-?\d+, -?\d+\)[ \t,]\(", re.MULTILINE)
_ODD_BLANKS = (b"\xa0", b"\f", b'" "')
_BLANK_ROW = re.compile(rb'\n(?:[ \t\f,;|]|\xc2\xa0|" *")++$', re.MULTILINE)
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum(?:me)?:?", re.IGNORECASE)
_DIRECTED = rb"^[#%] *(?:directed (?:graph|network)|asym)\b"  # As SNAP and KONECT write.
_IF_LANES = "If each row is a lane, add --direction one-way."
_SAMPLE_EDGES = 5000


def read_edge_list(source: Source) -> Found:
    edges = list_edges(source.text, source.options.columns)
    layout = obey(edges, source.options.direction)
    if not (source.options.direction or len(layout.one_way)) and shows(source.head, _DIRECTED):
        notice(f"a comment calls the graph directed. All edges are read as two-way. {_IF_LANES}")
    return Found.bare(layout)


def tidy(text: bytes) -> bytes:
    """A table with plain line ends, and with nothing on the lines that only look blank."""
    text = unix_lines(text).rstrip(b"\x1a")  # Old Windows tools end a file so.
    return _BLANK_ROW.sub(b"\n", text) if any(sign in text for sign in _ODD_BLANKS) else text


def list_edges(text: bytes, columns: Any, harmless: Container[str] = ()) -> Edges:
    """Judge the shape by the first lines, split all with a kernel, then look for misreadings."""
    text = tidy(text)
    if _TUPLE_ROW.search(text, 0, HEAD_BYTES):
        text = _TUPLE.sub(rb'"\1,\2"', text)
    shape = find_shape(numbered_lines(text), columns)
    if not shape.rows:
        raise InputError("The file has a header but no edges. Export it again.")
    for row in shape.headings:
        notice(f"line {row.line} is read as a heading, not an edge: {show(row.cells)}.")
    first_line = shape.rows[0].line
    body = text.split(b"\n", first_line - 1)[-1]
    table = split_table(body, shape.separator, shape.ends, first_line)
    _check_ends(table, shape)
    values = table.cells.integers(allow_point=True)
    ids, (ends,) = number_names(table, shape) if values is None else Ids.number([values])
    MAX_NODES.enforce(len(ids), "The edge list has {} nodes")
    edges = Edges(ids, ends.reshape(-1, 2), np.zeros(len(table.lines), np.bool_), lines=table.lines)
    _check_widths(table, shape, has_numbers=values is not None)
    _check_comments(text, ids)
    _check_total(text, table, shape)
    if columns is None and not shape.header:
        _check_first_row(edges)
    elif columns is None:
        _check_header(ids, shape)
    add_attributes(edges, table, shape, harmless)
    return edges


def obey(edges: Edges, direction: Direction | None) -> Layout:
    """A row is a two-way edge unless it says otherwise, though the list may have meant a lane."""
    rules = edges.rules(direction)
    if not rules.any():
        _notice_lanes(edges)
    elif not (direction or edges.costs) and (closed := np.flatnonzero(rules & Rule.CLOSED)).size:
        opposites = arc_keys(edges.ends[rules & (Rule.CLOSED | Rule.ONE_WAY) == 0][:, ::-1])
        for edge in closed[is_among(arc_keys(edges.ends[closed]), opposites)][:1]:
            raise edges.fault(
                edge,
                "is closed, but another row lists it the other way round as open. If each row is "
                "a lane, add --direction one-way. Otherwise, close both rows.",
            )
    return edges.layout(rules)


def _notice_lanes(edges: Edges) -> None:
    """A long list is first judged by a sample, in which each edge comes with its opposite."""
    tails, heads = edges.ends.T
    lowest_bits = (1 << (len(tails) // _SAMPLE_EDGES).bit_length()) - 1
    sample = edges.ends[(tails + heads) & lowest_bits == 0]
    if len(sample) > 100 and has_opposite(sample).mean() < 0.4:
        return
    is_paired = has_opposite(edges.ends)
    pairs, lanes = (is_paired & (tails != heads)).sum() / 2, np.flatnonzero(~is_paired)
    if pairs >= len(lanes) > 0:
        notice(
            f"most edges are listed in both directions, but not the {edges.describe(lanes[0])} on "
            f"line {edges.line(lanes[0])}. All are read as two-way. {_IF_LANES}"
        )


def _check_ends(table: Table, shape: Shape) -> None:
    spans = table.cells.spans
    split = "" if shape.separator == "\t" else f", when split at {shape.separator!r}"
    is_bare = shape.separator == " " and not shape.header
    other = " An adjacency list is not read." if is_bare else ""
    for cell in np.flatnonzero(spans[:, 0] == spans[:, 1])[:1]:
        raise LineError(
            table.lines[cell // 2],
            f"This row has nothing in column {shape.ends[cell % 2] + 1}{split}, "
            f"but an edge needs two ends. Complete the row or remove it.{other}",
        )


def _check_widths(table: Table, shape: Shape, has_numbers: bool) -> None:
    """A separator within an id shifts the cells after it. Within a later note it does no harm."""
    width = len(shape.header)
    has_notes = width > 2 and max(shape.ends) == 1 and (has_numbers or shape.separator == " ")
    if width and (not has_notes or max(rule_columns(shape), default=0) > 2):
        for row in np.flatnonzero(table.widths > width)[:1]:
            raise LineError(
                table.lines[row],
                f"This row has {table.widths[row]} cells, but the header has {width}. "
                f"Put quotes around any cell that holds {shape.separator!r}, or name every column.",
            )
    elif not width and not has_numbers and table.widths.min() < table.widths.max():
        notice(
            f"line {table.lines[table.widths.argmax()]} has more cells than others, and only two "
            f"are read. If an id holds {shape.separator!r}, put it in quotes. "
            "If this is an adjacency list, give each neighbour a row of its own."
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


def _check_first_row(listed: Edges) -> None:
    edges, ids, line = listed.ends, listed.ids.values, listed.line(0)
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
