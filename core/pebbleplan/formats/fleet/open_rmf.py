"""Open-RMF navigation graphs: levels of vertices and one-way lanes, joined by lifts."""

import math
import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.fleet.details import details_of
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.spreadsheet import whole_number
from pebbleplan.formats.text.values import NOTHING, as_list, as_mapping, as_number
from pebbleplan.model.building.accounting import Keys, unused
from pebbleplan.model.building.builder import GraphBuilder
from pebbleplan.model.driving.details import Fields
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

_REMARKS = {
    "mutex": "mutex groups may hold several pebbles at once",
    "door_name": "doors are taken to be open",
    "dock_name": "plans leave docking out",
    "is_passthrough_point": "pebbles may wait on pass-through points too",
}
_TWO_WAY = ("bidirectional", "is_bidirectional")
_ORIENTATIONS = {"forward": 0.0, "backward": math.pi}

_FILE = Keys("levels", "building_name lifts doors")  # Vertices and lanes name those that count.
_LEVEL = Keys("vertices lanes", "elevation drawing walls floors measurements fiducials models")
_VERTEX = Keys(
    "name lift",
    "lift_cabin is_charger is_parking_spot is_holding_point is_cleaning_zone merge_radius "
    "workcell_name pickup_dispenser dropoff_ingestor spawn_robot_name spawn_robot_type",
    _REMARKS,
)
_LANE = Keys(" ".join(["speed_limit orientation_constraint", *_TWO_WAY]), "graph_idx", _REMARKS)


def read_navigation_graph(source: Source) -> Found:
    """A node's id is its name, or else its index, behind `LEVEL/` if there are several levels."""
    levels = as_mapping(source.document["levels"], "levels")
    _FILE.account(source.document)
    builder = GraphBuilder()
    lanes, called_two_way = set[tuple[str, str]](), set[tuple[str, str]]()
    cabins: dict[str, list[str]] = defaultdict(list)
    for name, given in levels.items():
        level, where = as_mapping(given, f"levels.{name}", "vertices"), f"levels.{name}.vertices"
        _LEVEL.account(level)
        on_level = details_of({"levels": name}, {"levels": "mapId"})
        listed = enumerate(as_list(level["vertices"], where))
        vertices = [_triple(each, f"{where}[{at}]", "[x, y, {options}]") for at, each in listed]
        prefix = f"{name}/" if len(levels) > 1 else ""
        ids = [prefix + id for id in _names([options for _, _, options in vertices], where)]
        for index, (id, (x, y, options)) in enumerate(zip(ids, vertices, strict=True)):
            at = f"{where}[{index}]"
            builder.add_node(id, (as_number(x, f"{at}[0]"), as_number(y, f"{at}[1]")))
            builder.describe_node(id, on_level)
            _VERTEX.account(options)
            if "lift" in options:
                cabins[str(options["lift"])].append(id)
        for index, lane in enumerate(as_list(level.get("lanes"), f"levels.{name}.lanes")):
            where = f"levels.{name}.lanes[{index}]"
            *ends, options = _triple(lane, where, "[from, to, {options}]")
            tail, head = (_vertex(ids, end, where) for end in ends)
            builder.add_edge(tail, head, True)
            builder.describe_edge(_lane_details(options))
            _LANE.account(options)
            if not options.keys().isdisjoint(_TWO_WAY):
                called_two_way.add((tail, head))
            lanes.add((tail, head))
    for stops in cabins.values():
        for tail, head in pairwise(stops):
            builder.add_edge(tail, head, True)
            builder.add_edge(head, tail, True)
    if cabins:
        notice(
            "a lift ride is one move, and a lift's cabin may hold a pebble on each level at once."
        )
    if not source.options.direction and any(lane[::-1] not in lanes for lane in called_two_way):
        notice(
            "lanes that call themselves bidirectional are one-way all the same, as in Open-RMF. "
            "List each direction, or add --direction two-way."
        )
    return Found.bare(builder.build(source.options.direction))


def _names(options: list[dict[str, Any]], where: str) -> list[str]:
    """Where another vertex's name is 4, the nameless one at that index is `index:4`."""
    named = {index: str(each["name"]) for index, each in enumerate(options) if "name" in each}
    counts = Counter(named.values())
    for name, count in counts.most_common(1):
        if count > 1:
            notice(f"{where} has {count} vertices called {show(name)}. Such go by their index.")
    named = {index: name for index, name in named.items() if counts[name] == 1}
    return [named.get(i, f"index:{i}" if str(i) in counts else str(i)) for i in range(len(options))]


def _triple(given: Any, where: str, form: str) -> tuple[Any, Any, dict[str, Any]]:
    """Two values, and those options that are not empty, or known and switched off."""
    if not isinstance(given, list) or len(given) not in (2, 3):
        raise InputError(f"{where} is {show(given)}. Write it as {form}.")
    options = as_mapping(given[2] or {}, f"{where}[2]") if len(given) == 3 else {}
    is_off = {key for key in (*_TWO_WAY, *_REMARKS) if str(options.get(key)).lower() == "false"}
    stated = {key: x for key, x in options.items() if x not in NOTHING and key not in is_off}
    return given[0], given[1], stated


def _lane_details(options: dict[str, Any]) -> Fields:
    """A speed limit of 0 or less is none."""
    is_free = re.fullmatch(r"-[\d.]+|[0.]+", str(options.get("speed_limit")))
    details = {} if is_free else details_of(options, {"speed_limit": "maxSpeed"})
    if (facing := str(options.get("orientation_constraint", "")).lower()) in _ORIENTATIONS:
        details["orientation"] = _ORIENTATIONS[facing]
    elif facing:
        unused("orientation_constraint", f"{show(facing)} is neither forward nor backward")
    return details


def _vertex(ids: list[str], given: Any, where: str) -> str:
    if (index := whole_number(str(given))) is None or not 0 <= index < len(ids):
        raise InputError(
            f"{where} names the vertex {show(given)}, but its level has {len(ids):,} vertices. "
            "Give an index, counting from 0."
        )
    return ids[index]
