"""Files, folders and standard input as the entries of a batch. Bad input fails its own job."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.formats.files import name_of, suffix_of
from pebbleplan.formats.native.records import Record, file_records
from pebbleplan.formats.options import ReadOptions
from pebbleplan.formats.table import BY_SUFFIX
from pebbleplan_api.backends.backend import Entry
from pebbleplan_api.cli.display.terminal import notice
from pebbleplan_api.cli.options import BatchReading
from pebbleplan_api.inputs.lists import agent_counts
from pebbleplan_storage.records import Document, Rejected

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance

_OPTIONS_OF_OTHER_FORMATS = ("agents", "map", "columns", "cell")
_HIDDEN = (".", "~$")  # Excel keeps a hidden ~$NAME.xlsx beside a workbook that is open.


def read_entries(
    inputs: Sequence[str], reading: BatchReading, placements: str | None
) -> Iterator[Entry]:
    if placements is not None:
        # This loads Numba, which whoever submits only native records should not wait for.
        from pebbleplan_api.inputs.entries import placement_entries, require_one_layout

        require_one_layout(len(inputs), reading.given)
        yield from placement_entries(reading.read(inputs[0], needs_pebbles=False), placements)
        return
    if not any(given == "-" or os.path.lexists(given) for given in inputs):
        raise InputError(f"{inputs[0]}: there is no such file or folder. Check the path.")
    agent_counts(reading.given.get("agents"))  # A bad list is not each job's fault.
    maps: dict[bytes, Any] = {}
    for given in inputs:
        for path in _files_in(Path(given)) if os.path.isdir(given) else [given]:  # noqa: PTH112
            try:
                yield from _entries_of(path, reading, maps, is_named=path == given)
            except InputError as error:
                yield Entry(Rejected(str(error)), Path(path).name)


def _files_in(folder: Path) -> list[str]:
    """The instance files at any depth, in the order of their paths. Hidden files do not count."""
    found, others = [], []
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(_HIDDEN)):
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


def _entries_of(
    path: str, reading: BatchReading, maps: dict[bytes, Any], is_named: bool
) -> Iterator[Entry]:
    """Native records go to the workers unparsed. Other formats may need files that are here."""
    records = file_records(path)
    if records is None:
        yield from _entries_read_here(path, reading, maps, is_named)
        return
    if ignored := [name for name in _OPTIONS_OF_OTHER_FORMATS if name in reading.given]:
        notice(f"{path}: --{ignored[0]} is for other formats, so it has no effect on this one.")
    for record in records:
        yield _entry_of(record, reading)._replace(layout=Path(name_of(path)).name)


def _entries_read_here(
    path: str, reading: BatchReading, maps: dict[bytes, Any], is_named: bool
) -> Iterator[Entry]:
    """A map in a folder is no input, but one that `is_named` is."""
    from pebbleplan.formats.reading import read_among  # As above.
    from pebbleplan_api.inputs.entries import counted_entries

    def read(count: int | None) -> "Instance":
        given: dict[str, Any] = reading.given | {"agents": count}
        return read_among(path, maps, ReadOptions(**given))

    counts = agent_counts(reading.given.get("agents"))
    return counted_entries(read, path, counts, may_be_part=not is_named)


def _entry_of(record: Record, reading: BatchReading) -> Entry:
    name = Path(record.place).name
    options = {k: v for k, v in reading.given.items() if k not in _OPTIONS_OF_OTHER_FORMATS}
    if not options:
        return Entry(Document(*record), name)
    from pebbleplan_api.inputs.entries import entry_of  # As above.

    try:
        return entry_of(formats.load_record(*record, local=True, **options), record.place, name)
    except InputError as error:
        return Entry(Rejected(str(error)), name)
