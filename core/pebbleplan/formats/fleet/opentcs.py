"""openTCS plant models: points and paths, in millimetres."""

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.values import as_number
from pebbleplan.formats.text.xml_document import Element, walk_xml
from pebbleplan.model.building.builder import GraphBuilder, as_point, truth
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

_MILLIMETRES = 1000


def read_plant_model(source: Source) -> Found:
    builder = GraphBuilder()
    blocks: dict[str, list[str]] = {}
    report_points: list[str] = []

    def read_element(path: list[Element]) -> None:
        element = path[-1]
        kind = element.attributes.get("type")
        if len(path) != 2:
            return
        if element.tag == "point":
            _add_point(builder, element)
            report_points.extend([element.required("name")] * (kind == "REPORT_POSITION"))
        elif element.tag == "path":
            _add_path(builder, element)
        elif element.tag == "block":
            names = blocks.setdefault(kind or "SINGLE_VEHICLE_ONLY", [])
            names.append(element.attributes.get("name", ""))

    walk_xml(source.text, read_element)
    for kind, names in blocks.items():
        notice(
            f"blocks of type {kind} are not kept: in {show(names[0])}, for one, several pebbles "
            "may be on the move at once, in any direction that its paths allow."
        )
    if report_points:
        notice(f"pebbles may wait on report points too, such as {show(report_points[0])}.")
    layout = builder.build(source.options.direction, unit=1 / _MILLIMETRES)
    if not layout.size:
        raise InputError("The model has no points. Is it an openTCS plant model?")
    return Found.bare(layout)


def _add_point(builder: GraphBuilder, point: Element) -> None:
    given = point.attributes
    place = as_point([given.get(f"position{a.upper()}", given.get(f"{a}Position")) for a in "xy"])
    in_metres = place and (place[0] / _MILLIMETRES, place[1] / _MILLIMETRES)
    builder.add_node(point.required("name"), in_metres)


def _add_path(builder: GraphBuilder, path: Element) -> None:
    """A path is closed in each direction whose top speed is 0."""
    forwards = as_number(path.required("maxVelocity"), "maxVelocity") != 0
    backwards = as_number(path.attributes.get("maxReverseVelocity", 0), "maxReverseVelocity") != 0
    is_locked = truth(path.attributes.get("locked", False), "locked")
    ends = [path.required("sourcePoint"), path.required("destinationPoint")]
    tail, head = ends if forwards else ends[::-1]
    attributes = {
        "length": path.attributes.get("length"),
        "closed": is_locked or not (forwards or backwards),
    }
    builder.add_edge(tail, head, forwards != backwards, attributes, path.line)
