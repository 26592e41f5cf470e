"""Turns text, however it was saved, into UTF-8 without a byte-order mark."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from pebbleplan.errors import InputError
from pebbleplan.formats.files import BLOCK_BYTES, gather, peek
from pebbleplan.model.messages import notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("1252", "1250", "1251", "1253", "1254", "1255", "1256", "1257", "932", "936", "949")
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]{1,20})""")
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÿŠšŽžŒœŸ€§°ºªµ²³·\xa0\u2013-\u201d]")
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def to_utf8(data: bytes, clues: Iterable[str] = ()) -> tuple[bytes, bool]:
    """The text, and whether Windows-1252 had to be assumed for bytes that are not UTF-8.

    `clues` are words that the text should hold. Those beyond ASCII give away its code page.
    """
    if encoding := _wide_encoding(data):
        return gather(_transcode([data], encoding)), False
    data = data.removeprefix(codecs.BOM_UTF8)
    if _is_utf8(data):
        return data, False
    declared = _DECLARATION.match(data)
    words = [word for word in clues if not word.isascii()][:20]
    pages = [f"cp{page}" for page in _CODE_PAGES if words]
    for encoding in [declared[1].decode()] if declared else pages:
        try:
            text = data.decode(encoding)
            if declared or all(word in text for word in words):
                return text.encode(), False
        except (LookupError, ValueError):
            continue
    return gather(_transcode([data], "utf-8")), True


def utf8_blocks(blocks: Iterable[bytes], *, keep_strays: bool = False) -> Iterator[bytes]:
    """As `to_utf8`, for a stream. No block ends between the two bytes of a Windows line end.

    With `keep_strays`, bytes that are not UTF-8 are left for a later `to_utf8` to judge.
    """
    head, blocks = peek(blocks, 4)
    if encoding := _wide_encoding(head):
        blocks = _transcode(blocks, encoding)
    else:
        blocks = chain([next(blocks).removeprefix(codecs.BOM_UTF8)], blocks)
        blocks = blocks if keep_strays else _transcode(blocks, "utf-8")
    held = b""
    for block in blocks:
        block = held + block
        held = b"\r" if block.endswith(b"\r") else b""
        yield block.removesuffix(held)
    yield held


def split_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The lines of `utf8_blocks`, without their ends."""
    begun: list[bytes] = []
    for block in blocks:
        *ended, rest = unix_lines(block).split(b"\n")
        if ended:
            ended[0] = b"".join([*begun, ended[0]])
            begun.clear()
            yield from ended
        begun.append(rest)
    last = b"".join(begun)
    begun.clear()
    yield last


def unix_lines(text: bytes) -> bytes:
    """Windows may add a return to a line that already has one, so that counts as one end too."""
    if b"\r" not in text:
        return text
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers from 1."""
    for number, line in enumerate(io.BytesIO(unix_lines(text)), 1):
        if not line.isspace():
            yield number, line.decode().removesuffix("\n")


def check_guess(ids: Iterable[str]) -> None:
    """Having assumed Windows-1252, say so if it touches an id, or refuse if it looks wrong."""
    guessed = [id for id in ids if not id.isascii()]
    for id in filter(looks_garbled, guessed):
        raise InputError(
            "The file's encoding is not UTF-8, and in the Western code page an id reads "
            f"{id[:60]!r}. Save the file as UTF-8."
        )
    if guessed:
        notice(f"not UTF-8, so read as Windows-1252, with ids such as {guessed[0][:60]!r}.")


def looks_garbled(word: str) -> bool:
    """Whether a word read as Windows-1252 was more likely written in another code page."""
    beyond_ascii = len(word) - len(word.encode("ascii", "ignore"))
    is_accented = word.isalpha() and beyond_ascii < len(word)  # Like Été and Süß.
    is_foreign = beyond_ascii > max(1, len(word) // 2) and not is_accented
    return is_foreign or bool(_NOT_WESTERN.search(word))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for first in range(0, len(data), BLOCK_BYTES):
            decoder.decode(data[first : first + BLOCK_BYTES], first + BLOCK_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _transcode(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    try:
        for text in codecs.iterdecode(blocks, encoding, errors):
            try:
                yield text.encode()
            except UnicodeEncodeError:
                yield text.translate(_STRAY_BYTES).encode()
    except UnicodeError:
        raise InputError(
            f"The text begins as {encoding.upper()} but does not go on so. Save it as UTF-8."
        ) from None
