"""The VDMA's Layout Interchange Format, 1.0 and the drafts of 2.0. Every edge is one-way."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.fleet.details import details_of
from pebbleplan.formats.fleet.lif_properties import Properties, entries_of
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_objects
from pebbleplan.model.building.accounting import Keys
from pebbleplan.model.building.builder import GraphBuilder, as_point
from pebbleplan.model.building.rules import DIRECTION, wording_of
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

Object = dict[str, Any]

_FILE = Keys("layouts origins", "metaInformation")
_META = Keys("", "projectIdentification exportTimestamp lifId lifVersion")
_STATION = Keys(
    "",
    "stationId stationName stationDescription stationDescriptor stationType stationHeight "
    "stationPosition interactionNodeIds",
)
_ORIGIN = Keys("layouts")
_LAYOUT = Keys("nodes edges", "stations layoutLevelId")
_NODE = Keys("nodePosition")
_POSITION = Keys("x y theta mapId", "z")
_EDGE = Keys("startNodeId endNodeId")


def read_lif(source: Source) -> Found:
    """All layouts make one graph, since an edge may lead from one into another."""
    nodes: list[Object] = []
    edges: list[Object] = []
    origins: list[str] = []
    for where, origin, layout in _layouts(source.document):
        nodes += as_objects(layout.get("nodes"), f"{where}.nodes", "nodeId")
        edges += as_objects(layout.get("edges"), f"{where}.edges", "startNodeId", "endNodeId")
        origins += [origin] * (len(nodes) - len(origins))
    if not nodes:
        raise InputError("No layout in this LIF file has nodes. Export it again.")
    builder, properties = GraphBuilder(), Properties([*nodes, *edges])
    for node, origin in zip(nodes, origins, strict=True):
        position = node.get("nodePosition")
        builder.add_node(node["nodeId"], as_point(position), _NODE.others(_without_entries(node)))
        _POSITION.account(position := position if isinstance(position, dict) else {})
        details = details_of(position | node, {"mapId": "mapId"})
        details |= details_of(position, {"theta": "theta"}) | properties.of_node(node)
        builder.describe_node(node["nodeId"], details, origin)
    for edge in edges:
        details, length = properties.of_edge(edge)
        attributes = _rules(_without_entries(edge)) | {"length": length}
        builder.add_edge(edge["startNodeId"], edge["endNodeId"], True, attributes)
        builder.describe_edge(details_of(edge, {"edgeId": "edgeId"}) | details)
    found = Found.bare(builder.build(source.options.direction))
    for id, count in Counter(str(node["nodeId"]) for node in nodes).most_common(1):
        if count > 1:
            notice(f"nodes that share an id, such as {show(id)}, are taken to be one node.")
    return found


def _layouts(document: Object) -> Iterator[tuple[str, str, Object]]:
    """Each layout, after its place in the file and what to call its origin."""
    _FILE.account(document)
    _META.account(document.get("metaInformation"))
    holders = [("", "the layouts without an origin", document)]
    for index, origin in enumerate(as_objects(document.get("origins"), "origins")):
        _ORIGIN.account(origin)
        name = show(origin.get("originId") or index)
        holders.append((f"origins[{index}].", f"the origin {name}", origin))
    for prefix, name, holder in holders:
        for index, layout in enumerate(as_objects(holder.get("layouts"), f"{prefix}layouts")):
            _LAYOUT.account(layout)
            _STATION.account(layout.get("stations"))
            yield f"{prefix}layouts[{index}]", name, layout


def _without_entries(part: Object) -> Object:
    return {key: value for key, value in part.items() if not entries_of({key: value})}


def _rules(edge: Object) -> Object:
    """A vendor's own `blocked` or `bidirectional` is obeyed.

    Nothing says in what unit its `length` would be, and a `direction` may name a junction's branch.
    """
    rules = {key: value for key, value in edge.items() if wording_of(key) not in (None, DIRECTION)}
    _EDGE.account({key: value for key, value in edge.items() if key not in rules})
    return rules
