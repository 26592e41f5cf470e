"""Files, folders and standard input as the entries of a batch. Bad input fails its own job."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.formats.files import suffix_of
from pebbleplan.formats.native.records import Record, file_records
from pebbleplan.formats.table import BY_SUFFIX, PartError
from pebbleplan_api.backend import Entry
from pebbleplan_api.cli.options import Reading
from pebbleplan_api.cli.terminal import notice
from pebbleplan_storage.records import Document, Rejected, Source

_OPTIONS_OF_OTHER_FORMATS = ("agents", "map", "columns", "cell")


def read_entries(inputs: Sequence[str], reading: Reading) -> Iterator[Entry]:
    if not any(given == "-" or os.path.lexists(given) for given in inputs):
        raise InputError(f"{inputs[0]}: there is no such file or folder. Check the path.")
    for given in inputs:
        for path in _files_in(Path(given)) if os.path.isdir(given) else [given]:  # noqa: PTH112
            try:
                yield from _entries_of(path, reading)
            except InputError as error:
                if path == given or not isinstance(error, PartError):
                    yield Entry(Rejected(str(error)), Path(path).name)


def _files_in(folder: Path) -> list[str]:
    """The instance files at any depth, in the order of their paths. Hidden files do not count."""
    found, others = [], []
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if not (format := BY_SUFFIX.get(suffix_of(path.name))):
                others.append(path)
            elif not format.part_of:
                found.append(path)
    if others:
        more = f" and {len(others) - 1:,} more files" if len(others) > 1 else ""
        notice(f"Passing over {min(others)}{more}, as the suffix is not an instance's.")
    return [str(path) for path in sorted(found)]


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: the folder cannot be read: {error.strerror}.")


def _entries_of(path: str, reading: Reading) -> Iterator[Entry]:
    """Native records go to the workers unparsed. Other formats may need files that are here."""
    records = file_records(path)
    if records is None:
        yield Entry(Document(formats.pack(reading.read(path)), "msgpack", path), Path(path).name)
        return
    if ignored := [name for name in _OPTIONS_OF_OTHER_FORMATS if name in reading.given]:
        notice(f"{path}: --{ignored[0]} is for other formats, so it has no effect on this one.")
    for record in records:
        yield Entry(_source_of(record, reading), Path(record.place).name)


def _source_of(record: Record, reading: Reading) -> Source:
    options = {k: v for k, v in reading.given.items() if k not in _OPTIONS_OF_OTHER_FORMATS}
    if not options:
        return Document(*record)
    try:
        instance = formats.load_record(*record, local=True, **options)
    except InputError as error:
        return Rejected(str(error))
    return Document(formats.pack(instance), "msgpack", record.place)
