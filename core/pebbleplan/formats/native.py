"""The native keys, which JSON, msgpack and .npz files share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.messages import suggest
from pebbleplan.formats.words import Vocabulary, Words
from pebbleplan.ids import Ids, show
from pebbleplan.instance import Instance, from_numbers
from pebbleplan.limits import MAX_NODES

KEYS = ("name", "root", "edges", "one_way", "nodes", "starts", "targets", "positions")

LIST_WIDTHS = {"edges": 2, "one_way": 2, "nodes": 1, "starts": 1, "targets": 1}
"""The keys that list ids, and how many ids make one item."""

SMALL_BYTES = 1 << 14
"""Up to this size, a document is not worth a kernel's while."""

_GRAPH_KEYS = ("edges", "one_way", "nodes")
_PEBBLE_KEYS = ("starts", "targets")


class Found(NamedTuple):
    """What a reader found. The instance is empty under the `missing` keys, for options to fill."""

    instance: Instance
    missing: tuple[str, ...] = _PEBBLE_KEYS


def from_fields(fields: Mapping[Any, Any]) -> Found:
    """The instance with these native keys. A list of ids may come as an array or as `Words`."""
    for key in fields:
        if key not in KEYS:
            raise InputError(
                f"The key {show(key)} is unknown.{suggest(key, KEYS)} "
                f"An instance has these keys: {', '.join(KEYS)}."
            )
    if "edges" not in fields and "one_way" not in fields:
        raise InputError('The key edges is missing. List them, like "edges": [["A", "B"]].')
    missing = tuple(key for key in _PEBBLE_KEYS if key not in fields)
    given = {"edges": [], "starts": [], "targets": [], **fields}
    if not any(isinstance(value, Words) for value in fields.values()):
        return Found(Instance(**given), missing)
    instance = _from_words(given) or Instance(**{key: _plain(key, given[key]) for key in given})
    return Found(instance, missing)


def _from_words(fields: Mapping[str, Any]) -> Instance | None:
    """Make a Python string for each node, not each mention. None leaves the case to `Instance`."""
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
    edges, one_way, _ = np.split(vocabulary.numbers, np.cumsum([len(graph[0]), len(graph[1])]))
    starts, targets = (vocabulary.find(lists.get(key, empty)) for key in _PEBBLE_KEYS)
    roots = vocabulary.find(Words.of([] if root is None else [root.encode(errors="surrogatepass")]))
    if any((numbers < 0).any() for numbers in (starts, targets, roots)):
        return None
    names = vocabulary.words
    del vocabulary
    return from_numbers(
        Ids(np.array(names.texts(), object)),
        edges.reshape(-1, 2),
        starts,
        targets,
        one_way=one_way.reshape(-1, 2),
        root=int(roots[0]) if len(roots) else None,
        name=fields.get("name"),
    )


def _is_empty(value: Any) -> bool:
    return isinstance(value, list) and not value


def _plain(key: str, value: Any) -> Any:
    if not isinstance(value, Words):
        return value
    texts = np.array(value.texts(), object)
    return texts.reshape(-1, 2) if LIST_WIDTHS[key] == 2 else texts
