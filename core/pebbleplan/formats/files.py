"""Gets the bytes of a file or an upload: unpacked if gzipped, and within MAX_UPLOAD_BYTES."""

import io
import mmap
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from itertools import chain
from pathlib import Path
from typing import IO, TypeAlias

from pebbleplan.errors import InputError
from pebbleplan.model.limits import MAX_UPLOAD_BYTES

FilePath: TypeAlias = str | os.PathLike[str]

BLOCK_BYTES = 1 << 20
_GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS


class MappedArchive(mmap.mmap):
    """Stands in for the bytes of a large archive, of which its reader needs no copy."""

    def startswith(self, prefix: bytes | tuple[bytes, ...]) -> bool:
        return self[:16].startswith(prefix)

    def seekable(self) -> bool:
        return True


def name_of(path: FilePath) -> str:
    """What messages call the file. It is valid Unicode even where the path is not."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A {type(path).__name__} is not a path. Give a file's name as a string.")
    name = os.fspath(path)
    return "standard input" if name == "-" else name.encode(errors="replace").decode()


def suffix_of(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).suffix


def file_blocks(path: FilePath) -> Iterator[bytes]:
    """The content of a file of any size, or of standard input for `-`."""
    try:
        is_input = os.fspath(path) == "-"
        with nullcontext(sys.stdin.buffer) if is_input else Path(path).open("rb") as file:
            yield from _unpacked(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The file cannot be read: {reason}. Check the path.") from None


def read_file(path: FilePath) -> bytes:
    with suppress(OSError):  # `file_blocks` explains what keeps a file from being read.
        check_size(0 if "\0" in os.fspath(path) else Path(path).stat().st_size)
    return gather(limited(file_blocks(path)))


def read_upload(data: bytes) -> bytes:
    check_size(len(data))
    if not data.startswith(_GZIP):
        return data
    return gather(limited(_unpacked(io.BytesIO(data))))


def limited(blocks: Iterable[bytes]) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        size += len(block)
        check_size(size)
        yield block


def check_size(size: int) -> None:
    MAX_UPLOAD_BYTES.enforce(size, "The input holds at least {} bytes once unpacked")


def gather(blocks: Iterable[bytes]) -> bytes:
    """Join blocks without holding them twice."""
    buffer = io.BytesIO()
    buffer.writelines(blocks)
    return buffer.getvalue()


def peek(blocks: Iterable[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, or all if there are fewer, and the whole stream again.

    The stream's first block holds at least those bytes.
    """
    rest, head = iter(blocks), b""
    while len(head) < size and (block := next(rest, None)) is not None:
        head += block
    return head[:size], chain([head], rest)


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    head, blocks = peek(iter(lambda: file.read(BLOCK_BYTES), b""), len(_GZIP))
    return _gunzip(blocks) if head == _GZIP else blocks


def _gunzip(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """No block swells past BLOCK_BYTES. Members may follow each other, as after `cat`."""
    member = zlib.decompressobj(_GZIP_WINDOW)
    with suppress(zlib.error):
        for block in blocks:
            while block:
                member = zlib.decompressobj(_GZIP_WINDOW) if member.eof else member
                yield member.decompress(block, BLOCK_BYTES)
                block = member.unused_data if member.eof else member.unconsumed_tail
        if member.eof:
            return
    raise InputError("The gzip data is damaged or cut short. Pack the file again.")
