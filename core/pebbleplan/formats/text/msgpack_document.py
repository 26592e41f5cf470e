"""Parses one msgpack record. Kernels read the long lists of ids, and msgpack reads the rest."""

from typing import Any

import msgpack
import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.text import id_lists
from pebbleplan.formats.text.json_document import unique_keys
from pebbleplan.formats.text.words import Words, view
from pebbleplan.kernels.arrays import Bytes, Counts
from pebbleplan.kernels.jit import inlined, kernel
from pebbleplan.model.limits import MAX_DEPTH
from pebbleplan.model.messages import check_depth, check_short_lists, check_values

# For the type bytes 0xC0 to 0xDF: how many bytes give the size, and how many more always follow.
_SIZE_BYTES = np.array([0, 0, 0, 0, 1, 2, 4, 1, 2, 4] + [0] * 15 + [1, 2, 4, 2, 4, 2, 4])
_FIXED_BYTES = np.array([0] * 7 + [1, 1, 1, 4, 8] + [1, 2, 4, 8] * 2 + [2, 3, 5, 9, 17] + [0] * 7)
_MAPS = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])
_PAIR = 0x92
_MOST_MEMBERS = 64


def parse_msgpack(data: bytes) -> dict[Any, Any]:
    """The keys and values of a record. In a big one, lists come as arrays or `Words`."""
    # Once every item has been seen, no list can claim more room than its bytes warrant.
    end, depth, values, short, members = _outline(view(data), MAX_DEPTH.value)
    check_depth(depth)
    check_short_lists(short)
    if end > len(data):
        raise InputError("The msgpack data breaks off. Is it cut short, or in another format?")
    if data[0] not in _MAPS:
        raise InputError("This is not a msgpack map. Pack each instance as a map with edges.")
    if end < len(data):
        raise InputError("More data follows the record. Give one, or use run or submit for many.")
    if len(data) <= id_lists.SMALL_BYTES.value or len(members) == _MOST_MEMBERS:
        check_values(values)
        return dict(_unpack(memoryview(data)))
    bounds, pairs = [*members.tolist(), end], []
    for key_at, value_at, stop in zip(bounds[::2], bounds[1::2], bounds[2::2], strict=False):
        key = str(_unpack_member(data, key_at, value_at))
        width = id_lists.LIST_WIDTHS.get(key)
        ids = _id_list(data, value_at, width) if width else None
        pairs.append((key, _unpack_member(data, value_at, stop) if ids is None else ids))
    return unique_keys(pairs)


def _unpack_member(data: bytes, begin: int, end: int) -> Any:
    _, _, values, _, _ = _outline(view(data)[begin:end], MAX_DEPTH.value)
    check_values(values)
    return _unpack(memoryview(data)[begin:end])


def _unpack(data: memoryview) -> Any:
    try:
        return msgpack.unpackb(data, strict_map_key=False, object_pairs_hook=unique_keys)
    except InputError:
        raise
    except (msgpack.UnpackException, ValueError, TypeError, OverflowError):
        raise InputError(
            "The msgpack data is damaged. Use only maps, lists, numbers and UTF-8 strings."
        ) from None


def _id_list(data: bytes, at: int, width: int) -> Counts | Words | None:
    """The ids of the list at `at`, if all are integers or all are strings."""
    found = _find_ids(view(data), at, width)
    if len(found) == 0:
        return None
    if found.shape[1] == 2:
        return Words(data, found)
    return found.reshape(-1, 2) if width == 2 else found.ravel()


@inlined
def _big_endian(data: Bytes, begin: int, end: int) -> Any:
    value: Any = np.int64(0)
    for i in range(begin, min(end, len(data))):
        value = value << 8 | np.int64(data[i])
    return value


@inlined
def _step(data: Bytes, i: int) -> tuple[int, int]:
    """Where the next item begins, and how many items the one at i contains."""
    kind: Any = np.int64(data[i])
    if kind < 0x80 or kind >= 0xE0:
        return i + 1, 0
    if kind < 0xA0:
        return i + 1, (kind & 15) * (2 if kind < 0x90 else 1)
    if kind < 0xC0:
        return i + 1 + (kind & 31), 0
    body = i + 1 + _SIZE_BYTES[kind - 0xC0]
    size = _big_endian(data, i + 1, body)
    if kind >= 0xDC:
        return body, size * (2 if kind >= 0xDE else 1)
    return body + size + _FIXED_BYTES[kind - 0xC0], 0


@kernel
def _outline(data: Bytes, most_depth: int) -> tuple[int, int, int, int, Counts]:
    """Where the first value ends, its depth, its values and short lists, and its members' starts.

    Stops beyond the data if that is cut short, and as soon as the depth passes `most_depth`. So the
    depth is at most `most_depth` + 1, the last index of `unread`. Members are noted while there is
    room for them.
    """
    members, unread = np.empty(_MOST_MEMBERS, np.int64), np.ones(most_depth + 2, np.int64)
    i = depth = deepest = values = short = count = 0
    while depth >= 0 and deepest <= most_depth:
        if i >= len(data):
            return len(data) + 1, deepest, values, short, members[:count]
        if depth == 1 and count < len(members):
            members[count] = i
            count += 1
        unread[depth] -= 1
        values += 1
        is_container = 0x80 <= data[i] < 0xA0 or 0xDC <= data[i] <= 0xDF
        i, items = _step(data, i)
        short += is_container and items < 2
        if items:
            depth += 1
            unread[depth], deepest = items, max(deepest, depth)
        while depth >= 0 and unread[depth] == 0:
            depth -= 1
    return i, deepest, values, short, members[:count]


@kernel
def _find_ids(data: Bytes, i: int, width: int) -> Counts:
    """An entry for each id of the whole value at i: its value, or for strings its span.

    There are no entries unless the value is a list of ids, or of pairs, that are all of one kind.
    `_outline` has seen that the value lies within `data`, so each of its items does, and the list's
    header gives the exact number of entries.
    """
    nothing = np.empty((0, 1), np.int64)
    if not (0x90 < data[i] < 0xA0 or 0xDC <= data[i] <= 0xDD):
        return nothing
    i, items = _step(data, i)
    if items == 0 or i + items * (2 * width - 1) > len(data):
        return nothing
    is_text = 0xA0 <= data[i + width - 1] < 0xC0 or 0xD9 <= data[i + width - 1] <= 0xDB
    found = np.empty((items * width, 2 if is_text else 1), np.int64)
    for entry in range(len(found)):
        if width == 2 and entry & 1 == 0:
            if data[i] != _PAIR:
                return nothing
            i += 1
        kind = np.int64(data[i])
        end, _ = _step(data, i)
        if is_text:
            if not (0xA0 <= kind < 0xC0 or 0xD9 <= kind <= 0xDB):
                return nothing
            found[entry, 0] = i + 1 + (_SIZE_BYTES[kind - 0xC0] if kind >= 0xC0 else 0)
            found[entry, 1] = end
        elif kind < 0x80 or kind >= 0xE0:
            found[entry, 0] = np.int8(kind)
        elif 0xCC <= kind <= 0xCF and (kind < 0xCF or data[i + 1] < 0x80):
            found[entry, 0] = _big_endian(data, i + 1, end)
        elif 0xD0 <= kind <= 0xD3:
            unused = 64 - 8 * (end - i - 1)
            found[entry, 0] = _big_endian(data, i + 1, end) << unused >> unused
        else:
            return nothing
        i = end
    return found
