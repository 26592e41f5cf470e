"""Applies --starts, --targets and --root to what a reader found."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.messages import suggest
from pebbleplan.formats.text.encoding import numbered_lines, to_utf8
from pebbleplan.formats.text.spreadsheet import whole_number
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model import fields
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance

_CELL = re.compile(r"[(\[]?(?<!\d)(-?\d++)(?: ?[,;] ?|[ \t])(-?\d++)[)\]]?")


class Listed(list[str]):
    """The lines of an `@FILE`."""


def fetch(option: Any, open_file: Callable[[str], bytes]) -> Any:
    """Replace `@FILE` by its lines, and leave any other value as it is."""
    if not (isinstance(option, str) and option.startswith("@")):
        return option
    text, _ = to_utf8(open_file(option[1:]))
    return Listed(line for _, line in numbered_lines(text))


def clues(*options: Any) -> Iterator[str]:
    """Words that the instance's file should hold, since the options name them."""
    for option in options:
        if isinstance(option, str | list | tuple):
            for item in [option] if isinstance(option, str) else option:
                yield from re.findall(r"\w+", item) if isinstance(item, str) else ()


def place(instance: Instance, starts: Any, targets: Any, root: Any) -> None:
    """Put whichever of the three is given in the place of the file's own."""
    ids = instance.problem.ids
    changes: dict[str, Any] = {
        key: _distinct(ids, _nodes(ids, option, f"--{key}"), f"--{key}")
        for key, option in (("starts", starts), ("targets", targets))
        if option is not None
    }
    if root is not None:
        changes["root"] = int(_nodes(ids, [root], "--root")[0])
    if changes:
        instance.problem = replace(instance.problem, **changes)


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
    lambda text: text.removeprefix("'"),
    lambda text: text if (number := whole_number(text)) is None else str(number),
    lambda text: f"{cell[1]},{cell[2]}" if (cell := _CELL.fullmatch(text)) else text,
    lambda text: unicodedata.normalize("NFC", text),
    lambda text: unicodedata.normalize("NFD", text),
)


def _nodes(ids: Ids, option: Any, flag: str) -> Nodes:
    if isinstance(option, Listed):
        texts = [line for line in option if line.strip(" \t\xa0,;")]
        nodes = find_typed(ids, texts)
        kept = [i for i, text in enumerate(texts) if nodes[i] >= 0 or not _is_comment(text)]
        return _known(ids, [texts[i] for i in kept], nodes[kept], flag)
    if isinstance(option, str):
        readings = []
        for texts in _splits(option):
            if (nodes := find_typed(ids, texts)).min(initial=0) >= 0:
                return nodes
            readings.append((texts, nodes))
        return _known(ids, *min(readings, key=lambda reading: (reading[1] < 0).mean()), flag)
    if isinstance(option, list | tuple):
        option = [",".join(map(str, id)) if isinstance(id, list | tuple) else id for id in option]
    given = fields.id_list(option, flag)
    if (nodes := ids.find(given)).min(initial=0) >= 0:
        return nodes
    texts = list(map(str, given))
    return _known(ids, texts, find_typed(ids, texts), flag)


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


def _known(ids: Ids, texts: list[str], nodes: Nodes, flag: str) -> Nodes:
    if nodes.min(initial=0) >= 0:
        return nodes
    text = texts[nodes.argmin()].strip()
    if len(ids) and ids.cells is not None:
        cure = " It must be a free cell, written x,y with x the column, as in '3,4 5,6'."
    else:
        cure = suggest(text, map(str, ids.values[:10_000]))
        cure += f" The nodes are {ids.describe(range(len(ids)), most=3)}." if len(ids) else ""
    raise InputError(f"{flag} names {show(text)}, an unknown node.{cure}")


def _distinct(ids: Ids, nodes: Nodes, flag: str) -> Nodes:
    repeated = np.flatnonzero(np.bincount(nodes) > 1)
    if len(repeated):
        raise InputError(
            f"{flag} names node {ids.describe(repeated[:1].tolist())} twice. "
            "A node holds one pebble, so remove the repeated one."
        )
    return nodes
