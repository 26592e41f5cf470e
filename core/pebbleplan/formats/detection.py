"""Tells from a file's first bytes what it is written in, with the suffix as a hint."""

import re
from typing import Literal

Syntax = Literal["zip", "msgpack", "binary", "json", "xml", "yaml", "text"]

HEAD_BYTES = 1 << 16

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
MSGPACK_SUFFIXES = (".msgpack", ".mpk")

_MSGPACK_MAP = re.compile(rb"(?:[\x81-\x8f]|\xde\0.|\xdf\0\0\0.)[\xa2-\xbf][A-Za-z_]{2}", re.DOTALL)
_BINARY = re.compile(
    rb"\x80|\x93NUMPY|\x89PNG|\xff\xd8\xff|\xd0\xcf\x11\xe0|%PDF|"
    rb"P[1-6](?:\r?\n(?:#|\d+\s+\d+\s)|(?: \d+){3}\s[^P])"
)

_KEY = rb"[A-Za-z_][\w-]*:(?: .*)?"
_KEYS_ONLY = (
    rb"\A(?:(?:[#%].*|---.*| *)\n)*+KEY\n(?=(?s:.*?)^[ -]*KEY$)"
    rb"(?:(?:KEY|[#\s\]}].*|-(?:--| .*)?|\.\.\.|)\n)*+.*\Z"
).replace(b"KEY", _KEY)

# What the content must show, and the less that will do under one of the suffixes.
_SIGNS: dict[Syntax, tuple[bytes, bytes, tuple[str, ...]]] = {
    "json": (
        rb'\A\s*(?:\{\s*["\'}]|\[\s*[\[{])|^\{.*"edges"',
        rb"^ *[{\[]",
        (*JSON_SUFFIXES, ".geojson"),
    ),
    "xml": (
        rb"\A\s*<(?:\?xml|!--|!DOCTYPE|[\w:]+(?:\s+[\w:]+=|>\s*<)|(?:\w+:)?graphml)",
        rb"<",
        (".graphml", ".xml"),
    ),
    "yaml": (
        rb"^(?:map|roadmap|agents) *:[ \t]*(?:$|[#&\[{])|" + _KEYS_ONLY,
        rb"^[\w -]+:(?:\s|$)",
        (".yaml", ".yml"),
    ),
}


def is_msgpack(head: bytes, suffix: str) -> bool:
    is_hinted = suffix in MSGPACK_SUFFIXES and not head[:1].isascii()
    return is_hinted or bool(_MSGPACK_MAP.match(head))


def binary_syntax(data: bytes, suffix: str) -> Syntax | None:
    """None for what may be text."""
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        return "zip"
    if _BINARY.match(data):
        return "binary"
    return "msgpack" if is_msgpack(data, suffix) else None


def text_syntax(text: bytes, suffix: str) -> Syntax:
    """The syntax of UTF-8 text."""
    head = head_of(text)
    if head.count(b"\0", 0, 1024) > 8:
        return "binary"
    for syntax, (sign, _, _) in _SIGNS.items():
        if shows(head, sign):
            return syntax
    for syntax, (_, hint, suffixes) in _SIGNS.items():
        if suffix in suffixes and shows(head, hint):
            return syntax
    return "text"


def head_of(text: bytes) -> bytes:
    return text[:HEAD_BYTES].replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def shows(head: bytes, sign: bytes) -> bool:
    return bool(re.search(sign, head, re.IGNORECASE | re.MULTILINE))
