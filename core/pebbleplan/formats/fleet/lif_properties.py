"""What LIF says of a node or an edge for each type of vehicle. Real files break the schema here."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from pebbleplan.formats.fleet.details import details_of
from pebbleplan.model.building.accounting import Keys, is_blank, unused
from pebbleplan.model.driving.curves import arc_length
from pebbleplan.model.driving.details import EDGE_FIELDS, Fields
from pebbleplan.model.ids import show
from pebbleplan.model.messages import notice

Object = dict[str, Any]

_DEVIATION = "allowedDeviationXY"
_EDGE_NAMES = {name: name for name in EDGE_FIELDS if name not in ("edgeId", "actions")} | {
    "maximumSpeed": "maxSpeed",
    "maximumMobileRobotHeight": "maxHeight",
    "minimumLoadHandlingDeviceHeight": "minHeight",
    "maximumRotationSpeed": "maxRotationSpeed",
    "vehicleOrientation": "orientation",
    "mobileRobotOrientation": "orientation",
}
_ORIENTATION_LISTS = ("vehicleOrientations", "mobileRobotOrientations")
_TURNS = ("rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed")
_REACH, _GUIDED = "reachOrientationBeforeEntering", "physicalLineGuidedProperty"
_STRICTEST: dict[str, Callable[[list[Any]], Any]] = {
    "maxSpeed": min,
    "maxHeight": min,
    "minHeight": max,
    "maxRotationSpeed": min,
    "rotationAllowed": all,
}

_TYPE_KEYS = ("vehicleTypeId", "vehicleTypeIds", "mobileRobotTypeId", "mobileRobotTypes")
_SHARED = " ".join([*_TYPE_KEYS, "actions", "requiredActions", "loadRestriction"])
# Orders hold no action but the required ones.
_HARMLESS = "feasibleActions forbiddenActionTypes reentryAllowed"
_NODE = Keys(f"{_SHARED} theta allowedDeviationXY", _HARMLESS)
_EDGE = Keys(
    " ".join([_SHARED, *_EDGE_NAMES, *_ORIENTATION_LISTS, *_TURNS, _REACH, _GUIDED]), _HARMLESS
)
_LINE = Keys("length direction")
_CURVE = Keys("degree knotVector controlPoints")
_CONTROL_POINT = Keys("x y weight", "z")
_LOAD = Keys("loaded unloaded loadSetNames")
_ELLIPSE = Keys("a b aMinimum bMinimum aMaximum bMaximum", "theta")
_ACTION = Keys(
    "actionType blockingType actionParameters requirementType required",
    "actionId actionDescription actionDescriptor",
)


class Properties:
    """Pebbles are all alike, so the commonest type speaks for them, within the limits of all."""

    def __init__(self, parts: list[Object]) -> None:
        types = [
            frozenset(t for entry in entries_of(part) for t in _types(entry)) for part in parts
        ]
        counts = Counter(name for each in types for name in sorted(each))
        self._ranks = {name: rank for rank, (name, _) in enumerate(counts.most_common())}
        self._has_told = False
        if len(set(types)) > 1:
            every = frozenset(counts)
            part, some = next(pair for pair in zip(parts, types, strict=True) if pair[1] != every)
            notice(
                "the nodes and edges allow different vehicle types, but pebbles may use them all: "
                f"{_name(part)} is not for {show(min(every - some))}."
            )

    def of_node(self, node: Object) -> Fields:
        return self._merged(node, _node_details)

    def of_edge(self, edge: Object) -> tuple[Fields, Any]:
        """The details, and the length as it is stated or as the curve has it."""
        details = self._merged(edge, _edge_details)
        length = details.pop("length", None)
        if length is None and "trajectory" in details:
            length = arc_length(details["trajectory"])
        return details, length

    def _merged(self, part: Object, read: Callable[[Object], Fields]) -> Fields:
        entries = sorted(entries_of(part), key=self._rank)
        each = [read(entry) | _actions(entry) for entry in entries]
        for load in (entry.get("loadRestriction") for entry in entries):
            _LOAD.account(load)
            if isinstance(load, dict) and (False in load.values() or load.get("loadSetNames")):
                unused("loadRestriction", "load restrictions keep no pebble off an edge")
        if not self._has_told and any(details != each[0] for details in each):
            self._has_told = True
            notice(
                f"{_name(part)} and maybe others differ by vehicle type. Orders and lengths follow "
                f"{show(min(_types(entries[0]), key=self._ranks.__getitem__, default=''))}, "
                "within the limits of every type."
            )
        merged = dict(each[0]) if each else {}
        for name, strictest in _STRICTEST.items():
            if limits := [details[name] for details in each if name in details]:
                merged[name] = strictest(limits)
        return merged

    def _rank(self, entry: Object) -> int:
        return min(map(self._ranks.__getitem__, _types(entry)), default=len(self._ranks))


def entries_of(part: Object) -> list[Object]:
    """One for each type of vehicle, or group of types."""
    keys = (key for key in part if key.endswith(("NodeProperties", "EdgeProperties")))
    return [entry for key in keys for entry in _listed(part[key]) if isinstance(entry, dict)]


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if is_blank(given) else [given]


def _name(part: Object) -> str:
    return show(part.get("nodeId", part.get("edgeId")))


def _types(entry: Object) -> list[str]:
    """1.0 has one id, and 2.0 a list of makers and series."""
    return [
        " ".join(str(each[key]) for key in sorted(each)) if isinstance(each, dict) else str(each)
        for key in _TYPE_KEYS
        for each in _listed(entry.get(key))
    ]


def _node_details(entry: Object) -> Fields:
    """An ellipse becomes a circle: the least that it asks for, or else the most that it allows."""
    _NODE.account(entry)
    details, ellipse = details_of(entry, {"theta": "theta"}), entry.get(_DEVIATION)
    if not isinstance(ellipse, dict):
        return details | details_of(entry, {_DEVIATION: _DEVIATION})
    _ELLIPSE.account(ellipse)
    least, most = (
        [r for key in keys for r in details_of(ellipse, {key: _DEVIATION}).values()]
        for keys in (("aMinimum", "bMinimum"), ("a", "b", "aMaximum", "bMaximum"))
    )
    if radii := most + sorted(least)[-1:]:
        details[_DEVIATION] = min(radii)
    return details


def _edge_details(entry: Object) -> Fields:
    """With the stated length, which is no field of `Details`."""
    _EDGE.account(entry)
    details = details_of(entry, _EDGE_NAMES)
    for key in _ORIENTATION_LISTS:
        for angle in _listed(entry.get(key))[:1]:  # Any of them will do.
            details |= details_of({key: angle}, {key: "orientation"})
    for must_reach in details_of(entry, {_REACH: "rotationAllowed"}).values():
        details["rotationAllowed"] = not must_reach
    if "mobileRobotTypes" in entry and "orientation" in details:
        details.setdefault("rotationAllowed", False)  # LIF 2.0's default is not that of an order.
    for key in _TURNS:
        if not is_blank(entry.get(key)) and str(entry[key]).upper() != "BOTH":
            unused(key, "pebbles may turn either way on any node")
    if isinstance(curve := entry.get("trajectory"), dict):
        _CURVE.account(curve)
        _CONTROL_POINT.account(curve.get("controlPoints"))
    if isinstance(line := entry.get(_GUIDED), dict):
        _LINE.account(line)
        details |= details_of(line, {"direction": "direction"})
        details |= {} if is_blank(line.get("length")) else {"length": line["length"]}
    elif not is_blank(line):
        unused(_GUIDED)
    return details


def _actions(entry: Object) -> Fields:
    """The required ones. Whether any other is wanted is not for the layout to say."""
    required = _listed(entry.get("requiredActions")) + [
        action for action in _listed(entry.get("actions")) if _is_required(action)
    ]
    actions = []
    for action in required:
        if isinstance(action, dict):
            _ACTION.account(action)
            if is_blank(action.get("blockingType")):
                unused("blockingType", "an action that has none is sent as HARD")
                action = action | {"blockingType": "HARD"}
        actions += details_of({"actions": [action]}, {"actions": "actions"}).get("actions", [])
    return {"actions": actions} if actions else {}


def _is_required(action: Any) -> bool:
    """Drafts before 1.0 have `required`."""
    stated = (
        action.get("requirementType", action.get("required")) if isinstance(action, dict) else 0
    )
    if (word := str(stated).strip().upper()) in ("REQUIRED", "TRUE"):
        return True
    if word not in ("CONDITIONAL", "OPTIONAL", "FALSE"):
        unused("actions", "an action is sent only if its requirementType is REQUIRED")
    return False
