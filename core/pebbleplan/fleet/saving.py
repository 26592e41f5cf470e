"""A dispatcher's state as plain values, in which nodes go by their ids."""

import hashlib
import json
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.fleet import rule
from pebbleplan.fleet.crossings import Crossings
from pebbleplan.fleet.floor import Floor
from pebbleplan.fleet.network import NO_WAY, network_by_moves
from pebbleplan.fleet.orders import OrderWriter
from pebbleplan.model.ids import show
from pebbleplan.model.layout import Layout, arc_keys, per_layout
from pebbleplan.model.problem import Problem

_VERSION = 1


def save(floor: Floor, orders: OrderWriter) -> dict[str, Any]:
    """Its size goes with the fleet and the crossings left, and not with the time gone by."""
    ids, traffic, calls = floor.layout.ids.values, floor.traffic, floor.calls
    used = np.flatnonzero(traffic.left != 0)
    held = (rule.held_nodes(traffic, pebble) for pebble in range(len(traffic.front)))
    fleet = {
        "by_length": floor.by_length,
        "has_changed": floor.has_changed,
        "held": [list(map(ids.item, nodes)) for nodes in held],
        "halted": np.flatnonzero(floor.is_halted).tolist(),
        "closed": ids[floor.is_closed].tolist(),
        "targets": ids[calls.targets].tolist(),
        "clock": calls.clock,
        "called_at": calls.called_at[calls.targets].tolist(),
        "visited_at": calls.visited_at[calls.targets].tolist(),
        "errand": list(map(ids.item, floor.errand)),
        "arcs": ids[traffic.arcs[used].T].tolist(),
        "crossings": traffic.left[used].tolist(),
    }
    return {
        "version": _VERSION,
        "layout": _layout_digest(floor.layout),
        "fleet": fleet,
        "checksum": _checksum(fleet),
        "orders": orders.state(),
    }


def load(layout: Layout, state: Any) -> tuple[Floor, OrderWriter]:
    fleet, find = _checked(layout, state), layout.ids.find
    problem = Problem(layout, find([nodes[0] for nodes in fleet["held"]]), find(fleet["targets"]))
    arcs, counts = np.column_stack(list(map(find, fleet["arcs"]))), fleet["crossings"]
    crossings = Crossings(arcs, np.array(counts, np.int64), np.zeros(layout.size, np.int32))
    floor = Floor(problem, crossings, fleet["by_length"])
    movers = [pebble for pebble, nodes in enumerate(fleet["held"]) for _ in nodes[1:]]
    heads = find([node for nodes in fleet["held"] for node in nodes[1:]]).tolist()
    for pebble, head in zip(movers, heads, strict=True):
        rule.release_move(floor.traffic, pebble, head)
    floor.has_changed, floor.calls.clock = fleet["has_changed"], fleet["clock"]
    floor.is_halted[fleet["halted"]] = floor.is_closed[find(fleet["closed"])] = True
    floor.calls.called_at[problem.targets] = fleet["called_at"]
    floor.calls.visited_at[problem.targets] = fleet["visited_at"]
    floor.start_errand(find(fleet["errand"]).tolist())
    floor.find_ends()
    return floor, OrderWriter.restore(problem, state.get("orders"))


def _checked(layout: Layout, state: Any) -> Any:
    """Kernels check no bounds, so they get nothing but what `save` wrote, on the same layout."""
    if not isinstance(state, dict) or "version" not in state:
        raise InputError(
            f"The state is {show(state)}. Give the dict that state() returned, or json.loads of it."
        )
    if state["version"] != _VERSION:
        raise InputError(
            f"The state has version {show(state['version'])}, and this pebbleplan reads "
            f"{_VERSION}. Restore it with the release that saved it, or a later one."
        )
    try:
        is_whole = state["checksum"] == _checksum(state["fleet"])
    except (KeyError, TypeError, ValueError, RecursionError):
        is_whole = False
    if not is_whole:
        raise InputError("The state is damaged. Give what state() returned, unchanged.")
    if state.get("layout") != _layout_digest(layout):
        raise InputError(
            "The state was saved on another layout: its nodes, edges, lanes, lengths or positions "
            "differ. Give an instance of the layout that the dispatcher was made for."
        )
    return state["fleet"]


def _checksum(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


@per_layout
def _layout_digest(layout: Layout) -> str:
    """The same in whichever order the input gives the nodes and the edges."""
    names = np.array(list(map(str, layout.ids.values.tolist())), object)
    by_name, network = names.argsort(), network_by_moves(layout)
    ways = network.arcs[network.cost != NO_WAY]
    keys = arc_keys(by_name.argsort()[ways])
    digest = hashlib.sha256(json.dumps(names[by_name].tolist()).encode())
    digest.update(np.sort(keys).astype("<i8").tobytes())
    lengths = () if layout.lengths is None else layout.lengths_of(ways[keys.argsort()])
    for numbers in (lengths, () if layout.coordinates is None else layout.coordinates[by_name]):
        digest.update(np.nan_to_num(numbers, nan=np.inf).astype("<f8").tobytes())
    return digest.hexdigest()
