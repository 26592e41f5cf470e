"""Nav2 route graphs: GeoJSON whose points are nodes, and whose lines are one-way edges."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.graphs.builder import GraphBuilder, as_point
from pebbleplan.formats.native.keys import Found


def from_route_graph(document: dict[str, Any]) -> Found:
    features = document["features"]
    if not isinstance(features, list) or not features:
        raise InputError("features lists nothing. A route graph has points and lines there.")
    builder = GraphBuilder()
    for index, feature in enumerate(features):
        properties, geometry = _member(feature, "properties"), _member(feature, "geometry")
        if "startid" in properties and "endid" in properties:
            builder.add_edge(properties["startid"], properties["endid"], True, properties)
        elif geometry.get("type") == "Point" and "id" in properties:
            builder.add_node(properties["id"], as_point(geometry.get("coordinates")))
        else:
            raise InputError(
                f"features[{index}] is neither a node nor an edge of a Nav2 route graph. "
                "A Point needs the property id, and a line needs startid and endid."
            )
    return Found(builder.build())


def _member(feature: Any, key: str) -> dict[str, Any]:
    member = feature.get(key) if isinstance(feature, dict) else None
    return member if isinstance(member, dict) else {}
