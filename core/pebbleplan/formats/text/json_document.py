"""Parses one JSON document. Kernels read the long lists of ids, and Python parses the rest."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.text import id_lists
from pebbleplan.formats.text.encoding import unix_lines
from pebbleplan.formats.text.words import Words, view
from pebbleplan.kernels.arrays import Bytes, Counts
from pebbleplan.kernels.jit import inlined, kernel
from pebbleplan.model.ids import show
from pebbleplan.model.limits import MAX_DEPTH
from pebbleplan.model.messages import LineError, check_depth, check_short_lists, check_values

_QUOTE, _BACKSLASH, _COMMA, _COLON, _SPACE, _ID = b'"\\,: v'
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_ITEM_PATTERNS = {1: b"v,", 2: b"[v,v],"}
_NOT_MARKS = bytes(set(range(256)) - set(b'[{]}"\\'))
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_LIST_MEMBER = re.compile(rb'\s*"(\w+)"\s*:[ \t\r\n]*\[[ \t\r\n]*(?:\[[ \t\r\n]*)?("?)')


def parse_json(text: bytes) -> Any:
    """The value of UTF-8 `text`. In a big native instance, lists come as arrays or `Words`."""
    is_small = len(text) <= id_lists.SMALL_BYTES.value
    if is_small and _depth_bound(text) <= MAX_DEPTH.value:
        return _parse(text)
    depth, is_closed, marks = _outline(view(text))
    check_depth(depth)
    if is_small:
        return _parse(text)
    if not is_closed:
        raise _cut_short(text)
    lists, rest, done = {}, [], 0
    for begin, end in zip(marks[:-1].tolist(), marks[1:].tolist(), strict=True):
        member = _LIST_MEMBER.match(text, begin + 1, end)
        if not member or (key := member[1].decode()) not in id_lists.LIST_WIDTHS:
            continue
        first, last = text.index(b"[", begin + 1) + 1, text.rfind(b"]", begin, end)
        ids = _id_list(text, first, last, id_lists.LIST_WIDTHS[key], is_quoted=bool(member[2]))
        if ids is not None:
            lists[key] = ids
            rest += [text[done:first], b"\n" * text.count(b"\n", first, last)]
            done = last
    if "edges" not in lists and "one_way" not in lists:
        return _parse(text)
    return _parse(b"".join([*rest, text[done:]])) | lists


def _depth_bound(text: bytes) -> int:
    """Each level but the innermost opens with a bracket that is not part of a flat list."""
    marks = text.translate(None, _NOT_MARKS).replace(b'""', b"").replace(b"[]", b"")
    return marks.count(b"[") + marks.count(b"{") + 1


def unique_keys(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """A parser would quietly keep the last of two values for one key."""
    members = dict(pairs)
    if len(members) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"The key {show(key)} appears twice. Join the two values, or remove one.")
    return members


_FEW_BYTES = 1 << 14  # Too few to swell into much.
_STUMP = re.compile(r"[\w\\.+-]*\s*")
_DECODER = json.JSONDecoder(object_pairs_hook=unique_keys)


def _parse(text: bytes) -> Any:
    if len(text) > _FEW_BYTES:
        check_values(sum(map(text.count, b",[{")))
        if _short_lists(text) > _FEW_BYTES:
            check_short_lists(_short_lists(_STRING.sub(b"", text)))
    try:
        return _DECODER.decode(text.decode())
    except json.JSONDecodeError as error:
        is_open = error.msg.startswith("Unterminated") or _STUMP.fullmatch(error.doc, error.pos)
        if is_open and text.lstrip().startswith((b"{", b"[")) and error.msg != "Extra data":
            raise _cut_short(text) from None
        raise _at(text, _position(error.doc[: error.pos].encode())[0], _explain(error)) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("A number has thousands of digits. Write it as a string.") from None


def _short_lists(text: bytes) -> int:
    """A pair brings two commas, and an object's member a colon. The others have neither."""
    commas, colons, lists, objects = map(text.count, b",:[{")
    return 2 * (lists + objects - colons) - commas


def _position(before: bytes) -> tuple[int, int]:
    """The line and the column, both from 1, of what follows this text."""
    before = unix_lines(before)
    return before.count(b"\n") + 1, len(before[before.rfind(b"\n") + 1 :].decode()) + 1


def _at(text: bytes, line: int, message: str) -> InputError:
    """A record of JSON Lines has its line in its name already."""
    return LineError(line, message) if re.search(rb"[\r\n]", text.strip()) else InputError(message)


def _cut_short(text: bytes) -> InputError:
    line, column = _position(text.rstrip())
    return _at(
        text,
        line,
        f"The JSON breaks off at line {line}, column {column}, before its last bracket. "
        "Is the file cut short? Copy or export it again.",
    )


def _explain(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 20]
    if error.msg == "Extra data" and after.startswith("{"):
        return "A second record begins here. Give one instance, or use run or submit for many."
    if not before and not after:
        return "The input is empty. Save or export it again."
    cure = "Check the brackets, commas and double quotes there."
    if after.startswith(("/", "#", "`")):
        cure = "JSON has no comments or code fences, so remove them."
    elif re.match(r",\s*[\]}]", before[-1:] + after) or "trailing comma" in error.msg:
        cure = "Remove the trailing comma."
    return f"This is not valid JSON at {show(after)}: {error.msg.lower()}. {cure}"


def _id_list(
    text: bytes, first: int, last: int, width: int, is_quoted: bool
) -> Counts | Words | None:
    """The ids between two brackets, if all are integers or all are strings without escapes."""
    if last <= first:
        return None
    spans = np.empty((text.count(b",", first, last) + 1, 2), np.int64)
    count = _find_ids(view(text)[:last], first, view(_ITEM_PATTERNS[width]), is_quoted, spans)
    if count == 0:
        return None
    words = Words(text, spans[:count])
    if is_quoted:
        return words
    values = words.integers()
    return values if values is None or width == 1 else values.reshape(-1, 2)


@kernel
def _outline(text: Bytes) -> tuple[int, bool, Counts]:
    """The greatest depth, whether all closes, and the braces and commas around the top members.

    Marks are noted only while `marks` has room. The members beyond are left to Python.
    """
    marks = np.empty(64, np.int64)
    count = depth = deepest = i = 0
    while i < len(text):
        byte = text[np.uint64(i)]
        if byte == _QUOTE:
            i += 1
            while i < len(text) and text[i] != _QUOTE:
                i += 2 if text[i] == _BACKSLASH else 1
        depth += byte in (_OPEN_LIST, _OPEN_OBJECT)
        deepest = max(deepest, depth)
        if depth == 1 and byte in (_OPEN_OBJECT, _COMMA, _CLOSE_OBJECT) and count < len(marks):
            marks[count] = i
            count += 1
        depth -= byte in (_CLOSE_LIST, _CLOSE_OBJECT)
        i += 1
    return deepest, depth <= 0, marks[:count]


@inlined
def _is_space(byte: int) -> bool:
    return byte <= _SPACE and byte in (_SPACE, 9, 10, 13)


@kernel
def _find_ids(text: Bytes, i: int, pattern: Bytes, is_quoted: bool, spans: Counts) -> int:
    """Match the text from i on against `pattern` over and over, but for its last comma.

    Notes the span of each id, and returns their number, or 0 if the text does not match.
    A comma precedes each id but the first, so `spans` needs one entry more than there are commas.
    """
    count = place = 0
    while i < len(text):
        byte = text[np.uint64(i)]
        if _is_space(byte):
            i += 1
            continue
        if pattern[place] != _ID:
            if byte != pattern[place]:
                return 0
            i += 1
        elif is_quoted:
            spans[count, 0] = i = i + 1
            while i < len(text) and text[i] >= _SPACE and text[i] not in (_QUOTE, _BACKSLASH):
                i += 1
            if byte != _QUOTE or i >= len(text) or text[i] != _QUOTE:
                return 0
            spans[count, 1] = i
            count, i = count + 1, i + 1
        else:
            spans[count, 0] = i
            while i < len(text) and _COMMA < text[np.uint64(i)] < _COLON:  # Signs and digits.
                i += 1
            spans[count, 1] = i
            count += 1
        place = place + 1 if place + 1 < len(pattern) else 0
    return count if place == len(pattern) - 1 else 0
