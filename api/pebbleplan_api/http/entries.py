"""An upload as the entry of a job, or as those of a batch."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.formats.detection import is_msgpack
from pebbleplan.formats.files import read_upload, suffix_of
from pebbleplan.formats.native.records import Kind, Record, split_records
from pebbleplan.formats.source import Source, Uploads
from pebbleplan.formats.table import BY_SUFFIX, EDGE_LIST
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan.model.messages import located
from pebbleplan_api.backends.backend import Entry
from pebbleplan_api.backends.wire import ENTRIES_TYPE, unpack_entries
from pebbleplan_api.http.submissions import BatchOptions
from pebbleplan_api.http.uploads import BYTES, JSON, MSGPACK, Upload
from pebbleplan_api.inputs.entries import (
    counted_entries,
    entry_of,
    placement_entries,
    require_one_layout,
)
from pebbleplan_api.inputs.lists import agent_counts
from pebbleplan_storage.inputs.instances import is_worth_sharing
from pebbleplan_storage.records import Document


def entry_of_body(upload: Upload, reading: dict[str, Any], name: str | None) -> Entry:
    """A `name` takes the place of the instance's own."""
    if upload.media_type == ENTRIES_TYPE:
        entries = list(islice(unpack_entries(upload.blocks()), 2))
        if len(entries) != 1:
            raise InputError("The body does not hold one job. Send several to /v1/batches.")
        return entries[0]
    if reading or upload.media_type == BYTES:
        instance = formats.load({"body": upload.read_file()}, **reading)
    else:
        kind: Kind = "json" if upload.media_type == JSON else "msgpack"
        document = Document(upload.read(), kind, "body")
        instance = formats.load_record(document.data, kind, document.place)
        if not (name or is_worth_sharing(instance.layout)):
            return Entry(document, instance.name, notices=instance.notices)
    instance.name, instance.layout_name = name or instance.name, None
    return entry_of(instance, "body")


def entry_of_form(files: dict[str, bytes], reading: dict[str, Any], name: str | None) -> Entry:
    place = _input_name(files, reading)
    instance = formats.load(files, **reading)
    instance.name = name or instance.name
    return entry_of(instance, place, instance.name or place)


def entries_of_body(upload: Upload) -> Iterator[Entry]:
    if upload.media_type == ENTRIES_TYPE:
        yield from unpack_entries(upload.blocks())
        return

    def records() -> Iterator[Record]:
        return split_records(upload.blocks(), _kind_of(upload), "body")

    # Counting is several times quicker than storing, which would find the same excess.
    count = sum(1 for _ in islice(records(), MAX_BATCH_JOBS.value + 1))
    MAX_BATCH_JOBS.enforce(
        count, "The batch has at least {} jobs", "Split it, or raise the setting."
    )
    for data, kind, place in records():
        yield Entry(Document(data, kind, place.replace("body:", "line ")))


def entries_of_form(files: dict[str, bytes], given: BatchOptions) -> Iterator[Entry]:
    """A form that makes just one instance is refused if that is bad, as for a job."""
    reading = given.reading()
    if given.placements is not None:
        require_one_layout(1, reading)
        table = given.placements.removeprefix("@")
        with located(table):
            source = Source(table, read_upload(Uploads(files).open(table)))
        others = {name: data for name, data in files.items() if name != table}
        _input_name(others, reading)
        return placement_entries(formats.load(others, needs_pebbles=False, **reading), source)
    counts = agent_counts(reading.pop("agents", None))
    if len(counts) == 1:
        return iter([entry_of_form(files, reading | {"agents": counts[0]}, None)])
    return counted_entries(
        lambda count: formats.load(files, agents=count, **reading),
        _input_name(files, reading),
        counts,
    )


def _input_name(files: Mapping[str, bytes], reading: Mapping[str, Any]) -> str:
    """Of a form's files, the one that the others belong to."""
    if not files:
        raise InputError("The form holds no file. Attach an instance, with its map if it has one.")
    lists = [str(reading.get(key))[1:] for key in ("starts", "targets")]

    def rank(name: str) -> tuple[bool, bool]:
        return name in lists, bool(BY_SUFFIX.get(suffix_of(name), EDGE_LIST).part_of)

    return PurePosixPath(min(files, key=rank)).name


def _kind_of(upload: Upload) -> Kind:
    """Browsers and many tools know neither suffix, and call both kinds of file mere bytes."""
    if upload.media_type == BYTES:
        return "msgpack" if is_msgpack(next(upload.blocks(), b""), "") else "json"
    return "msgpack" if upload.media_type == MSGPACK else "json"
