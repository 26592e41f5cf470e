"""Takes values of the expected kind out of a parsed document, or says where it has another."""

import math
from contextlib import suppress
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.model.ids import show

NOTHING = (None, "", "null", "~")  # YAML's scalars arrive as they were typed.


def as_list(given: Any, where: str) -> list[Any]:
    if isinstance(given, list):
        return given
    if given in NOTHING:
        return []
    raise InputError(f"{where} is {show(given)}. Give a list.")


def as_mapping(given: Any, where: str, *required: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{where} is {show(given)}. Give keys and their values.")
    for key in required:
        if key not in given:
            raise InputError(f"{where} has no {key}. Give it one.")
    return given


def as_objects(given: Any, where: str, *required: str) -> list[dict[str, Any]]:
    """A list of mappings, each of which has the `required` keys."""
    items = enumerate(as_list(given, where))
    return [as_mapping(item, f"{where}[{index}]", *required) for index, item in items]


def as_number(given: Any, where: str) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(number := float(given)):
            return number
    raise InputError(f"{where} is {show(given)}. Give a number, like 2.5.")
