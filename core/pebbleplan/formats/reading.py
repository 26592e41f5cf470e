"""Reads an instance in any format: from a file, from an upload, or from one record of a batch."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats import pebbles
from pebbleplan.formats.files import FilePath, check_size, name_of, read_file, read_upload
from pebbleplan.formats.found import Found
from pebbleplan.formats.native.records import Kind
from pebbleplan.formats.options import NO_OPTIONS, ReadOptions
from pebbleplan.formats.source import Disk, Source, Uploads
from pebbleplan.formats.table import BY_SUFFIX, EDGE_LIST, detect
from pebbleplan.formats.text.encoding import check_guess
from pebbleplan.formats.text.id_lists import SMALL_BYTES
from pebbleplan.model.building.accounting import accounting
from pebbleplan.model.building.rules import Direction
from pebbleplan.model.ids import Id, show
from pebbleplan.model.instance import Instance
from pebbleplan.model.messages import collected, located, reading


def read(
    path: FilePath,
    *,
    agents: int | None = None,
    map: FilePath | None = None,
    starts: str | Iterable[Id] | None = None,
    targets: str | Iterable[Id] | None = None,
    root: Id | None = None,
    columns: str | Iterable[str] | None = None,
    direction: Direction | None = None,
    cell: float | None = None,
    needs_pebbles: bool = True,
) -> Instance:
    """Read the instance in a file of any known format, or on standard input for `-`.

    `starts` and `targets` supply or replace the file's own: a list of ids, the text `A,B,C`, or
    `@FILE` with one id a line. With `needs_pebbles` false, a layout without them is read as it is.
    The other keywords are the flags of `pebbleplan solve`, which `ReadOptions` describes.
    """
    given: tuple[Any, ...] = agents, map, starts, targets, root, columns, direction, cell
    return read_among(path, {}, ReadOptions(*given), needs_pebbles)


def read_among(
    path: FilePath, maps: dict[bytes, Any], options: ReadOptions, needs_pebbles: bool = True
) -> Instance:
    """As `read`, for one of many files. `maps` keeps the last few maps, so each is parsed once."""
    name = name_of(path)
    files = Disk(Path(path).parent)
    given = pebbles.with_lists(options, files)
    with reading(name):
        return _named(Source(name, read_file(path), given, files, maps), needs_pebbles)


def load(files: Mapping[str, bytes], *, needs_pebbles: bool = True, **options: Any) -> Instance:
    """As `read`, from uploaded files by name. `@NAME` is one of them: no local file is opened."""
    contents: dict[str, bytes] = {}
    for name, data in files.items():
        with located(name):
            contents[name] = read_upload(data)
            check_size(sum(map(len, contents.values())))
    uploads = Uploads(contents)
    given = pebbles.with_lists(ReadOptions(**options), uploads)
    names = [name for name in contents if name not in uploads.opened]
    roles = {name: _role(name, contents[name]) if len(names) > 1 else "" for name in names}
    inputs, maps = ([name for name in names if roles[name] == role] for role in ("", "map"))
    if len(inputs) != 1 or len(maps) > 1:
        raise InputError(
            f"The upload has {len(names)} input files. Send one, with any map or image it needs."
        )
    given = replace(given, map=maps[0]) if maps else given
    with reading(name := inputs[0]):
        instance = _named(Source(name, contents[name], given, uploads), needs_pebbles)
        for other in sorted(set(names) - uploads.opened - {name}):
            raise InputError(f"The upload's file {show(other)} is no part of it. Leave that out.")
    return instance


def load_record(
    data: bytes, kind: Kind, place: str, *, local: bool = False, **options: Any
) -> Instance:
    """Read one JSON or msgpack document. Only if `local` is true can an option be `@FILE`."""
    source = Source(place, data, ReadOptions(**options) if options else NO_OPTIONS)
    if local:
        source.files = Disk(Path(place).parent)
        source.options = pebbles.with_lists(source.options, source.files)
    source.syntax = kind
    with reading(place):
        check_size(len(data))
        return _instance(source, needs_pebbles=True)


def _role(name: str, data: bytes) -> str:
    """Through what a file belongs to another, as a map does to a scenario. Empty for an input."""
    with located(name):
        source = Source(name, data)
        return detect(source).part_of if source.syntax in ("text", "binary") else ""


def warm_up() -> None:
    """Compile the kernels that `load_record` needs for records of any size."""
    # Imported here, since reading a file needs neither.
    from pebbleplan.formats.native.writing import pack, to_json

    for name in (int, str):
        path = [name(node) for node in range(SMALL_BYTES.default // 4)]
        instance = Instance(list(pairwise(path)), path[:1], path[-1:])
        load_record(to_json(instance), "json", "warm-up")
        load_record(pack(instance), "msgpack", "warm-up")


def _named(source: Source, needs_pebbles: bool) -> Instance:
    instance = _instance(source, needs_pebbles)
    instance.layout_name = source.map_name or Path(source.name).name
    return instance


def _instance(source: Source, needs_pebbles: bool) -> Instance:
    with collected() as notices:
        instance = _placed(source, needs_pebbles)
    instance.notices = tuple(notices)
    return instance


def _placed(source: Source, needs_pebbles: bool) -> Instance:
    try:
        found = _parse(source, needs_pebbles)
    except InputError as error:
        if source.is_guess and source.syntax != "binary":
            error.args = (f"{error} The file's encoding may be the cause: save it as UTF-8.",)
        raise
    if source.is_guess and (ids := found.instance.problem.ids.values).dtype == object:
        check_guess(map(str, ids))
    missing = [key for key in found.missing if getattr(source.options, key) is None]
    if missing and needs_pebbles:
        raise InputError(
            f"The input has no {' and no '.join(missing)}. Add them, or give "
            f"{' and '.join(f'--{key}' for key in missing)} as a list A,B,C or as @FILE."
        )
    return pebbles.place(found, source.options)


def _parse(source: Source, needs_pebbles: bool) -> Found:
    if source.syntax == "text" and (not source.text or source.text.isspace()):
        raise InputError("The file is empty. Save or export it again.")
    format = detect(source)
    # An edge list has no sign of its own, so a broken file of another kind would pass for one.
    is_unexpected = format is EDGE_LIST and BY_SUFFIX.get(source.suffix, format) is not format
    if is_unexpected and source.options.starts is None and needs_pebbles:
        raise InputError(
            f"The content is not the {source.suffix} that the suffix promises. Export it again."
        )
    with accounting():
        return format.read(source)
