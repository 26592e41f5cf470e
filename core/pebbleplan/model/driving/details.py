"""What a layout says of its nodes and edges for VDA 5050 orders, in version 2.1's field names."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from pebbleplan.errors import InputError
from pebbleplan.model.driving.curves import as_curve, reversed_curve
from pebbleplan.model.ids import Ids, show

Fields: TypeAlias = dict[str, Any]

_ROUNDING = 1e-3  # By this much, an angle that was written as 3.1416 or 3.142 may pass π.


@dataclass(frozen=True)
class Details:
    """Nodes go by their ids as text, so that no renumbering touches them."""

    nodes: dict[str, Fields]
    edges: dict[tuple[str, str], Fields]
    """For the way from the first node to the second."""

    def of_move(self, tail: str, head: str) -> Fields:
        """An edge that is described in one direction only has the same limits in the other."""
        if (own := self.edges.get((tail, head))) is not None:
            return own
        fields = dict(self.edges.get((head, tail), {}))
        fields.pop("direction", None)  # The branch to take at the edge's start.
        if "trajectory" in fields:
            fields["trajectory"] = reversed_curve(fields["trajectory"])
        return fields

    def plain(self) -> dict[str, Any]:
        """The value of the native key `details`."""
        return {"nodes": self.nodes, "edges": [[*ends, own] for ends, own in self.edges.items()]}

    @staticmethod
    def from_plain(given: Any, ids: Ids) -> "Details":
        is_shaped = isinstance(given, dict) and given.keys() <= {"nodes", "edges"}
        nodes, edges = (given.get("nodes", {}), given.get("edges", [])) if is_shaped else (0, 0)
        if not (
            isinstance(nodes, dict)
            and isinstance(edges, list)
            and all(isinstance(edge, list) and len(edge) == 3 for edge in edges)
        ):
            raise InputError(
                'details is not of the form {"nodes": {ID: {...}}, "edges": [[FROM, TO, {...}]]}.'
            )
        named = [*map(str, nodes), *(str(end) for edge in edges for end in edge[:2])]
        if named and (found := ids.find(named)).min() < 0:
            raise InputError(
                f"details names {show(named[found.argmin()])}, an unknown node. Check its spelling."
            )
        return Details(
            {str(id): _checked(own, NODE_FIELDS) for id, own in nodes.items()},
            {(str(tail), str(head)): _checked(own, EDGE_FIELDS) for tail, head, own in edges},
        )


def _checked(given: Any, known: Mapping[str, "Field"]) -> Fields:
    if not isinstance(given, dict) or not given.keys() <= known.keys():
        raise InputError(f"details has {show(given)}. Give some of {', '.join(known)}.")
    fields = {name: known[name].read(value) for name, value in given.items()}
    for name in (name for name, value in fields.items() if value is None):
        raise InputError(f"details has {show(given[name])} as {name}. Give {known[name].kind}.")
    return fields


@dataclass(frozen=True)
class Field:
    kind: str
    convert: Callable[[Any], Any]

    def read(self, given: Any) -> Any:
        """The value as an order may hold it, or None if it is not of this kind."""
        try:
            return self.convert(given)
        except (TypeError, ValueError, LookupError, OverflowError):
            return None


def _text(given: Any) -> str | None:
    is_text = isinstance(given, str | int) and not isinstance(given, bool)
    return str(given) if is_text and str(given).encode() else None  # A lone surrogate raises.


def _number(given: Any, least: float = 0.0) -> float:
    if isinstance(given, bool) or not least <= (number := float(given)) < math.inf:
        raise ValueError
    return number


def _angle(given: Any) -> float | None:
    """From −π to π. Beyond a full turn it is most likely in degrees."""
    angle = _number(given, -math.tau - _ROUNDING)
    if abs(angle) <= math.pi + _ROUNDING:
        return max(-math.pi, min(angle, math.pi))
    return math.remainder(angle, math.tau) if angle <= math.tau + _ROUNDING else None


def _one_of(*words: str) -> Callable[[Any], str]:
    return lambda given: words[words.index(str(given).strip().upper())]


def _actions(given: Any) -> list[Fields]:
    actions = []
    for each in given:
        action = {
            "actionType": _text(each["actionType"]),
            "blockingType": _one_of("NONE", "SOFT", "SINGLE", "HARD")(each["blockingType"]),
        }
        listed = each.get("actionParameters") or []
        pairs = [{"key": _text(pair["key"]), "value": pair["value"]} for pair in listed]
        if any(None in part.values() for part in (action, *pairs)):
            raise ValueError
        json.dumps(pairs, ensure_ascii=False, allow_nan=False).encode()
        actions.append({**action, "actionParameters": pairs} if pairs else action)
    return actions


_TEXT = Field("a text", _text)
_AMOUNT = Field("a number, 0 or more", _number)
_LIMIT = Field("a number above 0", lambda given: _number(given) or None)
_ANGLE = Field("an angle in radians", _angle)
_ACTIONS = Field("a list of actions, each with an actionType and a blockingType", _actions)

NODE_FIELDS = {
    "mapId": _TEXT,
    "theta": _ANGLE,
    "allowedDeviationXY": _AMOUNT,
    "allowedDeviationTheta": Field(_ANGLE.kind, lambda given: min(_number(given), math.pi)),
    "actions": _ACTIONS,
}
EDGE_FIELDS = {
    "edgeId": _TEXT,
    "maxSpeed": _LIMIT,
    "maxHeight": _LIMIT,
    "minHeight": _AMOUNT,
    "orientation": _ANGLE,
    "orientationType": Field("GLOBAL or TANGENTIAL", _one_of("GLOBAL", "TANGENTIAL")),
    "direction": _TEXT,
    "rotationAllowed": Field(
        "true or false", lambda given: _one_of("TRUE", "FALSE")(given) == "TRUE"
    ),
    "maxRotationSpeed": _AMOUNT,
    "trajectory": Field("a NURBS with weights above 0 and points + degree + 1 knots", as_curve),
    "actions": _ACTIONS,
}
