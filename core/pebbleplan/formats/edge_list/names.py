"""Turns the cells of an edge list into ids, and refuses cells that stand for no node."""

import re
import unicodedata
from itertools import islice

import numpy as np

from pebbleplan.formats.edge_list.columns import Shape, is_number
from pebbleplan.formats.text.spreadsheet import ERROR_CELL, whole_number
from pebbleplan.formats.text.table import Table
from pebbleplan.formats.text.words import Vocabulary
from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.model import fields
from pebbleplan.model.building.lookalikes import notice_lookalikes
from pebbleplan.model.ids import Id, Ids, show
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import LineError

_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff"))
NO_VALUE = re.compile(r"nan|n/?a|<na>|null|none|-+|\?|-?inf(?:inity)?", re.IGNORECASE)
_REMARK = re.compile(r"[ \t]+#.*|#(?: |[a-zA-Z]{2}).*")
_FAULT = re.compile(
    rf"(?P<error>|--+|{ERROR_CELL.pattern})|(?P<rounded>\d[.,]\d{{1,9}}E\+1\d)|(?P<open>.*\n.*)",
    re.DOTALL,
)
FAULT_MESSAGES = {
    "error": "stands for a missing value, not a node. Fill it in or remove the row.",
    "rounded": "is an id that a spreadsheet has rounded. Export the column as text.",
    "open": "runs over a line end. Is a quote left open?",
}
_FEW_WORDS = 4


def number_names(table: Table, shape: Shape) -> tuple[Ids, list[Nodes]]:
    """As `Ids.number`, for a table whose ends are not all plain integers."""
    vocabulary = Vocabulary(table.cells)
    MAX_NODES.enforce(len(vocabulary.words.spans), "The edge list has {} nodes")
    names, edges = vocabulary.words.texts(), vocabulary.numbers.reshape(-1, 2)
    text = table.cells.data
    is_plain = text.isascii() and b'"' not in text and b"\0" not in text
    if not is_plain:
        names = clean_names(names)
    if b"#" in text:
        bare = [_REMARK.sub("", name) for name in names]
        names = bare if _are_whole(bare) else names
    if fault := _find_fault(names) or _find_stray_row(names, edges, shape):
        node, message = fault
        line = table.lines[(edges == node).argmax() // 2]
        raise LineError(line, f"{show(names[node])} {message}")
    notice_lookalikes(names)
    is_whole = _are_whole(names)
    ids = np.array(list(map(_as_number, names)) if is_whole else names, object)
    if is_whole or (not is_plain and len(set(names)) < len(names)):
        return Ids.number([fields.id_pairs(ids[edges], "edges")])
    return Ids(ids), [vocabulary.numbers]


def clean_names(names: list[str]) -> list[str]:
    """Spellings that differ only in what no eye can see become the first of them."""
    firsts: dict[str, str] = {}
    trimmed = (name.replace('""', '"').translate(_INVISIBLE).strip() for name in names)
    return [
        firsts.setdefault(unicodedata.normalize("NFC", name.replace("\xa0", " ")), name)
        for name in trimmed
    ]


def _are_whole(names: list[str]) -> bool:
    return all(name.isdecimal() or whole_number(name) is not None for name in names)


def _as_number(name: str) -> Id:
    number = whole_number(name)
    return name if number is None else number


def _find_fault(names: list[str]) -> tuple[int, str] | None:
    for node, match in enumerate(map(_FAULT.fullmatch, names)):
        if match:
            return node, FAULT_MESSAGES[str(match.lastgroup)]
    return None


def _find_stray_row(names: list[str], edges: Pairs, shape: Shape) -> tuple[int, str] | None:
    """An edge that touches no other, and is unlike them, is a second header, units or a note."""
    words = list(islice((n for n, name in enumerate(names) if not is_number(name)), _FEW_WORDS + 1))
    is_numeric = len(words) <= _FEW_WORDS and 2 * len(words) < len(names)
    heading = {shape.header[end] for end in shape.ends if end < len(shape.header)}
    for node in words if is_numeric else sorted(map(names.index, heading.intersection(names))):
        if is_numeric and NO_VALUE.fullmatch(names[node]):
            return node, FAULT_MESSAGES["error"]
        row = edges[(edges == node).argmax() // 2]
        is_apart = (edges[np.isin(edges, row).any(axis=1)] == row).all()
        if is_apart and (is_numeric or {names[end] for end in row} == heading):
            return node, "is in a row that looks like a heading, units or a note. Remove it."
    return None
