"""Open-RMF navigation graphs: levels of vertices and one-way lanes, joined by lifts."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.spreadsheet import whole_number
from pebbleplan.formats.text.values import NOTHING, as_list, as_mapping, as_number
from pebbleplan.model.building.builder import GraphBuilder
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

_UNUSED = {
    "mutex": "mutex groups are not kept: several pebbles may be in one at a time.",
    "lift": "a lift ride is one move, and a lift's cabin may hold a pebble on each level at once.",
    "door_name": "doors are taken to be open.",
    "is_passthrough_point": "pebbles may wait on pass-through points too.",
}


def read_navigation_graph(source: Source) -> Found:
    """A node's id is its name, or else its index, behind `LEVEL/` if there are several levels."""
    levels = as_mapping(source.document["levels"], "levels")
    builder, used = GraphBuilder(), set[str]()
    lanes, called_two_way = set[tuple[str, str]](), set[tuple[str, str]]()
    cabins: dict[str, list[str]] = defaultdict(list)
    for name, given in levels.items():
        level, where = as_mapping(given, f"levels.{name}", "vertices"), f"levels.{name}.vertices"
        listed = enumerate(as_list(level["vertices"], where))
        vertices = [_triple(each, f"{where}[{at}]", "[x, y, {options}]") for at, each in listed]
        prefix = f"{name}/" if len(levels) > 1 else ""
        ids = [prefix + id for id in _names([options for _, _, options in vertices], where)]
        for index, (id, (x, y, options)) in enumerate(zip(ids, vertices, strict=True)):
            at = f"{where}[{index}]"
            builder.add_node(id, (as_number(x, f"{at}[0]"), as_number(y, f"{at}[1]")))
            used |= _set_options(options)
            if "lift" in options:
                cabins[str(options["lift"])].append(id)
        for index, lane in enumerate(as_list(level.get("lanes"), f"levels.{name}.lanes")):
            where = f"levels.{name}.lanes[{index}]"
            *ends, options = _triple(lane, where, "[from, to, {options}]")
            tail, head = (_vertex(ids, end, where) for end in ends)
            builder.add_edge(tail, head, True)
            used |= _set_options(options)
            if _set_options(options) & {"bidirectional", "is_bidirectional"}:
                called_two_way.add((tail, head))
            lanes.add((tail, head))
    for stops in cabins.values():
        for tail, head in pairwise(stops):
            builder.add_edge(tail, head, True)
            builder.add_edge(head, tail, True)
    for key in filter(used.__contains__, _UNUSED):
        notice(_UNUSED[key])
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
    """Two values, and those options that are not empty."""
    if not isinstance(given, list) or len(given) not in (2, 3):
        raise InputError(f"{where} is {show(given)}. Write it as {form}.")
    options = as_mapping(given[2] or {}, f"{where}[2]") if len(given) == 3 else {}
    return (
        given[0],
        given[1],
        {key: value for key, value in options.items() if value not in NOTHING},
    )


def _set_options(options: dict[str, Any]) -> set[str]:
    return {key for key, value in options.items() if str(value).lower() != "false"}


def _vertex(ids: list[str], given: Any, where: str) -> str:
    if (index := whole_number(str(given))) is None or not 0 <= index < len(ids):
        raise InputError(
            f"{where} names the vertex {show(given)}, but its level has {len(ids):,} vertices. "
            "Give an index, counting from 0."
        )
    return ids[index]
