"""The two msgpack streams that pass only between the service and its own client.

They carry what the public formats cannot: the names and places of a batch's inputs, layouts that
jobs share, and whether each of a plan's ids is an integer or a string.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict
from typing import IO, TYPE_CHECKING, Any

import msgpack

from pebbleplan.errors import DamagedError, InputError
from pebbleplan.model.labels import checked_labels
from pebbleplan.model.limits import MAX_NODES, MAX_UPLOAD_BYTES
from pebbleplan.model.stats import Stats
from pebbleplan.studies.recipes import Recipe
from pebbleplan_api.backends.backend import Entry
from pebbleplan_storage.records import SOLVER_STAT_NAMES, Document, Placement, Rejected

if TYPE_CHECKING:
    from pebbleplan.model.plan import Chunk, PlanStream

ENTRIES_TYPE = "application/vnd.pebbleplan.entries+msgpack"
CHUNKS_TYPE = "application/vnd.pebbleplan.chunks+msgpack"
DIGEST = re.compile(r"[0-9a-f]{64}")

_NIL = b"\xc0"
_BLOCK_BYTES = 1 << 20
_MOST_ITEMS = 1000


class PackedEntries:
    """An array `[name, kind of source, *its fields]` for each entry, and then nil, in a file.

    A layout comes only with the first job on it, as that array's last field. A map before an
    array has the entry's other fields, which stand for the following entries too.
    """

    def __init__(self, entries: Iterable[Entry], file: IO[bytes]) -> None:
        self._file = file
        self.layouts: dict[str, tuple[int, int]] = {}
        """By digest, where each begins and ends."""
        packer = msgpack.Packer(unicode_errors="backslashreplace")
        last_about = list(Entry(Rejected(""))[2:])
        for source, name, *about in entries:
            if about != last_about:
                last_about = about
                file.write(packer.pack(dict(zip(Entry._fields[2:], about, strict=True))))
            *values, last = name, type(source).__name__, *vars(source).values()
            file.write(packer.pack_array_header(len(values) + 1))
            file.writelines(map(packer.pack, values))
            if not isinstance(source, Placement):
                file.write(packer.pack(last))
            elif source.digest in self.layouts:
                file.write(_NIL)
            else:
                begin = file.tell()
                self.layouts[source.digest] = begin, begin + file.write(packer.pack(bytes(last)))
        file.write(_NIL)
        self._size = file.tell()

    def blocks(self, left_out: Collection[str] = ()) -> Iterator[bytes]:
        """The stream, with nil in place of the layouts that are `left_out`."""
        gaps = [gap for digest, gap in self.layouts.items() if digest in left_out]
        self._file.seek(0)
        for begin, end in [*gaps, (self._size - 1, self._size)]:
            while size := min(begin - self._file.tell(), _BLOCK_BYTES):
                yield self._file.read(size)
            yield _NIL
            self._file.seek(end)


def unpack_entries(blocks: Iterable[bytes]) -> Iterator[Entry]:
    room, about = MAX_UPLOAD_BYTES.value, dict[str, Any]()
    for row in unpack(
        blocks, max_array_len=_MOST_ITEMS, max_map_len=_MOST_ITEMS, max_buffer_size=room
    ):
        match row:
            case None:
                return
            case {"labels": labels, "layout": str() | None as layout, "notices": list(notices)}:
                about = {"layout": layout, "notices": tuple(map(str, notices))}
                about["labels"] = labels and checked_labels(labels)
            case [str() | None as name, "Document", bytes(data), "json" | "msgpack", str(place)]:
                yield Entry(Document(data, row[3], place), name, **about)
            case [
                str() | None as name,
                "Placement",
                str(digest),
                int(nodes),
                bytes(),
                str(),
                bytes() | None,
            ] if DIGEST.fullmatch(digest) and 0 <= nodes <= MAX_NODES.ceiling:
                room -= _check(placement := Placement(*row[2:]), room)
                yield Entry(placement, name, **about)
            case [str() | None as name, "Recipe", str(family), int(nodes), int(pebbles), int(seed)]:
                recipe = Recipe(family, nodes, pebbles, seed)
                recipe.check_size()
                yield Entry(recipe, name, **about)
            case [str() | None as name, "Rejected", str(error)]:
                yield Entry(Rejected(error), name, **about)
            case _:
                break
    raise InputError(
        f"The body is not a whole {ENTRIES_TYPE} stream, which only pebbleplan's own client "
        "writes. Send JSON Lines as application/x-ndjson."
    )


def _check(placement: Placement, room: int) -> int:
    """Other jobs will trust a layout to be what its digest says. Returns its unpacked bytes."""
    if placement.layout is None:
        return 0
    from pebbleplan_storage.inputs.instances import check_layout  # It loads Numba.

    try:
        return check_layout(bytes(placement.layout), placement.digest, room)
    except DamagedError as error:
        raise InputError(f"{placement.place}: {error} Send it again.") from None


def pack_plan(plan: "PlanStream") -> Iterator[bytes]:
    """A heading, and then the chunks in the store's compressed and checksummed form."""
    # The codec loads Numba, which whoever only submits should not wait for.
    from pebbleplan_storage.results.codec import encode_arrays, encode_chunk, encode_names

    names = encode_names(plan.ids, plan.starts)
    proof = None if plan.separator is None else encode_arrays([plan.separator])
    stats = asdict(plan.stats)
    yield msgpack.packb({"mode": plan.mode, "stats": stats, "names": names, "certificate": proof})
    for chunk in plan.chunks:
        yield msgpack.packb(encode_chunk(chunk))


def unpack_plan(blocks: Iterable[bytes]) -> "PlanStream":
    """A stream that raises DamagedError unless all the moves arrive."""
    # These load Numba, as above.
    from pebbleplan.model.plan import PlanStream
    from pebbleplan_storage.results.codec import decode_arrays, decode_names

    parts = unpack(blocks, max_buffer_size=0)
    match next(parts, None):
        case {"mode": mode, "stats": dict(numbers), "names": bytes(names), **more}:
            stats = Stats(**{name: numbers[name] for name in SOLVER_STAT_NAMES if name in numbers})
            sealed = more.get("certificate")
            proof = decode_arrays(sealed)[0] if isinstance(sealed, bytes) else None
            return PlanStream(*decode_names(names), mode, stats, _chunks(parts, stats.moves), proof)
    raise DamagedError("The download does not begin like a plan. Check the URL, and try again.")


def _chunks(parts: Iterator[Any], expected: int) -> Iterator["Chunk"]:
    from pebbleplan_storage.results.codec import decode_chunk  # As above.

    received = 0
    for part in parts:
        if not isinstance(part, bytes):
            break
        chunk = decode_chunk(part)
        received += len(chunk.steps)
        yield chunk
    if received != expected:
        raise DamagedError(
            f"The download broke off after {received:,} of the plan's {expected:,} moves. "
            "Try again. If the stored plan is damaged, the service's log says so."
        )


def unpack(blocks: Iterable[bytes], **limits: int) -> Iterator[Any]:
    """The objects up to the first that is malformed. The callers know if that is too few."""
    unpacker = msgpack.Unpacker(**limits)
    for block in blocks:
        try:
            unpacker.feed(block)
            yield from unpacker
        except (ValueError, msgpack.UnpackException):
            return
