"""Labels: the user's own columns, which travel with an instance to its job's row of an export."""

import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from reprlib import repr as brief
from typing import Literal, TypeAlias

from pebbleplan.errors import InputError

Label: TypeAlias = str | int | float
Labels: TypeAlias = dict[str, Label]
LabelKinds: TypeAlias = dict[str, Literal["integer", "number", "text"]]

MOST_LABELS = 64
LONGEST_KEY = 128
LONGEST_TEXT = 1024

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def checked_labels(given: object) -> Labels:
    """A copy in built-in types, which every database and every format of export can hold."""
    if not isinstance(given, Mapping):
        raise InputError(f'labels is {brief(given)}. Give a map, like {{"shift": "night"}}.')
    if len(given) > MOST_LABELS:
        raise InputError(f"There are {len(given):,} labels. Keep at most {MOST_LABELS}.")
    return {_key(key): _value(key, value) for key, value in given.items()}


def widen(kinds: LabelKinds, labels: Labels) -> None:
    """Make `kinds`, the type of each column of a table, fit one more row."""
    for key, value in labels.items():
        if isinstance(value, str):
            kinds[key] = "text"
        elif kinds.setdefault(key, "integer") == "integer" and isinstance(value, float):
            kinds[key] = "number"


def _key(key: object) -> str:
    if isinstance(key, str) and 0 < len(key) <= LONGEST_KEY and not _UNSTORABLE.search(key):
        return str.__str__(key)
    raise InputError(
        f"labels has the key {brief(key)}. "
        f"Give text of 1 to {LONGEST_KEY} characters, in valid Unicode without NUL."
    )


def _value(key: str, value: object) -> Label:
    if isinstance(value, str):
        if len(value) <= LONGEST_TEXT and not _UNSTORABLE.search(value):
            return str.__str__(value)
    elif isinstance(value, Integral):
        if not isinstance(value, bool) and -(2**63) <= int(value) < 2**63:
            return int(value)
    elif isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise InputError(
        f"labels[{brief(key)}] is {brief(value)}. Give a finite number of at most 64 bits, or text "
        f"of at most {LONGEST_TEXT:,} characters, in valid Unicode without NUL."
    )
