"""The VDMA's Layout Interchange Format, 1.0 and the drafts of 2.0. Every edge is one-way."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_objects
from pebbleplan.model.building.builder import GraphBuilder, as_point
from pebbleplan.model.building.lengths import rank_as_length
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

Object = dict[str, Any]


def read_lif(source: Source) -> Found:
    """All layouts make one graph, since an edge may lead from one into another."""
    nodes: list[Object] = []
    edges: list[Object] = []
    for where, layout in _layouts(source.document):
        nodes += as_objects(layout.get("nodes"), f"{where}.nodes", "nodeId")
        edges += as_objects(layout.get("edges"), f"{where}.edges", "startNodeId", "endNodeId")
    if not nodes:
        raise InputError("No layout in this LIF file has nodes. Export it again.")
    builder = GraphBuilder()
    for node in nodes:
        builder.add_node(node["nodeId"], as_point(node.get("nodePosition")), node)
    for edge in edges:
        # LIF has no lengths, so nothing says in what unit a vendor's own would be.
        attributes = {key: value for key, value in edge.items() if not rank_as_length(key)}
        builder.add_edge(edge["startNodeId"], edge["endNodeId"], True, attributes)
    found = Found.bare(builder.build(source.options.direction))
    for id, count in Counter(str(node["nodeId"]) for node in nodes).most_common(1):
        if count > 1:
            notice(f"nodes that share an id, such as {show(id)}, are taken to be one node.")
    _notice_restrictions([*nodes, *edges])
    return found


def _layouts(document: Object) -> Iterator[tuple[str, Object]]:
    origins = enumerate(as_objects(document.get("origins"), "origins"))
    for prefix, holder in [("", document), *((f"origins[{i}].", each) for i, each in origins)]:
        for index, layout in enumerate(as_objects(holder.get("layouts"), f"{prefix}layouts")):
            yield f"{prefix}layouts[{index}]", layout


def _notice_restrictions(parts: list[Object]) -> None:
    entries = list(map(_entries, parts))
    types = [frozenset(name for entry in each for name in _types(entry)) for each in entries]
    if len(set(types)) > 1:
        every = frozenset[str]().union(*types)
        part, some = next(pair for pair in zip(parts, types, strict=True) if pair[1] != every)
        notice(
            "the nodes and edges allow different vehicle types, but pebbles may use them all: "
            f"{show(part.get('nodeId', part.get('edgeId')))} is not for {show(min(every - some))}."
        )
    loads = [entry.get("loadRestriction") for each in entries for entry in each]
    if any(isinstance(load, dict) and False in load.values() for load in loads):
        notice("load restrictions are not used. Pebbles may take every edge, loaded or not.")


def _entries(part: Object) -> list[Object]:
    """What the part says for each type of vehicle. Real files break the schema here."""
    keys = (key for key in part if key.endswith(("NodeProperties", "EdgeProperties")))
    lists = (part[key] for key in keys if isinstance(part[key], list))
    return [entry for entries in lists for entry in entries if isinstance(entry, dict)]


def _types(entry: Object) -> list[str]:
    """1.0 has one id, and 2.0 a list of makers and series."""
    if isinstance(listed := entry.get("mobileRobotTypes"), list):
        return [
            " ".join(str(each[key]) for key in sorted(each))
            if isinstance(each, dict)
            else str(each)
            for each in listed
        ]
    return [str(value) for key, value in entry.items() if key.endswith("TypeId")]
