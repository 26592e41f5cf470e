"""Nav2 route graphs: GeoJSON whose points are nodes, and whose lines are one-way edges."""

from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.fleet.details import details_of
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.model.building.accounting import Keys, unused
from pebbleplan.model.building.builder import GraphBuilder, as_point
from pebbleplan.model.building.lengths import is_score, rank_as_length
from pebbleplan.model.building.rules import CLOSED, OPEN, wording_of
from pebbleplan.model.ids import show

_FILE = Keys("features", "type crs bbox date_generated")
_FEATURE = Keys("properties geometry", "type bbox")
_NODE = Keys("frame metadata")
_EDGE = Keys("startid endid metadata cost overridable", "frame")
_GEOMETRY = Keys("type coordinates", "bbox")
_NODE_METADATA = Keys("")
_EDGE_METADATA = Keys(
    "abs_speed_limit", remarks={"speed_limit": "orders take a limit in m/s, from abs_speed_limit"}
)


def read_route_graph(source: Source) -> Found:
    features = source.document["features"]
    if not isinstance(features, list) or not features:
        raise InputError("features lists nothing. A route graph has points and lines there.")
    _FILE.account(source.document)
    builder = GraphBuilder()
    for index, feature in enumerate(features):
        properties, geometry = _member(feature, "properties"), _member(feature, "geometry")
        if "startid" in properties and "endid" in properties:
            builder.add_edge(properties["startid"], properties["endid"], True, _read(properties))
            builder.describe_edge(
                details_of(properties, {"id": "edgeId"})
                | details_of(_metadata(properties) | properties, {"abs_speed_limit": "maxSpeed"})
            )
        elif geometry.get("type") == "Point" and "id" in properties:
            point = as_point(geometry.get("coordinates"))
            frame = str(properties.get("frame") or "map").lstrip("/")
            on_map = {} if frame == "map" else details_of({"frame": frame}, {"frame": "mapId"})
            builder.add_node(properties["id"], point, _NODE.others(properties))
            builder.describe_node(properties["id"], on_map, f"the frame {show(frame)}")
            _NODE_METADATA.account(_metadata(properties))
        else:
            raise InputError(
                f"features[{index}] is neither a node nor an edge. GeoJSON is read only as a Nav2 "
                "route graph, where a Point has the property id, and a line has startid and endid."
            )
        _FEATURE.account(feature)
        _GEOMETRY.account(geometry)
    return Found.bare(builder.build(source.options.direction))


def _read(edge: dict[str, Any]) -> dict[str, Any]:
    """The attributes that count: a length, and closure among the properties themselves."""
    if edge.get("cost") and str(edge.get("overridable")).lower() in ("false", "0"):
        unused("cost", "a cost is a score without a unit, so edges go by their length")
    stated = _EDGE.others(edge)
    every = _metadata(edge) | stated
    read = {key: every[key] for key in every if rank_as_length(key) and not is_score(key)}
    read |= {key: stated[key] for key in stated if wording_of(key) in (CLOSED, OPEN)}
    others = {key: value for key, value in every.items() if key not in read}
    for key in others:
        if (wording := wording_of(key)) and wording.cure:
            unused(key, "an edge runs from startid to endid, whatever else it says")
    _EDGE_METADATA.account(others)
    return read


def _metadata(properties: dict[str, Any]) -> dict[str, Any]:
    """It is the application's own."""
    metadata = properties.get("metadata")
    return metadata if isinstance(metadata, dict) else {"metadata": metadata}


def _member(feature: Any, key: str) -> dict[str, Any]:
    member = feature.get(key) if isinstance(feature, dict) else None
    return member if isinstance(member, dict) else {}
