"""The name and the labels that a source states, read without the rest, which is a worker's job."""

import io
import json
import re
from contextlib import suppress
from pathlib import PurePath
from typing import Any, NamedTuple

import msgpack

from pebbleplan.model.labels import Labels, checked_labels
from pebbleplan_storage.records import Document, NewJob, Placement

_KEYS = ("name", "labels")
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')
_JSON_COLON = re.compile(rb"\s*:\s*")
_LONGEST_VALUE_BYTES = 1 << 20
_NAMELESS_PLACE = re.compile(r"body|instances?(?:\[\d+\])?")
_decode_json = json.JSONDecoder().raw_decode


class Heading(NamedTuple):
    name: str | None
    labels: Labels


def heading_of(job: NewJob) -> Heading:
    """Whatever is wrong with either is left for the worker to find, and to fail the job with."""
    stated: dict[str, Any] = {}
    name, labels = job.name, job.labels or {}
    with suppress(ValueError, TypeError, RecursionError, msgpack.UnpackException):
        if isinstance(source := job.source, Document | Placement):
            if name is None and not _NAMELESS_PLACE.fullmatch(source.place):
                name = PurePath(source.place).name
            stated = _stated(source)
        if isinstance(stated.get("name"), str):
            name = stated["name"] or name
        if stated.get("labels"):
            labels = checked_labels(stated["labels"])
    return Heading(name, labels)


def _stated(source: Document | Placement) -> dict[str, Any]:
    if isinstance(source, Placement):
        from pebbleplan_storage.arrays import facts_of  # It loads NumPy, which `status` need not.

        name, _, *labels = facts_of(source.pebbles)
        return dict(zip(_KEYS, [name, *labels], strict=False))
    if source.kind == "msgpack":
        return _in_msgpack(source.data)
    # Other formats are JSON too, and a name at their top is not the instance's.
    if b'"features"' in source.data[:4096] and b'"starts"' not in source.data:
        return {}
    return {key: _in_json(source.data, key) for key in _KEYS}


def _in_msgpack(data: bytes) -> dict[str, Any]:
    found, wanted = {}, [key for key in _KEYS if key.encode() in data]
    members = msgpack.Unpacker(io.BytesIO(data), max_buffer_size=_LONGEST_VALUE_BYTES)
    for _ in range(members.read_map_header() if wanted else 0):
        if (key := members.unpack()) not in wanted:
            members.skip()
            continue
        found[key] = members.unpack()
        if len(found) == len(wanted):
            break
    return found


def _in_json(data: bytes, key: str) -> Any:
    """The value of the key that lies within just one pair of braces."""
    word, seen, depth = f'"{key}"'.encode(), 0, 0
    at = data.find(word)
    while at > 0:
        colon = _JSON_COLON.match(data, at + len(word))
        if colon and data[at - 1] != ord("\\"):
            depth, seen = depth + _opened_braces(data[seen:at]), at
            if depth == 1:
                value = data[colon.end() : colon.end() + _LONGEST_VALUE_BYTES]
                return _decode_json(value.decode(errors="replace"))[0]
        at = data.find(word, at + 1)
    return None


def _opened_braces(text: bytes) -> int:
    """Of text that begins and ends outside any string. A long one seldom has a second brace."""
    if b"}" not in text and text.rfind(b"{", 1) < 0:
        return int(text.startswith(b"{"))
    text = _JSON_STRING.sub(b"", text)
    return text.count(b"{") - text.count(b"}")
