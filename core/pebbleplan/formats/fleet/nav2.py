"""Nav2 route graphs: GeoJSON whose points are nodes, and whose lines are one-way edges."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.model.building.builder import GraphBuilder, as_point


def read_route_graph(source: Source) -> Found:
    features = source.document["features"]
    if not isinstance(features, list) or not features:
        raise InputError("features lists nothing. A route graph has points and lines there.")
    builder = GraphBuilder()
    for index, feature in enumerate(features):
        properties, geometry = _member(feature, "properties"), _member(feature, "geometry")
        attributes = _member(properties, "metadata") | properties
        if "startid" in properties and "endid" in properties:
            # Editors write a cost of 0, and Nav2 works out its own for an edge that allows that.
            if not properties.get("cost") or properties.get("overridable"):
                attributes.pop("cost", None)
            builder.add_edge(properties["startid"], properties["endid"], True, attributes)
        elif geometry.get("type") == "Point" and "id" in properties:
            builder.add_node(properties["id"], as_point(geometry.get("coordinates")), attributes)
        else:
            raise InputError(
                f"features[{index}] is neither a node nor an edge. GeoJSON is read only as a Nav2 "
                "route graph, where a Point has the property id, and a line has startid and endid."
            )
    return Found.bare(builder.build(source.options.direction))


def _member(feature: Any, key: str) -> dict[str, Any]:
    member = feature.get(key) if isinstance(feature, dict) else None
    return member if isinstance(member, dict) else {}
