"""Tells a file's format from its first bytes, with the suffix as a hint."""

import re
from typing import Literal

TextFormat = Literal["json", "graphml", "map", "scenario", "yaml", "edge list"]

HEAD_BYTES = 1 << 16

SUFFIX_FORMATS = {
    **dict.fromkeys([".json", ".jsonl", ".ndjson", ".geojson"], "json"),
    **dict.fromkeys([".msgpack", ".mpk"], "msgpack"),
    **dict.fromkeys([".graphml", ".xml"], "graphml"),
    **dict.fromkeys([".yaml", ".yml"], "yaml"),
    **dict.fromkeys([".csv", ".tsv", ".txt", ".edgelist"], "edge list"),
    ".npz": "npz",
    ".map": "map",
    ".scen": "scenario",
}

_MSGPACK_MAP = re.compile(rb"(?:[\x81-\x8f]|\xde\0.|\xdf\0\0\0.)[\xa2-\xbf][A-Za-z_]{2}", re.DOTALL)

# What the content of each format must show, and the less that will do if the suffix agrees.
_SIGNS: dict[TextFormat, tuple[bytes, bytes]] = {
    "json": (rb'\A\s*(?:\{\s*["\'}]|\[\s*[\[{])|^\{.*"edges"', rb"^ *[{\[]"),
    "graphml": (rb"\A\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)", rb"<"),
    "map": (rb"^ *(?:height|width)[ \t]+\d+\s+(?:height|width)[ \t]+\d+\s", rb"\S"),
    "scenario": (rb"\A\s*version[ \t]+\d\S*\s+\d+\s+\S.{0,999}?(?:[ \t]++\d++){6}", rb"\S"),
    "yaml": (rb"^(?:map|roadmap|agents) *:[ \t]*(?:$|[#&\[{])", rb"^[\w -]+:"),
}


def is_msgpack(head: bytes, suffix: str) -> bool:
    is_hinted = SUFFIX_FORMATS.get(suffix) == "msgpack" and not head[:1].isascii()
    return is_hinted or bool(_MSGPACK_MAP.match(head))


def text_format(text: bytes, suffix: str) -> TextFormat:
    """The format of UTF-8 text. An edge list has no sign of its own, so it is what remains."""
    head, flags = text[:HEAD_BYTES].replace(b"\r", b"\n"), re.IGNORECASE | re.MULTILINE
    for format, (sign, _) in _SIGNS.items():
        if re.search(sign, head, flags):
            return format
    for format, (_, hint) in _SIGNS.items():
        if SUFFIX_FORMATS.get(suffix) == format and re.search(hint, head, flags):
            return format
    return "edge list"
