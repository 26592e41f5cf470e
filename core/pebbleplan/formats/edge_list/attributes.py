"""Reads what else the rows of an edge list say: direction, closure and length."""

import re
from collections.abc import Container

import numpy as np

from pebbleplan.formats.edge_list.columns import Shape
from pebbleplan.formats.text.table import Table, split_table
from pebbleplan.formats.text.words import view
from pebbleplan.model.building import rules
from pebbleplan.model.building.accounting import is_blank, unused
from pebbleplan.model.building.attributes import is_harmless, matters, pass_over
from pebbleplan.model.building.costs import are_negative
from pebbleplan.model.building.edges import Edges
from pebbleplan.model.building.lengths import length_name, metres_in
from pebbleplan.model.building.rules import Rule, rules_of, wording_of
from pebbleplan.model.ids import show
from pebbleplan.model.messages import check_values, notice

_MEMBER = re.compile(rb"""['"]([^'"\n]+)['"]: *(?:np\.\w+\()?['"]?([^'",})\n]*)""")
_AMOUNT = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")
_FLAGS = {"yes", "no", "true", "false"}


def add_attributes(edges: Edges, table: Table, shape: Shape, harmless: Container[str]) -> None:
    """`harmless` has the headings that are so in this kind of table alone, as bare letters."""
    names = _names(table, shape)
    length = length_name(names.values())
    has_unit = [c for c, name in names.items() if length and name.lower() in ("unit", "units")]
    chosen = [c for c, name in names.items() if matters(name)] + has_unit[:1]
    for column, name in names.items():
        is_known = re.sub(r"[\W_]", "", name.lower()) in harmless or is_harmless(name)
        if column not in chosen and not is_known:
            _pass_over(name, column, table, shape)
    # A ragged list of names has had its own notice, about the cells that are not read.
    is_ragged = edges.ids.values.dtype == object and table.widths.min() < table.widths.max()
    for column, cells in zip(chosen, _cells(table, shape, chosen), strict=True):
        name = names[column]
        if column in has_unit:
            units = {unit: metres_in(unit) or 1.0 for unit in set(cells)}
            for unit in sorted(unit for unit in units if not (metres_in(unit) or is_blank(unit))):
                unused(name, f"{show(unit)} is no known unit")
            edges.unit = np.fromiter(map(units.__getitem__, cells), np.float64)
        elif name == length and shape.header:
            for row in np.flatnonzero(table.widths > len(shape.header)):
                cells[row] += f"{shape.separator}..."  # It may have been cut at a decimal comma.
        elif wording_of(name) is rules.TWO_WAY:
            _check_blanks(name, cells)
        elif not shape.header and wording_of(name) is rules.LABEL and column > max(shape.ends):
            _clear_names(name, cells, is_ragged)
        # Two columns of one name are both obeyed.
        edges.attributes[f"{name} ({column + 1})" if name in edges.attributes else name] = cells
    if b"{" in table.cells.data:
        _add_dictionaries(edges, table)
    _check_lone_cost(edges, shape)


def rule_columns(shape: Shape) -> list[int]:
    """Those whose heading says that they are about direction or closure."""
    wordings = enumerate(map(wording_of, shape.header))
    return [column for column, wording in wordings if wording and wording.cure]


def _names(table: Table, shape: Shape) -> dict[int, str]:
    """The other columns. Without a header, numbers right after the ends are the lengths."""
    if shape.header:
        others = (column for column in range(len(shape.header)) if column not in shape.ends)
        return {c: name for c in others if (name := _heading(shape, c)) is not None}
    names = {
        column: f"column {column + 1}" for column in range(min(shape.ends) + 1, max(shape.ends))
    }
    for column in range(max(shape.ends) + 1, min(int(table.widths.max()), max(shape.ends) + 10)):
        cells = _sample(shape, column)
        if 2 * sum(1 for cell in cells if _AMOUNT.fullmatch(cell)) <= len(cells):
            names[column] = f"column {column + 1}"
        elif column == max(shape.ends) + 1:
            names[column] = "length"
        else:
            unused(f"column {column + 1}")
        if cells and set(cells) <= _FLAGS:
            notice(f"{names.pop(column)} is not used. Head it oneway or blocked if it means that.")
    return names


def _heading(shape: Shape, column: int) -> str | None:
    """Under any heading, values such as `one-way` and `both` explain themselves.

    None for a column that has had its own notice.
    """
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
        return None
    return name


def _pass_over(name: str, column: int, table: Table, shape: Shape) -> None:
    """A column is looked at whole only if its first cells are blank."""
    is_filled = not all(map(is_blank, _sample(shape, column)))
    is_index = not name and column < min(shape.ends)  # pandas leaves that nameless.
    if not is_index and (is_filled or len(table.lines) > len(shape.rows)):
        cells = _sample(shape, column) if is_filled else _cells(table, shape, [column])[0]
        pass_over(name or f"column {column + 1}", cells)


def _clear_names(name: str, cells: list[str], is_told: bool) -> None:
    """Without a header, names after the two ends may be more of the first node's neighbours."""
    stated = rules_of(rules.LABEL, cells)
    if not all(rule or rules.is_plain_label(name, cell) for cell, rule in stated.items()):
        cells[:] = [cell if stated[cell] else "" for cell in cells]
        if not is_told:
            unused(name, "if this is an adjacency list, give each neighbour a row of its own")


def _check_lone_cost(edges: Edges, shape: Shape) -> None:
    """pgRouting's table may go without `reverse_cost`. Then a negative cost leaves no way."""
    ends = [shape.header[end].lower() for end in shape.ends if end < len(shape.header)]
    costs = next((cells for name, cells in edges.attributes.items() if name.lower() == "cost"), [])
    if ends == ["source", "target"] and not edges.costs and are_negative(costs).any():
        notice("edges with a negative cost are left out, as in pgRouting. The others are two-way.")
        edges.attributes["reverse_cost"] = costs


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
    members = []
    for member in _MEMBER.finditer(text):
        if matters(name := member[1].decode()):
            members.append(member)
        else:
            pass_over(name, [member[2].decode()])
    lines = np.searchsorted(line_ends, [member.start() for member in members])
    for member, line in zip(members, lines.tolist(), strict=True):
        if (row := row_at.get(line)) is not None:
            if (name := member[1].decode()) not in edges.attributes:
                check_values((len(edges.attributes) + 1) * len(row_at))
                edges.attributes[name] = [""] * len(row_at)
            edges.attributes[name][row] = member[2].decode()
