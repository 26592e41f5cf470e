"""Knows the names that the two ends of an edge go by in a header."""

import re

_PAIRS = (
    *("source target", "from to", "u v", "parent child", "src dst", "src dest", "src tgt"),
    *("source destination", "source dest", "source sink", "origin destination", "start end"),
    *("tail head", "i j", "f t", "begin end", "init term", "first second", "von nach"),
    *("origin dest", "start finish"),
)
_NODE = "node|vertex|bus|station|point|waypoint|junction|location|endpoint|knoten"
_FILLER = re.compile(rf"[(\[].*|{_NODE}|name|index|id|[^a-z0-9]")
_NUMBERED = re.compile(rf"(?:{_NODE}|end|id|[nv])[ _-]?(?:id)?([012ab])(?:[ _-]?id)?")


def named_ends(header: list[str], wanted: list[str] | None) -> list[tuple[int, int]]:
    """Each pair of columns that could be the ends: by the `wanted` names, or by any usual ones."""
    names = [cell.lower() for cell in header]
    if wanted:
        return _pairs(names, *wanted)
    bare = [_FILLER.sub("", name) for name in names]
    numbers = [match[1] if (match := _NUMBERED.fullmatch(name)) else "" for name in names]
    return [
        *(ends for pair in _PAIRS for ends in _pairs(bare, *pair.split())),
        *(ends for first, second in ("01", "12", "ab") for ends in _pairs(numbers, first, second)),
    ]


def could_be_node(name: str, nodes: set[str]) -> bool:
    """Whether a heading such as `u` or `node1` is just like the nodes below it."""
    if len(name) == 1:
        return any(len(n) == 1 and n.isalpha() and n.islower() == name.islower() for n in nodes)
    return bool(_NUMBERED.fullmatch(name.lower())) and any(n.startswith(name[:-1]) for n in nodes)


def _pairs(names: list[str], first: str, second: str) -> list[tuple[int, int]]:
    firsts = [column for column, name in enumerate(names) if name == first]
    return [(i, j) for i in firsts[:2] for j, name in enumerate(names) if name == second]
