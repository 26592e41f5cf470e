"""Each robot's moves as a VDA 5050 order and its updates."""

import math
import secrets
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from copy import deepcopy
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice, pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.model.driving.details import EDGE_FIELDS, NODE_FIELDS, Details, Fields
from pebbleplan.model.ids import Id, show
from pebbleplan.model.messages import suggest
from pebbleplan.model.problem import Problem


class _Version(NamedTuple):
    """How orders of a version of VDA 5050 spell what `Details` holds."""

    number: str
    second_decimals: int
    edge: Callable[[Fields], Fields]
    deviation: Callable[[float], Any]
    blocking_types: dict[str, str]
    """Those that it lacks, and the next stricter."""


_LONG_PATH = 256
_NAMES_IN_3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "rotationAllowed": "reachOrientationBeforeEntering",
}


def _edge_in_3(edge: Fields) -> Fields:
    return {
        _NAMES_IN_3.get(name, name): not value if name == "rotationAllowed" else value
        for name, value in edge.items()
        if name not in ("startNodeId", "endNodeId")
    }


_VERSIONS = {
    "2.1": _Version("2.1.0", 2, lambda edge: edge, float, {"SINGLE": "HARD"}),
    "3.0": _Version("3.0.0", 3, _edge_in_3, lambda r: {"a": r, "b": r, "theta": 0.0}, {}),
}
_OPTIONAL = {
    name: name
    for name in ("nodePosition", *NODE_FIELDS, *EDGE_FIELDS, "length", "actionParameters")
    if name not in ("mapId", "edgeId", "actions")
} | {new: old for old, new in _NAMES_IN_3.items()}
"""The fields that an order may go without, and their names in version 2.1."""


class OrderWriter:
    """Keeps the nodes that each pebble has been released to, until an order has named them."""

    def __init__(
        self,
        problem: Problem,
        manufacturer: str,
        serial_numbers: Iterable[str] | None,
        map_id: str | Callable[[Id], str] | None,
        vda_version: str = "2.1",
        allowed_deviation: float | None = None,
        omit: Iterable[str] = (),
    ) -> None:
        self._layout, self._starts = problem.layout, problem.starts
        self._details = problem.layout.details or Details({}, {})
        self._manufacturer = _name(manufacturer, "manufacturer")
        self._serial_numbers = _serial_numbers(serial_numbers, len(problem.starts))
        self._map_id = map_id if map_id is None or callable(map_id) else _name(map_id, "map_id")
        self._version = _version(vda_version)
        self._deviation = _deviation(allowed_deviation)
        self._omitted = _omitted(omit)
        # A vehicle would take another run's order of the same id for an old update, and reject it.
        self._run = secrets.token_hex(8)
        self._paths: dict[int, array[int]] = {}
        self._orders_written = [0] * len(problem.starts)
        self._moves_written = [0] * len(problem.starts)

    def extend(self, pebbles: list[int], nodes: list[int]) -> None:
        for pebble, node in zip(pebbles, nodes, strict=True):
            self._path(pebble).append(node)

    def forget(self, pebble: int, pending: int) -> None:
        """Of a long path that no order has ever begun, keep only the `pending` moves."""
        if not self._orders_written[pebble] and len(path := self._path(pebble)) > _LONG_PATH:
            del path[: -pending - 1]

    def write(self, pebble: int) -> dict[str, Any]:
        """All of it is released. There is no horizon, as the way on is not yet chosen."""
        path, first = self._path(pebble), 2 * self._moves_written[pebble]
        moves, order_id = list(pairwise(path)), f"{self._run}-{pebble}"
        lengths = self._layout.lengths_of(np.array(moves, np.int32).reshape(-1, 2)).tolist()
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}"
        order = {
            "headerId": self._orders_written[pebble],
            "timestamp": now[: self._version.second_decimals - 6] + "Z",
            "version": self._version.number,
            "manufacturer": self._manufacturer,
            "serialNumber": self._serial_numbers[pebble],
            "orderId": order_id,
            "orderUpdateId": self._orders_written[pebble],
            "nodes": [self._node(node, order_id, first + 2 * i) for i, node in enumerate(path)],
            "edges": [
                self._edge(move, lengths[i], order_id, first + 2 * i + 1)
                for i, move in enumerate(moves)
            ],
        }
        self._orders_written[pebble] += 1
        self._moves_written[pebble] += len(moves)
        del path[:-1]
        return order

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, as values for `json.dumps`. Nodes go by their ids."""
        ids, pebbles = self._layout.ids.values, range(len(self._starts))
        return {
            "manufacturer": self._manufacturer,
            "serial_numbers": list(self._serial_numbers),
            "map_id": dict(self._map_table) if callable(self._map_id) else self._map_id,
            "vda_version": self._version.number,
            "allowed_deviation": self._deviation,
            "omit": sorted(self._omitted),
            "run": self._run,
            "paths": [list(map(ids.item, self._path(pebble))) for pebble in pebbles],
            "orders_written": list(self._orders_written),
            "moves_written": list(self._moves_written),
        }

    @classmethod
    def restore(cls, problem: Problem, state: Any) -> "OrderWriter":
        """The writer whose orders stitch onto those written before `state` was taken."""
        try:
            keywords = dict(state)
            run, paths, orders, moves = map(
                keywords.pop, ("run", "paths", "orders_written", "moves_written")
            )
            if isinstance(keywords["map_id"], dict):
                table = {id: _name(name, "map_id") for id, name in keywords["map_id"].items()}
                keywords["map_id"] = lambda id: table.get(str(id))
            writer = cls(problem, **keywords)
            writer._run = _name(run, "run")
            found = iter(problem.ids.find([id for path in paths for id in path]).tolist())
            writer._paths = {i: array("i", islice(found, len(p))) for i, p in enumerate(paths)}
            writer._orders_written = array("Q", orders).tolist()
            writer._moves_written = array("Q", moves).tolist()
            counts = {len(paths), len(orders), len(moves), len(problem.starts)}
            if len(counts) > 1 or min(map(min, writer._paths.values()), default=0) < 0:
                raise ValueError
        except (InputError, TypeError, ValueError, LookupError, OverflowError):
            raise InputError(
                "The orders in this state are damaged. Give what state() returned, unchanged."
            ) from None
        return writer

    @cached_property
    def _map_table(self) -> dict[str, str]:
        """A function cannot be saved, but its map for each node can."""
        ids = enumerate(self._layout.ids.values.tolist())
        return {str(id): self._map(node) for node, id in ids if self._is_placed(node)}

    def _path(self, pebble: int) -> "array[int]":
        """From the last node of the pebble's last order, or from its start."""
        if pebble not in self._paths:
            self._paths[pebble] = array("i", [self._starts[pebble]])
        return self._paths[pebble]

    def _is_placed(self, node: int) -> bool:
        points = self._layout.coordinates
        return points is not None and all(map(math.isfinite, points[node].tolist()))

    def _map(self, node: int) -> str:
        id = self._layout.ids.values.item(node)
        if callable(self._map_id):
            return _name(self._map_id(id), "map_id")
        return self._map_id or str(self._details.nodes.get(str(id), {}).get("mapId", "map"))

    def _node(self, node: int, order_id: str, sequence: int) -> Fields:
        id = str(self._layout.ids.values[node])
        position = dict(self._details.nodes.get(id, {}))
        actions = self._actions(position.pop("actions", ()), order_id, sequence)
        entry = {"nodeId": id, "sequenceId": sequence, "released": True, "actions": actions}
        if self._layout.coordinates is not None and self._is_placed(node):
            x, y = self._layout.coordinates[node].tolist()
            if (radius := position.get("allowedDeviationXY", self._deviation)) is not None:
                position["allowedDeviationXY"] = self._version.deviation(radius)
            position = {"x": x, "y": y, **position, "mapId": self._map(node)}
            entry["nodePosition"] = self._kept(position)
        return self._kept(entry)

    def _edge(self, move: tuple[int, int], length: float, order_id: str, sequence: int) -> Fields:
        """An id is made up of the ends' numbers, as their own ids may hold any character."""
        tail, head = (str(self._layout.ids.values[end]) for end in move)
        stated = self._details.of_move(tail, head)
        entry = {
            "edgeId": f"edge-{move[0]}-{move[1]}",
            "sequenceId": sequence,
            "released": True,
            "startNodeId": tail,
            "endNodeId": head,
            **stated,
            "actions": self._actions(stated.get("actions", ()), order_id, sequence),
        }
        if "trajectory" in stated:
            entry["trajectory"] = deepcopy(stated["trajectory"])
        if math.isfinite(length):
            entry["length"] = length
        return self._version.edge(self._kept(entry))

    def _actions(self, stated: Iterable[Fields], order_id: str, sequence: int) -> list[Fields]:
        """An id follows from its place, so an update repeats it, even after a restore."""
        actions = [self._kept(deepcopy(action)) for action in stated]
        for index, action in enumerate(actions):
            kind = action["blockingType"]
            action["blockingType"] = self._version.blocking_types.get(kind, kind)
            action["actionId"] = f"{order_id}-{sequence}-{index}"
        return actions

    def _kept(self, fields: Fields) -> Fields:
        for name in self._omitted:
            fields.pop(name, None)
        return fields


def _version(given: object) -> _Version:
    for name, version in _VERSIONS.items():
        if isinstance(given, str) and given in (name, version.number):
            return version
    raise InputError(f'vda_version is {show(given)}. Give "2.1" or "3.0".')


def _deviation(given: Any) -> float | None:
    radius = NODE_FIELDS["allowedDeviationXY"].read(given) if isinstance(given, Real) else None
    if radius is None and given is not None:
        raise InputError(f"allowed_deviation is {show(given)}. Give a radius in metres, like 0.1.")
    return radius


def _omitted(given: Iterable[str]) -> set[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f'omit is {show(given)}. Give a list of fields, like ["trajectory"].')
    names = list(map(str, given))
    for name in (name for name in names if name not in _OPTIONAL):
        raise InputError(
            f"omit names {show(name)}, which is no optional field of these orders."
            f"{suggest(name, _OPTIONAL)} Those are {', '.join(_OPTIONAL)}."
        )
    return {_OPTIONAL[name] for name in names}


def _serial_numbers(given: Iterable[str] | None, pebbles: int) -> list[str]:
    if given is None:
        return list(map(str, range(pebbles)))
    is_list = isinstance(given, Iterable) and not isinstance(given, str | set | frozenset | dict)
    names = [_name(each, f"serial_numbers[{i}]") for i, each in enumerate(given if is_list else [])]
    if not is_list or len(names) != pebbles:
        raise InputError(
            f"serial_numbers is {show(names or given)}. "
            f"Give a list of {pebbles:,}: one for each pebble, in the order of starts."
        )
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"serial_numbers repeats {show(name)}. Give each robot its own.")
    return names


def _name(given: object, keyword: str) -> str:
    if not isinstance(given, str) or not given:
        raise InputError(f"{keyword} is {show(given)}. Give a text that is not empty.")
    return str(given)
