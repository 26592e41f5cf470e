"""Cuts JSON Lines and msgpack streams into records, leaving the parsing to the workers."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Literal, NamedTuple

import msgpack

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import HEAD_BYTES, is_msgpack, text_syntax
from pebbleplan.formats.files import (
    FilePath,
    file_blocks,
    gather,
    limited,
    name_of,
    peek,
    suffix_of,
)
from pebbleplan.formats.text.encoding import split_lines, utf8_blocks
from pebbleplan.model.messages import located

Kind = Literal["json", "msgpack"]

_LINE_SUFFIXES = (".jsonl", ".ndjson")
_NEXT_RECORD = re.compile(rb"\}[ \t]*[\r\n]\s*\{")


class Record(NamedTuple):
    """One unparsed instance. Its errors will begin with `place`."""

    data: bytes
    kind: Kind
    place: str


def split_records(blocks: Iterable[bytes], kind: Kind, name: str) -> Iterator[Record]:
    """The records of a stream. A broken one is passed on like the rest, to fail on its own."""
    with located(name):
        if kind == "msgpack":
            yield from _msgpack_records(limited(blocks), name)
        else:
            text = utf8_blocks(limited(blocks), keep_strays=True)
            yield from _line_records(split_lines(text), name)


def file_records(path: FilePath) -> Iterator[Record] | None:
    """The one or many records of a JSON, JSON Lines or msgpack file. None for other formats."""
    name = name_of(path)
    suffix = suffix_of(name)
    with located(name):
        head, blocks = peek(limited(file_blocks(path)), HEAD_BYTES)
        if is_msgpack(head, suffix):
            return _named_alone(split_records(blocks, "msgpack", name), name)
        if suffix in _LINE_SUFFIXES or text_syntax(next(utf8_blocks([head])), suffix) == "json":
            return _named_alone(_json_records(blocks, name), name)
        if name != name_of("-"):
            return None
        raise InputError("This is not JSON, JSON Lines or msgpack. Give other formats as files.")


def _named_alone(records: Iterator[Record], name: str) -> Iterator[Record]:
    """A file's only record needs no number. Having none is a fault, so an empty one stands in."""
    first = list(islice(records, 2)) or [Record(b"", "json", name)]
    yield from chain(first, records) if len(first) > 1 else [first[0]._replace(place=name)]


def _json_records(blocks: Iterable[bytes], name: str) -> Iterator[Record]:
    """A record for each line, or one for all if the first lines show a document spread out."""
    with located(name):
        head, blocks = peek(utf8_blocks(blocks, keep_strays=True), HEAD_BYTES)
        if not _shows_lines(head, suffix_of(name)):
            whole = gather(blocks)
            if len(head.strip().splitlines()) > 1 or not _NEXT_RECORD.search(whole):
                yield Record(whole, "json", name)
                return
            blocks = iter([whole])  # The first line was too long to judge by.
        yield from _line_records(split_lines(blocks), name)


def _shows_lines(head: bytes, suffix: str) -> bool:
    """Even if the first record is broken, the others must get their turn."""
    first, *others = [line.rstrip() for line in head.strip().splitlines()] or [b""]
    if first in (b"{", b"[") or first.startswith(b"[{"):
        return False
    is_closed = first.endswith(b"}") and first.count(b"{") == first.count(b"}")
    has_records = any(line.startswith(b"{") and b'"edges"' in line for line in others)
    return is_closed or has_records or suffix in _LINE_SUFFIXES


def _line_records(lines: Iterable[bytes], name: str) -> Iterator[Record]:
    for number, line in enumerate(lines, 1):
        if line and not line.isspace():
            yield Record(line, "json", f"{name}:{number}")


def _msgpack_records(blocks: Iterable[bytes], name: str) -> Iterator[Record]:
    """Skipping a record allocates nothing, whatever sizes it claims."""
    unpacker = msgpack.Unpacker(max_buffer_size=0)
    pending, taken, count = bytearray(), 0, 0
    for block in blocks:
        pending += block
        try:
            unpacker.feed(block)
            while True:
                unpacker.skip()
                size, count = unpacker.tell() - taken, count + 1
                data = bytes(memoryview(pending)[:size])
                yield Record(data, "msgpack", f"{name}, record {count}")
                del pending[:size]
                taken += size
        except msgpack.OutOfData:
            continue
        except (msgpack.UnpackException, ValueError):
            break  # Nothing marks where the next record begins.
    if pending:
        yield Record(bytes(pending), "msgpack", f"{name}, record {count + 1} and all after it")
