"""Each robot's moves as a VDA 5050 2.1 order and its updates."""

import math
import secrets
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.model.ids import Id, show
from pebbleplan.model.problem import Problem

VERSION = "2.1.0"


class OrderWriter:
    """Keeps the nodes that each pebble has been released to, until an order has named them."""

    def __init__(
        self,
        problem: Problem,
        manufacturer: str,
        serial_numbers: Iterable[str] | None,
        map_id: str | Callable[[Id], str],
    ) -> None:
        self._layout, self._starts = problem.layout, problem.starts
        self._manufacturer = _name(manufacturer, "manufacturer")
        self._serial_numbers = _serial_numbers(serial_numbers, len(problem.starts))
        self._map_id = map_id if callable(map_id) else _name(map_id, "map_id")
        # A vehicle would take another run's order of the same id for an old update, and reject it.
        self._run = secrets.token_hex(8)
        self._routes: dict[int, array[int]] = {}
        self._orders_written = [0] * len(problem.starts)
        self._moves_written = [0] * len(problem.starts)

    def extend(self, pebbles: list[int], nodes: list[int]) -> None:
        for pebble, node in zip(pebbles, nodes, strict=True):
            self._route(pebble).append(node)

    def write(self, pebble: int) -> dict[str, Any]:
        """All of it is released. There is no horizon, as the way on is not yet chosen."""
        route, first = self._route(pebble), 2 * self._moves_written[pebble]
        moves = list(pairwise(route))
        lengths = self._layout.lengths_of(np.array(moves, np.int32).reshape(-1, 2)).tolist()
        order = {
            "headerId": self._orders_written[pebble],
            "timestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}"[:-4] + "Z",
            "version": VERSION,
            "manufacturer": self._manufacturer,
            "serialNumber": self._serial_numbers[pebble],
            "orderId": f"{self._run}-{pebble}",
            "orderUpdateId": self._orders_written[pebble],
            "nodes": [self._node(node, first + 2 * i) for i, node in enumerate(route)],
            "edges": [
                self._edge(*move, lengths[i], first + 2 * i + 1) for i, move in enumerate(moves)
            ],
        }
        self._orders_written[pebble] += 1
        self._moves_written[pebble] += len(moves)
        del route[:-1]
        return order

    def _route(self, pebble: int) -> "array[int]":
        """From the last node of the pebble's last order, or from its start."""
        if pebble not in self._routes:
            self._routes[pebble] = array("i", [self._starts[pebble]])
        return self._routes[pebble]

    def _node(self, node: int, sequence: int) -> dict[str, Any]:
        id, points = self._layout.ids.values.item(node), self._layout.coordinates
        entry = {"nodeId": str(id), "sequenceId": sequence, "released": True, "actions": []}
        if points is not None and np.isfinite(points[node]).all():
            x, y = points[node].tolist()
            map_id = _name(self._map_id(id), "map_id") if callable(self._map_id) else self._map_id
            entry["nodePosition"] = {"x": x, "y": y, "mapId": map_id}
        return entry

    def _edge(self, tail: int, head: int, length: float, sequence: int) -> dict[str, Any]:
        """Its id is made of the ends' numbers, as their own ids may hold any character."""
        return {
            "edgeId": f"edge-{tail}-{head}",
            "sequenceId": sequence,
            "released": True,
            "startNodeId": str(self._layout.ids.values[tail]),
            "endNodeId": str(self._layout.ids.values[head]),
            "actions": [],
            **({"length": length} if math.isfinite(length) else {}),
        }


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
