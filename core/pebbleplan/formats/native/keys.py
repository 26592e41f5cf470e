"""The native keys, which JSON, msgpack and .npz files share."""

from dataclasses import replace
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.found import PEBBLE_KEYS, Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.id_lists import LIST_WIDTHS
from pebbleplan.formats.text.msgpack_document import parse_msgpack
from pebbleplan.formats.text.words import Vocabulary, Words
from pebbleplan.kernels.arrays import Floats, Nodes
from pebbleplan.model import fields as values
from pebbleplan.model.building.edges import is_among
from pebbleplan.model.building.lookalikes import notice_lookalikes
from pebbleplan.model.building.rules import Direction
from pebbleplan.model.driving.details import Details
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance, from_numbers, with_problem
from pebbleplan.model.labels import checked_labels
from pebbleplan.model.layout import Layout, arc_keys
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import placed, suggest

KEYS = (
    *("name", "root", "edges", "one_way", "nodes", "starts", "targets", "positions", "lengths"),
    *("labels", "details"),
)

FAULT_KEY = "length_fault"
"""In a record for the queue: where in the user's own file the first bad length stood."""

CELLS_KEY = "cells_are_positions"
"""In a record for the queue, in place of `positions`: the node "x,y" lies at x and y."""

FLOAT = np.dtype("<f8")
"""Of positions and lengths that such a record holds as bytes, in the order of nodes and edges."""

_GRAPH_KEYS = ("edges", "one_way", "nodes")


def read_json(source: Source) -> Found:
    if not isinstance(source.document, dict):
        raise InputError(
            'The JSON is not an object. Write an instance as {"edges": ..., "starts": ..., '
            '"targets": ...}, and several as JSON Lines, one to a line with no list around them.'
        )
    return from_fields(source.document, source.options.direction)


def read_msgpack(source: Source) -> Found:
    try:
        return from_fields(parse_msgpack(source.data), source.options.direction)
    except UnicodeDecodeError:
        raise InputError("An id is not UTF-8. Pack ids as integers or UTF-8 strings.") from None


def from_fields(fields: dict[Any, Any], direction: Direction | None = None) -> Found:
    """The instance with these native keys. A list of ids may come as an array or as `Words`.

    Uses `fields` up, so that big lists are freed as soon as they have been read.
    """
    fault, has_cells = fields.pop(FAULT_KEY, None), fields.pop(CELLS_KEY, None) is True
    for key in fields:
        if key not in KEYS:
            raise InputError(
                f"The key {show(key)} is unknown.{suggest(key, KEYS)} "
                f"An instance has these keys: {', '.join(KEYS)}."
            )
    if "edges" not in fields and "one_way" not in fields:
        raise InputError('The key edges is missing. List them, like "edges": [["A", "B"]].')
    missing = tuple(key for key in PEBBLE_KEYS if key not in fields)
    for key in ("edges", *missing):
        fields.setdefault(key, [])
    if isinstance(fields.get("lengths"), bytes):
        fields["lengths"] = _floats(fields["lengths"], "lengths")
    points = fields.pop("positions") if isinstance(fields.get("positions"), bytes) else None
    labels, details = fields.pop("labels", None), fields.pop("details", None)
    has_words = any(isinstance(value, Words) for value in fields.values())
    instance = _from_words(fields) if has_words else None
    instance = instance or Instance(**{key: _plain(key, value) for key, value in fields.items()})
    if labels is not None:
        instance.labels = checked_labels(labels)
    layout, changes = instance.layout, dict[str, Any]()
    if layout.ids.values.dtype == object:
        notice_lookalikes(layout.ids.values.tolist())
    if details is not None:
        changes["details"] = _details(details, layout)
    if has_cells and layout.ids.cells is not None:
        changes["coordinates"] = layout.ids.cells.astype(np.float64)
    if points is not None:
        changes["coordinates"] = _floats(points, "positions", 2 * layout.size).reshape(-1, 2)
    if layout.length_fault:
        changes[FAULT_KEY] = values.text(fault, FAULT_KEY) if fault else placed(layout.length_fault)
    if direction:
        filled, emptied = ("one_way", "edges") if direction == "one-way" else ("edges", "one_way")
        changes |= {filled: layout.all_edges, emptied: layout.edges[:0]}
    if changes:
        problem = replace(instance.problem, layout=replace(layout, **changes))
        instance = with_problem(instance, problem)
    return Found(instance, missing)


def _details(given: Any, layout: Layout) -> Details:
    details = Details.from_plain(given, layout.ids)
    ways = list(details.edges)
    ends, edges = layout.ids.find(np.array(ways, object)).reshape(-1, 2), arc_keys(layout.all_edges)
    is_edge = is_among(arc_keys(ends), edges) | is_among(arc_keys(ends[:, ::-1]), edges)
    for way in np.flatnonzero(~is_edge)[:1]:
        raise InputError(
            f"details names {show(list(ways[way]))}, which is no edge. Check its ends."
        )
    return details


def _floats(data: bytes, key: str, count: int | None = None) -> Floats:
    numbers = np.frombuffer(data, FLOAT, len(data) // FLOAT.itemsize).astype(np.float64)
    if numbers.nbytes != len(data) or count not in (None, len(numbers)) or np.isinf(numbers).any():
        raise InputError(f"{key} holds bytes that do not fit the graph. Give numbers instead.")
    return numbers


def _from_words(fields: dict[str, Any]) -> Instance | None:
    """Make a Python string for each node, not each mention. None leaves the case to `Instance`."""
    if (numbered := _number(fields)) is None:
        return None
    (names, numbers), name, lengths = numbered, fields.get("name"), fields.get("lengths")
    fields.clear()
    ids = Ids(np.array(names.texts(), object))
    del numbered, names
    return from_numbers(
        ids,
        numbers["edges"].reshape(-1, 2),
        numbers["starts"],
        numbers["targets"],
        one_way=numbers["one_way"].reshape(-1, 2),
        root=int(numbers["root"][0]) if len(numbers["root"]) else None,
        name=name,
        lengths=lengths,
    )


def _number(fields: dict[str, Any]) -> tuple[Words, dict[str, Nodes]] | None:
    """The distinct ids and each key's node numbers, if all ids are `Words` and name nodes."""
    lists = {key: fields[key] for key in LIST_WIDTHS if not _is_empty(fields.get(key, []))}
    root = fields.get("root")
    is_plain = all(isinstance(value, Words) for value in lists.values())
    if not is_plain or "positions" in fields or not isinstance(root, str | None):
        return None
    empty = Words(next(iter(lists.values())).data, np.empty((0, 2), np.int64))
    graph = [lists.get(key, empty).spans for key in _GRAPH_KEYS]
    filled = [spans for spans in graph if len(spans)]
    vocabulary = Vocabulary(Words(empty.data, filled[0] if len(filled) == 1 else np.vstack(graph)))
    MAX_NODES.enforce(len(vocabulary.words.spans), "The instance has {} nodes")
    lists["root"] = Words.of([] if root is None else [root.encode(errors="surrogatepass")])
    numbers = {key: vocabulary.find(lists.get(key, empty)) for key in (*PEBBLE_KEYS, "root")}
    if any((found < 0).any() for found in numbers.values()):
        return None
    parts = np.split(vocabulary.numbers, np.cumsum([len(spans) for spans in graph[:-1]]))
    return vocabulary.words, numbers | dict(zip(_GRAPH_KEYS, parts, strict=True))


def _is_empty(value: Any) -> bool:
    return isinstance(value, list) and not value


def _plain(key: str, value: Any) -> Any:
    if not isinstance(value, Words):
        return value
    texts = np.array(value.texts(), object)
    return texts.reshape(-1, 2) if LIST_WIDTHS[key] == 2 else texts
