"""Takes what a file says of a node or an edge over into the fields of an order."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pebbleplan.model.building.accounting import is_blank, unused
from pebbleplan.model.driving.details import EDGE_FIELDS, NODE_FIELDS, Fields
from pebbleplan.model.ids import show

_FIELDS = NODE_FIELDS | EDGE_FIELDS


def details_of(given: Mapping[str, Any], names: Mapping[str, str]) -> Fields:
    """`names` gives the field for each of the file's keys. A value that fits none gets a notice."""
    details = {}
    for key, name in names.items():
        if key in given and not is_blank(given[key]):
            if (value := _FIELDS[name].read(given[key])) is None:
                found = "at least one" if isinstance(given[key], list | dict) else show(given[key])
                unused(key, f"{found} is not {_FIELDS[name].kind}")
            else:
                details[name] = value
    return details


def radians(degrees: Any) -> Any:
    """From −π to π. What is no number stays as it is."""
    with suppress(TypeError, ValueError):
        angle = float(degrees)
        return degrees if math.isnan(angle) else math.radians(180 - (180 - angle) % 360)
    return degrees
