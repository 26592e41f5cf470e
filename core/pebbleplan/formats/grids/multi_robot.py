"""libMultiRobotPlanning's input: a `map` or a `roadmap`, and `agents` whose goals are pooled."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.found import PEBBLE_KEYS, Found
from pebbleplan.formats.grids.movingai import count_agents
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.spreadsheet import whole_number
from pebbleplan.formats.text.values import as_list, as_mapping
from pebbleplan.model.building.accounting import Keys
from pebbleplan.model.building.builder import GraphBuilder, as_point, node_id, truth
from pebbleplan.model.building.grid import Cell, cell_fault, grid_problem
from pebbleplan.model.building.rules import Direction
from pebbleplan.model.ids import Id, show
from pebbleplan.model.instance import Instance, from_layout, from_problem
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import notice, suggest

Place = TypeVar("Place", bound=Hashable)

_REMARKS = {"conflicts": "pebbles collide only on a node or an edge"}


def read_multi_robot(source: Source) -> Found:
    top = _section(source.document, "The file", ("map", "roadmap", "agents"))
    if ("map" in top) == ("roadmap" in top):
        raise InputError("libMultiRobotPlanning's YAML has either a map or a roadmap. Give one.")
    if top.get("dynamic_obstacles"):
        raise InputError("dynamic_obstacles cannot be planned around. Remove them.")
    listed = as_list(top.get("agents", []), "agents")
    chosen = listed[: count_agents(source.options.agents, len(listed))]
    missing = () if "agents" in top else PEBBLE_KEYS
    if "roadmap" in top:
        return Found(_roadmap(top["roadmap"], chosen, source.options.direction), missing)
    source.options.check_fit("a grid", ("agents",))
    return Found(_grid(top["map"], chosen), missing)


def _grid(given: Any, agents: list[Any]) -> Instance:
    section = _section(given, "map", ("dimensions", "obstacles"))
    if "obstacles" not in section and len(section) > 1:
        raise InputError(
            "map has other keys but no obstacles. If there are none, write obstacles: []."
        )
    width, height = _cell(section.get("dimensions"), "map.dimensions")
    if min(width, height) < 1:
        raise InputError(
            f"map.dimensions is [{width}, {height}]. Give a width and a height above 0."
        )
    listed = as_list(section.get("obstacles", []), "map.obstacles")
    walls = {_cell(wall, f"map.obstacles[{index}]") for index, wall in enumerate(listed)}
    inside = [(x, y) for x, y in walls if 0 <= x < width and 0 <= y < height]
    MAX_NODES.enforce(width * height - len(inside), "The map has {} free cells")
    if len(inside) < len(walls):
        notice(f"{len(walls) - len(inside):,} obstacles lie outside the map's dimensions.")
    free = np.ones((height, width), np.bool_)
    free[[y for _, y in inside], [x for x, _ in inside]] = False

    def free_cell(value: Any, where: str) -> Cell:
        cell = _cell(value, where)
        if fault := cell_fault(free, cell, "the map"):
            raise InputError(f"{where} {fault}")
        return cell

    return from_problem(grid_problem(free, *_pebbles(agents, free_cell)))


def _roadmap(given: Any, agents: list[Any], direction: Direction | None) -> Instance:
    section = _section(given, "roadmap", ("undirected", "edges", "vertices", "allow_wait_actions"))
    if "undirected" not in section and not direction:
        raise InputError(
            "roadmap does not say if edges are two-way. Add undirected: True or False."
        )
    is_one_way = not truth(section.get("undirected", True), "roadmap.undirected")
    if not truth(section.get("allow_wait_actions", True), "roadmap.allow_wait_actions"):
        notice("allow_wait_actions is not used. Pebbles may wait anywhere.")
    builder = GraphBuilder()
    vertices = section.get("vertices")
    for id, position in vertices.items() if isinstance(vertices, dict) else ():
        builder.add_node(_vertex(id, "roadmap.vertices"), as_point(position))
    for index, edge in enumerate(
        as_list(as_mapping(section, "roadmap", "edges")["edges"], "roadmap.edges")
    ):
        where = f"roadmap.edges[{index}]"
        if not isinstance(edge, list) or len(edge) != 2:
            raise InputError(f"{where} is {show(edge)}, but it needs two ends. Write it as [A, B].")
        builder.add_edge(_vertex(edge[0], where), _vertex(edge[1], where), is_one_way)
    return from_layout(builder.build(direction), *_pebbles(agents, _vertex))


def _pebbles(
    agents: list[Any], place: Callable[[Any, str], Place]
) -> tuple[list[Place], list[Place]]:
    """The starts and the pooled goals."""
    starts, goals, offers = [], [], []
    for index, given in enumerate(agents):
        where = f"agents[{index}]"
        agent = _section(given, where, ("start", "goal", "potentialGoals"))
        if "start" not in agent or ("goal" in agent) == ("potentialGoals" in agent):
            raise InputError(f"{where} needs a start, and either a goal or potentialGoals.")
        starts.append(place(agent["start"], f"{where}.start"))
        if "goal" in agent:
            goals.append(place(agent["goal"], f"{where}.goal"))
        else:
            offers.append((f"{where}.potentialGoals", agent["potentialGoals"]))
    if not offers:
        return starts, goals
    # Aliases make many agents share one list, which is then read once.
    distinct = {id(offer): (where, offer) for where, offer in offers}.values()
    pools = [
        dict.fromkeys(place(goal, at) for goal in as_list(offer, at)) for at, offer in distinct
    ]
    if goals or any(pool.keys() != pools[0].keys() for pool in pools):
        raise InputError(
            "The agents list different potentialGoals, so it matters which agent goes where. "
            "Pebbles are interchangeable: give every agent the same list."
        )
    return starts, list(pools[0])


def _section(given: Any, where: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """Tools add keys of their own, so an unknown key is refused only if it looks misspelt."""
    section = as_mapping(given, where)
    for key in section.keys() - keys:
        if hint := suggest(key, set(keys) - section.keys()):
            raise InputError(f"{where} has the unknown key {show(key)}.{hint}")
    Keys(" ".join(keys), remarks=_REMARKS).account(section)
    return section


def _cell(given: Any, where: str) -> Cell:
    if isinstance(given, list) and len(given) == 2:
        x, y = (whole_number(str(n)) if isinstance(n, str | int | float) else None for n in given)
        if x is not None and y is not None:
            return x, y
    raise InputError(f"{where} is {show(given)}. Give two whole numbers, [x, y].")


def _vertex(given: Any, where: str) -> Id:
    if isinstance(given, list):
        return node_id(_cell(given, where))
    if not isinstance(given, str | int) or given == "":
        raise InputError(f"{where} has {show(given)}. Give the name of a vertex.")
    number = whole_number(str(given))
    return number if number is not None and str(number) == given else given
