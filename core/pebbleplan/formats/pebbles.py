"""Applies --starts, --targets and --root to what a reader found."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.found import PEBBLE_KEYS, Found
from pebbleplan.formats.options import ReadOptions
from pebbleplan.formats.source import Disk, Uploads
from pebbleplan.formats.text.encoding import numbered_lines, to_utf8
from pebbleplan.formats.text.spreadsheet import unguard, whole_number
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model import fields
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance, with_problem
from pebbleplan.model.messages import notice, suggest

_CELL = re.compile(r"[(\[]?(?<!\d)(-?\d++)(?: ?[,;] ?|[ \t])(-?\d++)[)\]]?")


class Listed(list[str]):
    """The lines of an `@FILE`."""


def with_lists(options: ReadOptions, files: Disk | Uploads) -> ReadOptions:
    """Replace `@FILE` by its lines."""
    lists: dict[str, Any] = {
        key: Listed(line for _, line in numbered_lines(to_utf8(files.open(option[1:]))[0]))
        for key in PEBBLE_KEYS
        if isinstance(option := getattr(options, key), str) and option.startswith("@")
    }
    return replace(options, **lists)


def place(found: Found, options: ReadOptions) -> Instance:
    """Put whichever of the three is given in the place of the file's own.

    A user who calls the nodes by their labels gets the plan in those labels, if they are distinct.
    """
    instance, ids = found.instance, found.instance.problem.ids
    instance.node_names = found.labels
    try:
        by_id = _place(instance, options, NodeFinder(ids))
    except InputError:
        if not found.labels:
            raise
    else:
        if found.labels and by_id is not instance:
            _notice_double_meaning(by_id, found.labels)
        return by_id
    instance, nodes = by_names(instance)
    return _place(instance, options, nodes)


def by_names(instance: Instance) -> tuple[Instance, "NodeFinder"]:
    """The instance with its nodes' names for ids, if they are distinct, and a finder of either."""
    ids = instance.problem.ids
    labels = [instance.node_names.get(str(id), id) for id in ids.values.tolist()]
    counts = Counter(map(str, labels))
    distinct = [id if counts[str(x)] > 1 else x for id, x in zip(ids.values, labels, strict=True)]
    named = Ids(np.array(distinct, object))
    if len(set(map(str, distinct))) == len(ids):
        layout = replace(instance.layout, ids=named)
        instance = with_problem(instance, replace(instance.problem, layout=layout))
    return instance, NodeFinder(named, ids)


def _notice_double_meaning(instance: Instance, labels: Mapping[str, str]) -> None:
    given = {*map(str, instance.starts), *map(str, instance.targets)}
    others = {label for id, label in labels.items() if label != id}
    if given and given <= set(labels.values()) and given & others:
        notice(
            f"{show(min(given & others))} is one node's id and another's name. It is read as an id."
        )


def _place(instance: Instance, options: ReadOptions, nodes: "NodeFinder") -> Instance:
    changes: dict[str, Any] = {
        key: nodes.distinct(option, f"--{key}")
        for key in PEBBLE_KEYS
        if (option := getattr(options, key)) is not None
    }
    if options.root is not None:
        changes["root"] = int(nodes.distinct([options.root], "--root")[0])
    return with_problem(instance, replace(instance.problem, **changes)) if changes else instance


def find_typed(ids: Ids, texts: list[str]) -> Nodes:
    """Look ids up as they are, and failing that as people and spreadsheets write them."""
    nodes = ids.find(texts)
    for respell in _RESPELLINGS:
        unknown = np.flatnonzero(nodes < 0)
        if len(unknown):
            nodes[unknown] = ids.find([respell(_trim(texts[i])) for i in unknown])
    return nodes


def _trim(text: str) -> str:
    text = text.strip().rstrip(",; \t")
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"') if is_quoted else text


_RESPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    unguard,
    lambda text: text if (number := whole_number(text)) is None else str(number),
    lambda text: f"{cell[1]},{cell[2]}" if (cell := _CELL.fullmatch(text)) else text,
    lambda text: f"({cell[1]}, {cell[2]})" if (cell := _CELL.fullmatch(text)) else text,
    lambda text: unicodedata.normalize("NFC", text),
    lambda text: unicodedata.normalize("NFD", text),
)


class NodeFinder:
    """Looks an option's nodes up among `ids`, and failing that among their `other_ids`."""

    def __init__(self, ids: Ids, other_ids: Ids | None = None) -> None:
        self._ids, self._other_ids = ids, other_ids

    def distinct(self, option: Any, flag: str) -> Nodes:
        nodes = self._listed(option, flag)
        for node in np.flatnonzero(np.bincount(nodes) > 1)[:1]:
            raise InputError(
                f"{flag} names node {self._ids.describe([node])} twice. "
                "A node holds one pebble, so remove the repeated one."
            )
        return nodes

    def find(self, texts: list[str]) -> Nodes:
        nodes = find_typed(self._ids, texts)
        if self._other_ids is None:
            return nodes
        return np.where(nodes < 0, find_typed(self._other_ids, texts), nodes)

    def _listed(self, option: Any, flag: str) -> Nodes:
        if isinstance(option, Listed):
            texts = [line for line in option if line.strip(" \t\xa0,;")]
            nodes = self.find(texts)
            kept = [i for i, text in enumerate(texts) if nodes[i] >= 0 or not _is_comment(text)]
            return self._known([texts[i] for i in kept], nodes[kept], flag)
        if isinstance(option, str):
            readings = []
            for texts in _splits(option):
                if (nodes := self.find(texts)).min(initial=0) >= 0:
                    return nodes
                readings.append((texts, nodes))
            if self._ids.cells is not None:  # Blame the cell 1,1, and not its halves.
                readings.sort(key=lambda reading: not all(map(_CELL.fullmatch, reading[0])))
            return self._known(*min(readings, key=lambda reading: (reading[1] < 0).mean()), flag)
        if isinstance(option, list | tuple):
            option = [",".join(map(str, x)) if isinstance(x, list | tuple) else x for x in option]
        given = fields.id_list(option, flag)
        if (nodes := self._ids.find(given)).min(initial=0) >= 0:
            return nodes
        texts = list(map(str, given))
        return self._known(texts, self.find(texts), flag)

    def _known(self, texts: list[str], nodes: Nodes, flag: str) -> Nodes:
        if nodes.min(initial=0) >= 0:
            return nodes
        raise InputError(f"{flag} names {self.unknown(texts[nodes.argmin()])}")

    def unknown(self, text: str) -> str:
        """The end of a message about a text that names no node."""
        ids, text = self._ids, text.strip()
        if len(ids) and ids.cells is not None:
            cure = " It must be a free cell, written x,y with x the column, as in '3,4 5,6'."
        else:
            cure = suggest(text, map(str, ids.values[:10_000]))
        cure += f" The nodes are {ids.describe(range(len(ids)), most=3)}." if len(ids) else ""
        return f"{show(text)}, an unknown node.{cure}"


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("# ")


def _splits(text: str) -> Iterator[list[str]]:
    """The ways to read a typed list, the usual one first."""
    line = " ".join(text.splitlines())
    for separator in ",; ":
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        yield [cell for cell in cells if cell.strip()]
    if _CELL.search(text) and not _CELL.sub("", text).strip(" ,;[]"):
        yield [cell[0] for cell in _CELL.finditer(text)]
    yield [text]
