"""Turns the lists and arrays that users pass into flat arrays of ids, or says what is wrong."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Floats, IdArray
from pebbleplan.model.ids import show

_LONGEST_INTEGER_BITS = 256


def id_list(given: Any, field: str) -> IdArray:
    """The ids of a list such as `starts`."""
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.ndim != 1 and array.size:
            raise InputError(f"{field} has shape {array.shape}. Give a flat list of node ids.")
        return _from_array(array, field, 1)
    return _from_list(_as_list(given, field, "node ids"), field, 1)


def id_pairs(given: Any, field: str) -> IdArray:
    """The ids of a list of pairs such as `edges`, flattened."""
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.shape[1:] != (2,) and array.size:
            raise InputError(f"{field} has shape {array.shape}. Give an (m, 2) array of node ids.")
        return _from_array(array, field, 2)
    pairs = _as_list(given, field, "pairs of node ids")
    if not (set(map(type, pairs)) <= {list, tuple} and set(map(len, pairs)) <= {2}):
        for index, pair in enumerate(pairs):
            is_list = isinstance(pair, list | tuple) or getattr(pair, "ndim", 0) == 1
            if not is_list or len(pair) != 2:
                raise InputError(
                    f"{field}[{index}] is {show(pair)}, but it needs two ends. "
                    'Write it as a pair of node ids, like ["A", "B"].'
                )
    ends: list[Any] = []
    for pair in pairs:  # Twice as quick as itertools.chain.
        ends.extend(pair)
    return _from_list(ends, field, 2)


def points(given: Any) -> tuple[IdArray, Floats]:
    """The ids and the coordinates in `positions`."""
    if not isinstance(given, Mapping):
        raise InputError(f"positions is {show(given)}. Give a mapping from node id to [x, y].")
    coordinates = _as_points(list(given.values()))
    if coordinates is None:
        node = next(node for node, point in given.items() if _as_points([point]) is None)
        raise InputError(
            f"positions[{show(node)}] is {show(given[node])}. Give two finite numbers, [x, y]."
        )
    return id_list(given.keys(), "positions"), coordinates


def lengths(given: Any, count: int) -> tuple[Floats, str | None]:
    """The numbers in `lengths`, with NaN for each that is no length, and what is wrong there."""
    items = given if hasattr(given, "__array__") else _as_list(given, "lengths", "numbers")
    if isinstance(items, list) and not set(map(type, items)) <= {float}:
        numbers = np.array([_as_length(item) for item in items], np.float64)
    elif (array := np.asarray(items)).dtype.kind in "iuf":
        numbers = array.astype(np.float64)
    else:
        return lengths(array.ravel().tolist(), count)
    if numbers.shape != (count,):
        raise InputError(
            f"lengths has shape {numbers.shape}, but there are {count:,} edges. "
            "Give a number for each of edges, and then for each of one_way."
        )
    is_bad = ~((numbers >= 0) & (numbers < np.inf))
    if not is_bad.any():
        return numbers, None
    numbers[is_bad], index = np.nan, int(is_bad.argmax())
    found = show(list(items)[index])
    return numbers, f"lengths[{index}] is {found}. Give a finite number, 0 or more."


def text(given: Any, field: str) -> str:
    """A string that every database and file can hold."""
    if not isinstance(given, str) or "\0" in given or not _is_unicode(given):
        raise InputError(f"{field} is {show(given)}. Give a string of valid Unicode, without NUL.")
    return given


def _as_length(item: Any) -> float:
    is_number = isinstance(item, Real | Decimal) and not isinstance(item, bool)
    try:
        return float(item) if is_number else np.nan
    except (OverflowError, ValueError):
        return np.nan


def _as_points(values: list[Any]) -> Floats | None:
    try:
        array = np.array(values) if values else np.empty((0, 2))
    except ValueError:
        return None
    is_valid = array.dtype.kind in "iuf" and array.shape[1:] == (2,) and np.isfinite(array).all()
    return array.astype(np.float64) if is_valid else None


def _as_list(given: Any, field: str, of: str) -> list[Any]:
    if isinstance(given, list):
        return given
    if isinstance(given, str | bytes | bytearray | dict) or not isinstance(given, Iterable):
        raise InputError(f"{field} is {show(given)}. Give a list of {of}.")
    return list(given)


def _from_array(array: IdArray, field: str, width: int) -> IdArray:
    kind = array.dtype.kind
    if array.size == 0:
        return np.empty(0, np.int64)
    if kind == "i" or (kind == "u" and array.max() < 2**63):
        return np.asarray(array, np.int64).ravel()
    if kind in "uUTO":
        return _from_list(array.ravel().tolist(), field, width)
    raise InputError(
        f"{field} is an array of {array.dtype}, but a node id is an integer or a string. "
        "Convert it with astype."
    )


def _from_list(items: Sequence[Any], field: str, width: int) -> IdArray:
    kinds = set(map(type, items))
    if kinds <= {int}:
        try:
            return np.fromiter(items, np.int64, len(items))
        except OverflowError:
            pass
    if kinds == {str} and _is_unicode("".join(items)):
        return np.fromiter(items, object, len(items))
    plain = [_plain(item, field, index // width) for index, item in enumerate(items)]
    fits = all(isinstance(item, int) and -(2**63) <= item < 2**63 for item in plain)
    return np.array(plain, np.int64 if fits else object)


def _plain(item: Any, field: str, index: int) -> int | str:
    """The built-in integer or string that `item` stands for."""
    if isinstance(item, str) and _is_unicode(item):
        return str.__str__(item)
    is_integer = isinstance(item, int | np.integer) and not isinstance(item, bool)
    if is_integer and int(item).bit_length() <= _LONGEST_INTEGER_BITS:
        return int(item)
    raise InputError(
        f"{field}[{index}] holds {show(item)}, which is no node id. "
        f"Use a string of valid Unicode, or an integer of at most {_LONGEST_INTEGER_BITS} bits."
    )


def _is_unicode(string: str) -> bool:
    try:
        string.encode()
    except UnicodeEncodeError:
        return False
    return True
