"""The native keys, which JSON, msgpack and .npz files share."""

from typing import Any, NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.messages import suggest
from pebbleplan.formats.text.words import Vocabulary, Words
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance, from_numbers
from pebbleplan.model.limits import MAX_NODES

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


def from_fields(fields: dict[Any, Any]) -> Found:
    """The instance with these native keys. A list of ids may come as an array or as `Words`.

    Uses `fields` up, so that big lists are freed as soon as they have been read.
    """
    for key in fields:
        if key not in KEYS:
            raise InputError(
                f"The key {show(key)} is unknown.{suggest(key, KEYS)} "
                f"An instance has these keys: {', '.join(KEYS)}."
            )
    if "edges" not in fields and "one_way" not in fields:
        raise InputError('The key edges is missing. List them, like "edges": [["A", "B"]].')
    missing = tuple(key for key in _PEBBLE_KEYS if key not in fields)
    for key in ("edges", *missing):
        fields.setdefault(key, [])
    if not any(isinstance(value, Words) for value in fields.values()):
        return Found(Instance(**fields), missing)
    instance = _from_words(fields) or Instance(**{key: _plain(key, fields[key]) for key in fields})
    return Found(instance, missing)


def _from_words(fields: dict[str, Any]) -> Instance | None:
    """Make a Python string for each node, not each mention. None leaves the case to `Instance`."""
    if (numbered := _number(fields)) is None:
        return None
    (names, numbers), name = numbered, fields.get("name")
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
    numbers = {key: vocabulary.find(lists.get(key, empty)) for key in (*_PEBBLE_KEYS, "root")}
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
