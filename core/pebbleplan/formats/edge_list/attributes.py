"""Reads what else the rows of an edge list say: direction, closure and length."""

import re

import numpy as np

from pebbleplan.formats.edge_list.columns import Shape
from pebbleplan.formats.text.table import Table, split_table
from pebbleplan.formats.text.words import view
from pebbleplan.model.building import rules
from pebbleplan.model.building.edges import Edges, matters
from pebbleplan.model.building.lengths import length_name, metres_in
from pebbleplan.model.building.rules import Rule, rules_of, wording_of
from pebbleplan.model.ids import show
from pebbleplan.model.messages import check_values, notice

_MEMBER = re.compile(rb"""['"]([^'"\n]+)['"]: *(?:np\.\w+\()?['"]?([^'",})\n]*)""")
_AMOUNT = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")
_FLAGS = {"yes", "no", "true", "false"}


def add_attributes(edges: Edges, table: Table, shape: Shape) -> None:
    names = _names(table, shape)
    length = length_name(names.values())
    has_unit = [c for c, name in names.items() if length and name.lower() in ("unit", "units")]
    chosen = [c for c, name in names.items() if matters(name)] + has_unit[:1]
    for column, cells in zip(chosen, _cells(table, shape, chosen), strict=True):
        name = names[column]
        if column in has_unit:
            units = {unit: metres_in(unit) or 1.0 for unit in set(cells)}
            edges.unit = np.fromiter(map(units.__getitem__, cells), np.float64)
        elif name == length and shape.header:
            for row in np.flatnonzero(table.widths > len(shape.header)):
                cells[row] += f"{shape.separator}..."  # It may have been cut at a decimal comma.
        elif wording_of(name) is rules.TWO_WAY:
            _check_blanks(name, cells)
        # Two columns of one name are both obeyed.
        edges.attributes[f"{name} ({column + 1})" if name in edges.attributes else name] = cells
    if b"{" in table.cells.data:
        _add_dictionaries(edges, table)


def rule_columns(shape: Shape) -> list[int]:
    """Those whose heading says that they are about direction or closure."""
    wordings = enumerate(map(wording_of, shape.header))
    return [column for column, wording in wordings if wording and wording.cure]


def _names(table: Table, shape: Shape) -> dict[int, str]:
    """The other columns. Without a header, numbers right after the ends are the lengths."""
    if shape.header:
        return {c: _heading(shape, c) for c in range(len(shape.header)) if c not in shape.ends}
    names = {
        column: f"column {column + 1}" for column in range(min(shape.ends) + 1, max(shape.ends))
    }
    for column in range(max(shape.ends) + 1, min(int(table.widths.max()), max(shape.ends) + 10)):
        cells = _sample(shape, column)
        if 2 * sum(1 for cell in cells if _AMOUNT.fullmatch(cell)) <= len(cells):
            names[column] = f"column {column + 1}"
        elif column == max(shape.ends) + 1:
            names[column] = "length"
        if cells and set(cells) <= _FLAGS:
            notice(f"column {column + 1} is not used. Head it oneway or blocked if it means that.")
    return names


def _heading(shape: Shape, column: int) -> str:
    """Under any heading, values such as `one-way` and `both` explain themselves."""
    if matters(name := shape.header[column]):
        return name
    stated = rules_of(rules.LABEL, set(_sample(shape, column)) - rules.BLANKS)
    if all(stated.values()) and any(rule and rule & Rule.ONE_WAY for rule in stated.values()):
        return f"column {column + 1} ({name})"
    if telling := [cell for cell, rule in stated.items() if rule and rule != Rule.TWO_WAY]:
        notice(
            f"{show(name)} is not used, though it says {show(min(telling))}. "
            "Head it status if it is about direction or closure."
        )
    return name


def _sample(shape: Shape, column: int) -> list[str]:
    return [row.cells[column].lower() for row in shape.rows if column < len(row.cells)]


def _cells(table: Table, shape: Shape, columns: list[int]) -> list[list[str]]:
    if not columns:
        return []
    check_values(len(columns) * len(table.lines))
    words = split_table(table.cells.data, shape.separator, columns, shape.rows[0].line).cells
    return [words.take(slice(at, None, len(columns))).texts() for at in range(len(columns))]


def _check_blanks(name: str, cells: list[str]) -> None:
    """Where a list marks its two-way edges, a blank may well mean a lane."""
    stated = rules_of(rules.TWO_WAY, cells)
    if Rule.TWO_WAY in stated.values() and Rule.NONE in stated.values():
        notice(f"edges with nothing under {show(name)} are one-way, since others are marked there.")
        cells[:] = ["no" if stated[cell] == Rule.NONE else cell for cell in cells]


def _add_dictionaries(edges: Edges, table: Table) -> None:
    """networkx ends a row with `{'weight': 2.5, 'oneway': True}`."""
    text = table.cells.data
    line_ends = np.flatnonzero(view(text) == ord("\n"))
    row_at = dict(
        zip((table.lines - table.lines[0]).tolist(), range(len(table.lines)), strict=True)
    )
    members = [m for m in _MEMBER.finditer(text) if matters(m[1].decode())]
    lines = np.searchsorted(line_ends, [member.start() for member in members])
    for member, line in zip(members, lines.tolist(), strict=True):
        if (row := row_at.get(line)) is not None:
            if (name := member[1].decode()) not in edges.attributes:
                check_values((len(edges.attributes) + 1) * len(row_at))
                edges.attributes[name] = [""] * len(row_at)
            edges.attributes[name][row] = member[2].decode()
