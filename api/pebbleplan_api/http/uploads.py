"""Request bodies. One is spooled whole before any work begins, so a slow client holds no thread."""

import gzip
import mmap
import zlib
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, cast

from fastapi import HTTPException, Request
from starlette.concurrency import iterate_in_threadpool, run_in_threadpool
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartException, MultiPartParser

from pebbleplan.errors import InputError, LimitError, UnavailableError
from pebbleplan.formats.files import MappedArchive
from pebbleplan.model.limits import MAX_UPLOAD_BYTES
from pebbleplan.model.resources import spare_memory
from pebbleplan_api.backends.wire import ENTRIES_TYPE

BYTES = "application/octet-stream"
JSON = "application/json"
JSON_LINES = "application/x-ndjson"
MSGPACK = "application/msgpack"
MULTIPART = "multipart/form-data"

LISTS = ("mode", "agents")
"""The options that a batch may be given more than once."""

_SYNONYMS = {
    "application/jsonl": JSON_LINES,
    "application/ndjson": JSON_LINES,
    "application/vnd.msgpack": MSGPACK,
    "application/x-msgpack": MSGPACK,
}
_BLOCK_BYTES = 1 << 20
_MOST_PARTS = 32
_MEMORY_PER_BYTE = 5


@dataclass(frozen=True)
class Upload:
    """A whole body within MAX_UPLOAD_BYTES. Its `size` is counted after decompression."""

    media_type: str
    size: int
    _file: IO[bytes]
    _is_gzip: bool

    @property
    def is_large(self) -> bool:
        return self.size > _BLOCK_BYTES

    def blocks(self) -> Iterator[bytes]:
        return _blocks(self._file, self._is_gzip)

    def read(self) -> bytes:
        _enforce_memory(self)
        return _opened(self._file, self._is_gzip).read(self.size)

    def read_file(self) -> bytes:
        """The same for a body in any format. A large archive stays where it is."""
        if self.is_large and _opened(self._file, is_gzip=False).read(4) == b"PK\3\4":
            _enforce_memory(self)
            return cast(bytes, MappedArchive(self._file.fileno(), 0, access=mmap.ACCESS_READ))
        return self.read()


@asynccontextmanager
async def receive(request: Request, media_types: Sequence[str]) -> AsyncIterator[Upload]:
    """A body of one of the `media_types`. The first is assumed where the request names none."""
    media_type, is_gzip = _media_type(request.headers, media_types), _is_gzip(request.headers)
    _enforce_size(int(request.headers.get("content-length", 0)))
    with SpooledTemporaryFile(max_size=_BLOCK_BYTES) as file:
        try:
            async for block in request.stream():
                _enforce_size(file.tell() + len(block))
                file.write(block)
            file.flush()
        except OSError as error:
            raise UnavailableError(
                f"The service cannot hold the upload: {error.strerror}. "
                "Free some space in its TMPDIR."
            ) from None
        size = await run_in_threadpool(_unpacked_size, file) if is_gzip else file.tell()
        yield Upload(media_type, size, file, is_gzip)


async def read_form(headers: Headers, upload: Upload) -> tuple[dict[str, bytes], dict[str, str]]:
    """The files by name, and the text fields. A file sent as `starts` reads as `@NAME` there."""
    _enforce_memory(upload)
    blocks = (block async for block in iterate_in_threadpool(upload.blocks()))
    parser = MultiPartParser(headers, blocks, max_files=_MOST_PARTS, max_fields=_MOST_PARTS)
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise InputError(f"The multipart body cannot be read: {error.message}") from None
    files: dict[str, bytes] = {}
    fields: dict[str, str] = {}
    try:
        for field, part in form.multi_items():
            if isinstance(part, str):
                if field in fields and field not in LISTS:
                    raise InputError(f"The form has the field {field!r} twice. Keep one.")
                fields[field] = f"{fields[field]},{part}" if field in fields else part
                continue
            # Some clients give one name, such as "upload" or "blob", to every nameless file.
            name = part.filename if part.filename and part.filename not in files else field
            if name in files:
                raise InputError(f"Two files are named {name!r}. Give each a name of its own.")
            files[name] = await part.read()
            if field in ("starts", "targets", "placements"):
                if field in fields:
                    raise InputError(f"The form has the field {field!r} twice. Keep one.")
                fields[field] = f"@{name}"
    finally:
        await form.close()
    return files, fields


def _media_type(headers: Headers, accepted: Sequence[str]) -> str:
    given = headers.get("content-type", accepted[0]).partition(";")[0].strip().lower()
    if (media_type := _SYNONYMS.get(given, given)) not in accepted:
        public = " or ".join(each for each in accepted if each != ENTRIES_TYPE)
        raise HTTPException(415, f"The Content-Type is {given!r}. Use {public}.")
    return media_type


def _is_gzip(headers: Headers) -> bool:
    encoding = headers.get("content-encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        detail = f"The Content-Encoding is {encoding!r}. Use gzip, or none."
        raise HTTPException(415, detail, {"Accept-Encoding": "gzip"})
    return encoding != "identity"


def _unpacked_size(file: IO[bytes]) -> int:
    """Nothing is kept of this pass, so a body that unpacks to too much costs no memory or disk."""
    size = 0
    try:
        for block in _blocks(file, is_gzip=True):
            _enforce_size(size := size + len(block))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        cure = "Send it whole, or leave Content-Encoding out."
        raise InputError(f"The body is not valid gzip: {error}. {cure}") from None
    return size


def _enforce_size(size: int) -> None:
    try:
        MAX_UPLOAD_BYTES.enforce(
            size, "The upload has at least {} bytes", "Split it, or raise the service's setting."
        )
    except LimitError as error:
        raise HTTPException(413, str(error)) from None


def _enforce_memory(upload: Upload) -> None:
    """Past a container's limit the service would be killed, with no chance to refuse."""
    if upload.is_large and (needed := upload.size * _MEMORY_PER_BYTE) > (spare := spare_memory()):
        raise HTTPException(
            413,
            f"Reading this upload of {upload.size >> 20:,} MiB would take about {needed >> 20:,} "
            f"MiB of memory, and the service has {max(spare, 0) / 2**20:,.0f} MiB to spare. "
            "Send a smaller instance, or give the service more memory.",
        )


def _opened(file: IO[bytes], is_gzip: bool) -> IO[bytes] | gzip.GzipFile:
    file.seek(0)
    return gzip.GzipFile(fileobj=file, mode="rb") if is_gzip else file


def _blocks(file: IO[bytes], is_gzip: bool) -> Iterator[bytes]:
    content = _opened(file, is_gzip)
    while block := content.read(_BLOCK_BYTES):
        yield block
