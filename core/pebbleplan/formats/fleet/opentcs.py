"""openTCS plant models: points and paths, in millimetres."""

import math
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.fleet.details import details_of, radians
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_number
from pebbleplan.formats.text.xml_document import Element, at_line, walk_xml
from pebbleplan.model.building.accounting import Keys, unused
from pebbleplan.model.building.builder import GraphBuilder, Point, as_point, truth
from pebbleplan.model.driving.details import Fields
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

_MILLIMETRES = 1000
_MAP = "vda5050:mapId"
_POINT_NAMES = {
    _MAP: "mapId",
    "vehicleOrientationAngle": "theta",
    "vda5050:deviationXY": "allowedDeviationXY",
    "vda5050:deviationTheta": "allowedDeviationTheta",
}
_FORWARD_NAMES, _REVERSE_NAMES = (
    {
        "name": "edgeId",
        **{f"vda5050:{x}.{way}": x for x in ("orientation", "orientationType", "rotationAllowed")},
    }
    for way in ("forward", "reverse")
)
_IN_DEGREES = ("theta", "allowedDeviationTheta", "orientation")
_REMARKS = {"peripheralOperation": "no plan waits for a door or other peripheral device"}
_DEFAULTS = {
    "routingCost": "1",
    "maxVehicleBoundingBox": "1000 1000 1000",
}
_KEYS = {
    "model": Keys(
        "point path block vehicle", "location locationType visualLayout tcs:modelFileLastModified"
    ),
    "point": Keys(
        " ".join(["type positionX positionY xPosition yPosition", *_POINT_NAMES]),
        "positionZ zPosition outgoingPath pointLayout tcs:parkingPositionPriority",
    ),
    "path": Keys(
        "sourcePoint destinationPoint length maxVelocity maxReverseVelocity locked "
        + " ".join([*_FORWARD_NAMES, *_REVERSE_NAMES]),
        "pathLayout",
        _REMARKS,
    ),
}


def read_plant_model(source: Source) -> Found:
    elements = _elements(source.text)
    builder = GraphBuilder()
    # A vehicle's map counts where a point names none.
    maps = {vehicle.data[_MAP] for vehicle in elements["vehicle"] if vehicle.data.get(_MAP)}
    if len(maps) > 1:
        unused(_MAP, "the vehicles name different maps, so only a point's own counts")
    defaults = {_MAP: maps.pop()} if len(maps) == 1 else {}
    places = {}
    for point in elements["point"]:
        with at_line(point.line):
            places[point.required("name")] = _add_point(builder, point, defaults)
    if len(set(places.values())) == 1:  # Such a model places its points only in its drawing.
        places.clear()
    unmeasured = [path for path in elements["path"] if _is_unmeasured(path, places)]
    for path in unmeasured if places else ():
        del path.attributes["length"]
    for path in elements["path"]:
        with at_line(path.line):
            _add_path(builder, path)
    if unmeasured:
        notice(
            f"paths such as {show(unmeasured[0].attributes.get('name'))} have the default length "
            "of 1 mm" + (", so they are measured in a straight line." if places else ". Set it.")
        )
    _notice_waiting(elements["block"], elements["point"])
    layout = builder.build(source.options.direction, unit=1 / _MILLIMETRES)
    if not layout.size:
        raise InputError("The model has no points. Is it an openTCS plant model?")
    return Found.bare(layout)


def _elements(text: bytes) -> dict[str, list[Element]]:
    """The model's parts by tag. Each one's `data` holds its properties and its children's tags."""
    elements: dict[str, list[Element]] = {"point": [], "path": [], "block": [], "vehicle": []}

    def close(path: list[Element], _: str) -> None:
        element, given = path[-1], path[-1].attributes
        if len(path) in (2, 3) and element.tag == "property":
            path[-2].data[given.get("name", "").strip()] = given.get("value", "")
        elif len(path) in (2, 3):
            # Any other child is there or not. Only a box may be as it is by default.
            size = " ".join(given.get(side, "?") for side in ("length", "width", "height"))
            path[-2].data[element.tag] = size
        if len(path) == 2 and element.tag in elements:
            elements[element.tag].append(element)
        if len(path) <= 2 and element.tag in _KEYS:
            stated = ({k: v for k, v in given.items() if ":" not in k} | element.data).items()
            _KEYS[element.tag].account({k: v for k, v in stated if _DEFAULTS.get(k) != v})

    walk_xml(text, lambda _: None, close)
    return elements


def _add_point(builder: GraphBuilder, point: Element, defaults: dict[str, str]) -> Point | None:
    given = point.attributes
    place = as_point([given.get(f"position{a.upper()}", given.get(f"{a}Position")) for a in "xy"])
    in_metres = place and (place[0] / _MILLIMETRES, place[1] / _MILLIMETRES)
    builder.add_node(given["name"], in_metres)
    builder.describe_node(given["name"], _details(defaults | given | point.data, _POINT_NAMES))
    return place


def _is_unmeasured(path: Element, places: dict[str, Point | None]) -> bool:
    """A path whose length was never set has 1 mm, which is true only between points as close."""
    given = path.attributes
    if given.get("length", "").strip() not in ("1", "1.0"):
        return False
    tail, head = (places.get(given.get(end, "")) for end in ("sourcePoint", "destinationPoint"))
    return not (tail and head and math.dist(tail, head) <= 1)


def _add_path(builder: GraphBuilder, path: Element) -> None:
    """A path is closed in each direction whose top speed is 0."""
    given = path.data | path.attributes
    speeds = [
        abs(as_number(path.required("maxVelocity"), "maxVelocity")) / _MILLIMETRES,
        abs(as_number(given.get("maxReverseVelocity", 0), "maxReverseVelocity")) / _MILLIMETRES,
    ]
    ways = [
        _details(given, names) | {"maxSpeed": speed} if speed else None
        for speed, names in zip(speeds, (_FORWARD_NAMES, _REVERSE_NAMES), strict=True)
    ]
    ends = [path.required("sourcePoint"), path.required("destinationPoint")]
    if not speeds[0]:
        ends.reverse()
        ways.reverse()
    attributes = {
        "length": path.attributes.get("length"),
        "closed": truth(given.get("locked", False), "locked") or not any(speeds),
    }
    builder.add_edge(ends[0], ends[1], not all(speeds), attributes, path.line)
    builder.describe_edge(*ways)


def _details(given: dict[str, Any], names: dict[str, str]) -> Fields:
    angles = {key: radians(given.get(key)) for key, name in names.items() if name in _IN_DEGREES}
    return details_of(given | angles, names)


def _notice_waiting(blocks: list[Element], points: list[Element]) -> None:
    kinds = {each.attributes.get("type") or "SINGLE_VEHICLE_ONLY": each for each in blocks[::-1]}
    for kind, block in kinds.items():
        notice(
            f"blocks of type {kind} are not kept: in {show(block.attributes.get('name', ''))}, for "
            "one, several pebbles may be on the move at once, in any direction its paths allow."
        )
    for given in [p.attributes for p in points if p.attributes.get("type") == "REPORT_POSITION"][
        :1
    ]:
        notice(f"pebbles may wait on report points too, such as {show(given['name'])}.")
