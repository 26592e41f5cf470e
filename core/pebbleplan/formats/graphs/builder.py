"""Collects the nodes and edges of formats that list them one by one."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.messages import is_length, notice_lengths
from pebbleplan.model.ids import Id, show
from pebbleplan.model.instance import Instance
from pebbleplan.model.limits import MAX_NODES

Point = tuple[float, float]

_POINT_KEYS = ("pos", "position", "coords", "coordinates")
_AXIS_KEYS = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"), ("x_coord", "y_coord"))
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class GraphBuilder:
    """If any node is listed, all must be: an edge to another is most likely a slip."""

    def __init__(self) -> None:
        self._nodes: dict[str, Id] = {}
        self._positions: dict[str, Point] = {}
        self._edges: list[tuple[Id, Id, bool]] = []
        self._has_lengths = False
        self._most_nodes = MAX_NODES.value

    def add_node(self, given: Any, position: Point | None = None) -> None:
        id = node_id(given)
        self._nodes.setdefault(str(id), id)
        if position and self._positions.setdefault(str(id), position) != position:
            raise InputError(f"Two nodes in different places have the id {show(id)}. Rename one.")
        if len(self._nodes) > self._most_nodes:
            MAX_NODES.enforce(len(self._nodes), "The graph has at least {} nodes")

    def add_edge(self, source: Any, target: Any, is_one_way: bool, attributes: Any = ()) -> None:
        self._edges.append((node_id(source), node_id(target), is_one_way))
        self._has_lengths = self._has_lengths or any(map(is_length, attributes))

    def build(self, starts: Any = (), targets: Any = ()) -> Instance:
        """Two opposite lanes make one two-way edge."""
        lanes = {(str(u), str(v)) for u, v, is_one_way in self._edges if is_one_way}
        edges: list[tuple[Id, Id]] = []
        one_way: list[tuple[Id, Id]] = []
        for u, v, is_one_way in self._edges:
            for end in (u, v):
                if self._nodes and str(end) not in self._nodes:
                    raise InputError(
                        f"The edge from {show(u)} to {show(v)} names {show(end)}, which is not "
                        "among the nodes. Check its spelling, or add the node."
                    )
            ends = self._nodes.get(str(u), u), self._nodes.get(str(v), v)
            is_alone = is_one_way and (str(v), str(u)) not in lanes
            (one_way if is_alone else edges).append(ends)
        instance = Instance(
            edges,
            _node_ids(starts),
            _node_ids(targets),
            nodes=list(self._nodes.values()),
            one_way=one_way,
            positions=self._positions or None,
        )
        if self._has_lengths:
            notice_lengths()
        return instance


def node_id(given: Any) -> Id:
    """As given, except that `[x, y]` becomes "x,y" and the number 7.0 becomes 7."""
    if isinstance(given, str):
        return given
    if isinstance(given, Integral) and not isinstance(given, bool):
        return int(given)
    if isinstance(given, float) and abs(given) <= 2**53 and given.is_integer():
        return int(given)
    if isinstance(given, list | tuple) and given:
        parts = (part if isinstance(part, float) and part % 1 else node_id(part) for part in given)
        return ",".join(map(str, parts))
    raise InputError(f"{show(given)} is no node id. Use an integer, a string or a pair [x, y].")


def position_in(attributes: Mapping[Any, Any]) -> Point | None:
    """A node's position under any of the usual names. It only serves drawing, so may be None."""
    named = {str(key).lower(): value for key, value in attributes.items()}
    candidates = [named[key] for key in _POINT_KEYS if key in named]
    candidates += [(named[x], named[y]) for x, y in _AXIS_KEYS if x in named and y in named]
    return next(filter(None, map(as_point, candidates)), None)


def as_point(given: Any) -> Point | None:
    """The first two numbers of a list or of text such as `(1.5, 2)`."""
    if isinstance(given, str):
        given = given.strip("()[]! \n\t").replace(",", " ").split()
    try:
        x, y = (given["x"], given["y"]) if isinstance(given, dict) else given[:2]
        point = float(x), float(y)
    except (TypeError, ValueError, LookupError, OverflowError):
        return None
    return point if all(map(math.isfinite, point)) else None


def truth(given: Any, key: str) -> bool:
    """A boolean, also if it is spelled out: to Python, the string "False" is true."""
    word = str(given).strip().lower() if isinstance(given, str | int | float) else ""
    if (word := word.removesuffix(".0")) not in _TRUTH:
        raise InputError(f"{key} is {show(given)}. Give true or false.")
    return _TRUTH[word]


def _node_ids(given: Any) -> list[Id]:
    if isinstance(given, str | bytes | dict) or not hasattr(given, "__iter__"):
        raise InputError(f"{show(given)} is not a list. Give starts and targets as lists of nodes.")
    return [node_id(id.tolist() if hasattr(id, "tolist") else id) for id in given]
