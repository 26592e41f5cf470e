"""Collects the nodes and edges of formats that list them one by one."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts
from pebbleplan.model import fields
from pebbleplan.model.building.attributes import matters, pass_over
from pebbleplan.model.building.edges import Edges, has_opposite
from pebbleplan.model.building.lengths import is_in_degrees
from pebbleplan.model.building.lookalikes import notice_lookalikes
from pebbleplan.model.building.rules import CLOSED, Direction, Rule, rules_of, wording_of
from pebbleplan.model.driving.details import Details, Fields
from pebbleplan.model.ids import Id, Ids, show
from pebbleplan.model.layout import Layout
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import check_values, notice, placed

Point = tuple[float, float]

_POINT_KEYS = ("pos", "position", "coords", "coordinates")
_DEGREE_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_AXIS_KEYS = (("x", "y"), *_DEGREE_KEYS, ("x_coord", "y_coord"))
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class GraphBuilder:
    """If any node is listed, all must be: an edge to another is most likely a slip."""

    def __init__(self) -> None:
        self._nodes: dict[str, Id] = {}
        self._positions: dict[str, Point] = {}
        self._in_degrees = False
        self._closed: list[Id] = []
        self._ends: list[Id] = []
        self._is_one_way: list[bool] = []
        self._lines: list[int] = []
        self._attributes: dict[str, dict[int, str]] = {}
        self._frames: dict[str, str] = {}
        self._node_details: dict[str, Fields] = {}
        self._edge_details: dict[int, tuple[Fields | None, Fields | None]] = {}
        self._most_nodes = MAX_NODES.value

    def add_node(
        self, given: Any, position: Point | None = None, attributes: Mapping[Any, Any] = {}
    ) -> None:
        id = node_id(given)
        self._nodes.setdefault(str(id), id)
        if position and self._positions.setdefault(str(id), position) != position:
            raise InputError(f"Two nodes in different places have the id {show(id)}. Rename one.")
        if position and len(self._positions) == 1:
            self._in_degrees = position in _points(attributes, _DEGREE_KEYS)
        if len(self._nodes) > self._most_nodes:
            MAX_NODES.enforce(len(self._nodes), "The graph has at least {} nodes")
        for name, value in attributes.items():
            # Drawing tools call a node locked if it cannot be dragged.
            if wording_of(str(name)) is CLOSED and name != "locked":
                (rule,) = rules_of(CLOSED, [str(value)]).values()
                if rule is None:
                    raise InputError(
                        f"Node {show(id)} has {show(value)} as {name}. Give yes or no."
                    )
                self._closed += [id] if rule else []
            elif name != "locked":
                pass_over(str(name), [value])

    def describe_node(self, given: Any, details: Fields, frame: str = "") -> None:
        """What orders say of it, and what its position is relative to, as in "the frame 'map'"."""
        if details:
            self._node_details.setdefault(str(node_id(given)), details)
        if frame:
            self._frames.setdefault(str(node_id(given)), frame)

    def add_edge(
        self,
        source: Any,
        target: Any,
        is_one_way: bool,
        attributes: Mapping[Any, Any] = {},
        line: int = 0,
    ) -> None:
        """`is_one_way` holds unless an attribute says otherwise."""
        for name, value in attributes.items():
            if value is not None and matters(name := str(name)):
                is_cell = name in ("from", "to") and isinstance(value, list | tuple) and value
                text = str(node_id(value) if is_cell else value)
                self._attributes.setdefault(name, {})[len(self._lines)] = text.strip()
            else:
                pass_over(str(name), [value])
        self._ends += node_id(source), node_id(target)
        self._is_one_way.append(is_one_way)
        self._lines.append(line)

    def describe_edge(self, forward: Fields | None, backward: Fields | None = None) -> None:
        """What orders say of the edge that was added last, for each way that the file knows."""
        self._edge_details[len(self._lines) - 1] = forward, backward

    def build(
        self, direction: Direction | None = None, unit: float = 1.0, crs: object = None
    ) -> Layout:
        """`unit` is how many metres a length of 1 is, and `crs` the positions' reference system."""
        edges = self._edges(unit)
        edges.in_degrees = self._in_degrees or is_in_degrees(crs)
        rules = edges.rules(direction)
        if not direction:  # Where a directed graph lists both ways, each has its own attributes.
            halves = np.flatnonzero((rules & Rule.TWO_WAY > 0) & edges.is_one_way)
            rules[halves[has_opposite(edges.ends[halves])]] ^= Rule.TWO_WAY | Rule.ONE_WAY
        rules[np.isin(edges.ends, edges.ids.find(self._closed)).any(axis=1)] |= Rule.CLOSED
        is_doubtful = (rules & (Rule.ONE_WAY | Rule.CLOSED) == Rule.ONE_WAY) & ~edges.is_one_way
        is_doubtful &= ~(edges.is_kept_as(edges.ends) | edges.is_kept_as(edges.ends[:, ::-1]))
        if is_doubtful.any() and not direction:
            notice(
                "the graph is undirected, so its writer may have swapped an edge's ends. One-way "
                f"edges are read as written, such as the {edges.describe(is_doubtful.argmax())}."
            )
        if edges.ids.values.dtype == object:
            notice_lookalikes(edges.ids.values.tolist())
        fault = self._unmeasure_between_frames(edges, rules)
        layout = edges.layout(rules)
        fault = fault or layout.length_fault
        return replace(layout, length_fault=fault, details=self._details(edges, rules))

    def _unmeasure_between_frames(self, edges: Edges, rules: Counts) -> str | None:
        """Positions in two frames give no straight line. Returns the first such edge's fault."""
        if len(set(self._frames.values())) < 2:
            return None
        frames = np.array([self._frames.get(str(id), "") for id in edges.ids.values], object)
        tails, heads = frames[edges.ends.T]
        edges.is_between_frames = (tails != heads) & (tails != "") & (heads != "")
        is_open = rules & Rule.CLOSED == 0
        for edge in np.flatnonzero(edges.is_between_frames & edges.lacks_length() & is_open)[:1]:
            return placed(
                f"The {edges.describe(edge)} leads from {tails[edge]} into {heads[edge]}, whose "
                "positions are unrelated, so it has no length. State one."
            )
        return None

    def _details(self, edges: Edges, rules: Counts) -> Details | None:
        """Of parallel edges a move takes the shortest that is open, and so its details."""
        ways: dict[tuple[str, str], Fields] = {}
        if any(map(any, self._edge_details.values())):
            is_open = rules & Rule.CLOSED == 0
            lengths, _ = edges.lengths(is_open)
            ranked = np.arange(len(rules)) if lengths is None else lengths.argsort(kind="stable")
            for edge in ranked[is_open[ranked]].tolist():
                tail, head = map(str, edges.ids.values[edges.ends[edge]])
                stated = self._edge_details.get(edge, (None, None))
                for way, details in zip(((tail, head), (head, tail)), stated, strict=True):
                    if details is not None:
                        ways.setdefault(way, details)
        return Details(self._node_details, ways) if self._node_details or ways else None

    def _edges(self, unit: float) -> Edges:
        named = [self._nodes.get(str(end), end) for end in self._ends]
        ids, (ends, _) = Ids.number(
            [fields.id_list(named, "edges"), fields.id_list(self._nodes.values(), "nodes")]
        )
        MAX_NODES.enforce(len(ids), "The graph has {} nodes")
        coordinates = None
        if self._positions:
            coordinates = np.full((len(ids), 2), np.nan)
            coordinates[ids.find(list(self._positions))] = list(self._positions.values())
        every = range(len(self._lines))
        check_values(len(every) * len(self._attributes))
        edges = Edges(
            ids,
            ends.reshape(-1, 2),
            np.array(self._is_one_way, np.bool_),
            {name: [known.get(e, "") for e in every] for name, known in self._attributes.items()},
            np.array(self._lines),
            coordinates,
            unit,
        )
        if len(ids) > len(self._nodes) > 0:
            at = next(at for at, end in enumerate(named) if str(end) not in self._nodes)
            raise edges.fault(
                at // 2,
                f"names {show(named[at])}, which is not among the nodes. "
                "Check its spelling, or add the node.",
            )
        return edges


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
    """A node's position under any of the usual names. None if it has none."""
    return next(_points(attributes, _AXIS_KEYS, _POINT_KEYS), None)


def _points(
    attributes: Mapping[Any, Any], axes: Iterable[tuple[str, str]], keys: Iterable[str] = ()
) -> Iterator[Point]:
    named = {str(key).lower(): value for key, value in attributes.items()}
    candidates = [named[key] for key in keys if key in named]
    candidates += [(named[x], named[y]) for x, y in axes if x in named and y in named]
    return filter(None, map(as_point, candidates))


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


def node_ids(given: Any) -> list[Id]:
    if isinstance(given, str | bytes | dict) or not hasattr(given, "__iter__"):
        raise InputError(f"{show(given)} is not a list. Give starts and targets as lists of nodes.")
    return [node_id(id.tolist() if hasattr(id, "tolist") else id) for id in given]
