"""pgRouting's `cost` and `reverse_cost`. Each is for one direction, and a negative one shuts it."""

import re
from collections.abc import Iterable

import numpy as np

from pebbleplan.kernels.arrays import Flags

# A minus before or after the digits, or a spreadsheet's brackets around them.
_NEGATIVE = re.compile(r"(?=[^e]*[1-9]|.*inf)(?:\W?[-\u2212\u2013(]|.*[-\u2212]$)", re.IGNORECASE)
_REVERSE = re.compile(r"(?:reverse|rev|r)(cost(?:s|len|length|m)?)|(cost)(?:reverse|rev)")


def is_reverse_cost(name: str) -> bool:
    return bool(_REVERSE.fullmatch(_bare(name)))


def cost_names(names: Iterable[str]) -> tuple[str | None, str] | None:
    """The attributes that hold the cost, if there is one, and the cost of the way back."""
    bare = {_bare(name): name for name in names}
    for match in filter(None, map(_REVERSE.fullmatch, sorted(bare, key=len))):
        return bare.get(match[1] or match[2]), bare[match[0]]
    return None


def are_negative(values: list[str]) -> Flags:
    """By their text, which shows the sign however the digits are grouped."""
    known = {value: bool(_NEGATIVE.match(value)) for value in set(values)}
    return np.fromiter(map(known.__getitem__, values), np.bool_, len(values))


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
