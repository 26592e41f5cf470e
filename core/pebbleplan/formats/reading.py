"""Reads an instance in any format: from a file, from an upload, or from one record of a batch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Integral
from pathlib import Path, PureWindowsPath
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats import pebbles
from pebbleplan.formats.detection import SUFFIX_FORMATS, is_msgpack, text_format
from pebbleplan.formats.edge_list.reader import read_edge_list
from pebbleplan.formats.files import (
    FilePath,
    check_size,
    name_of,
    read_file,
    read_upload,
    suffix_of,
)
from pebbleplan.formats.graphs.graphml import read_graphml
from pebbleplan.formats.graphs.nav2 import from_route_graph
from pebbleplan.formats.graphs.node_link import from_node_link, is_node_link
from pebbleplan.formats.grids import movingai
from pebbleplan.formats.grids.multi_robot import from_multi_robot
from pebbleplan.formats.messages import located, notice, reading
from pebbleplan.formats.native.keys import SMALL_BYTES, Found, from_fields
from pebbleplan.formats.native.npz import read_npz
from pebbleplan.formats.native.records import Kind
from pebbleplan.formats.native.writing import pack, to_json
from pebbleplan.formats.text.encoding import looks_garbled, to_utf8
from pebbleplan.formats.text.json_document import parse_json
from pebbleplan.formats.text.msgpack_document import parse_msgpack
from pebbleplan.formats.text.yaml_document import parse_yaml
from pebbleplan.model.ids import show
from pebbleplan.model.instance import Instance


@dataclass(frozen=True)
class _Options:
    """The user's options, with any `@FILE` already fetched."""

    starts: Any
    targets: Any
    root: Any
    agents: int | None = None
    columns: Any = None
    has_map: bool = False
    needs_pebbles: bool = True

    def __post_init__(self) -> None:
        if self.agents is not None and not (isinstance(self.agents, Integral) and self.agents > 0):
            raise InputError(f"--agents is {show(self.agents)}. Give a whole number, 1 or more.")


def read(
    path: FilePath,
    *,
    agents: int | None = None,
    map: FilePath | None = None,
    starts: Any = None,
    targets: Any = None,
    root: Any = None,
    columns: Any = None,
    needs_pebbles: bool = True,
) -> Instance:
    """Read the instance in a file of any known format, or on standard input for `-`.

    `starts` and `targets` supply or replace the file's own: a list of ids, the text `A,B,C`, or
    `@FILE` with one id a line. `agents` takes a scenario's first rows, and `map` is its map.
    `columns` gives the names or numbers of an edge list's two ends. With `needs_pebbles` false,
    a layout without starts and targets is read as it is.
    """

    def open_map(wanted: str) -> movingai.Map:
        found = movingai.find_map(Path(path), wanted) if map is None else map
        return _map(Path(name_of(found)).name, _open_local(found))

    starts, targets = (pebbles.fetch(option, _open_local) for option in (starts, targets))
    options = _Options(starts, targets, root, agents, columns, map is not None, needs_pebbles)
    with reading(name := name_of(path)):
        return _finish(_parse(read_file(path), suffix_of(name), options, open_map), options)


def load(
    files: Mapping[str, bytes],
    *,
    agents: int | None = None,
    starts: Any = None,
    targets: Any = None,
    root: Any = None,
    columns: Any = None,
) -> Instance:
    """As `read`, from uploaded files by name. `@NAME` is one of them: no local file is opened."""
    unused: dict[str, bytes] = {}
    for name, data in files.items():
        with located(name):
            unused[name] = read_upload(data)
            check_size(sum(map(len, unused.values())))
    contents = dict(unused)

    def open_upload(wanted: str) -> bytes:
        if wanted not in contents:
            raise InputError(f"No uploaded file is called {show(wanted)}. Upload it too.")
        unused.pop(wanted, None)
        return contents[wanted]

    def open_map(wanted: str) -> movingai.Map:
        name = maps[0] if maps else PureWindowsPath(wanted).name
        return _map(name, open_upload(name))

    starts, targets = (pebbles.fetch(option, open_upload) for option in (starts, targets))
    maps = [name for name in unused if len(unused) > 1 and _is_map(name, unused[name])]
    inputs = [name for name in unused if name not in maps]
    if len(inputs) != 1 or len(maps) > 1:
        raise InputError(
            f"The upload has {len(unused)} input files. Send one, or a scenario and its map."
        )
    options = _Options(starts, targets, root, agents, columns, has_map=bool(maps))
    with reading(name := inputs[0]):
        return _finish(_parse(contents[name], suffix_of(name), options, open_map), options)


def load_record(
    data: bytes,
    kind: Kind,
    place: str,
    *,
    starts: Any = None,
    targets: Any = None,
    root: Any = None,
    local: bool = False,
) -> Instance:
    """Read one JSON or msgpack document. Only if `local` is true can an option be `@FILE`."""
    if local:
        starts, targets = (pebbles.fetch(option, _open_local) for option in (starts, targets))
    options = _Options(starts, targets, root)
    with reading(place):
        check_size(len(data))
        if kind == "msgpack":
            return _finish(_from_msgpack(data), options)
        text, is_guess = to_utf8(data)
        parse = partial(_from_json, text, None)
        return _finish(_read_guessing(parse) if is_guess else parse(), options)


def warm_up() -> None:
    """Compile the kernels that `load_record` needs for records of any size."""
    for name in (int, str):
        path = [name(node) for node in range(SMALL_BYTES // 4)]
        instance = Instance(list(pairwise(path)), path[:1], path[-1:])
        load_record(to_json(instance), "json", "warm-up")
        load_record(pack(instance), "msgpack", "warm-up")


def _parse(
    data: bytes, suffix: str, options: _Options, open_map: Callable[[str], movingai.Map]
) -> Found:
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        _check_options("npz", options)
        return read_npz(data)
    if is_msgpack(data, suffix):
        _check_options("msgpack", options)
        return _from_msgpack(data)
    text, is_guess = to_utf8(data, pebbles.clues(options.starts, options.targets, options.root))
    if not text or text.isspace():
        raise InputError("The file is empty. Save or export it again.")
    if text.count(b"\0", 0, 1024) > 8 or data.startswith((b"\x80", b"\x93NUMPY")):
        raise InputError("The file is neither text, msgpack nor .npz. Export it as CSV or JSON.")
    format = text_format(text, suffix)
    hint = SUFFIX_FORMATS.get(suffix, format)
    if format == "edge list" != hint and options.starts is None and options.needs_pebbles:
        raise InputError(
            f"The content is not the {hint} that the suffix promises. Export it again."
        )
    _check_options(format, options)
    readers: dict[str, Callable[[], Found]] = {
        "json": lambda: _from_json(text, options.agents),
        "yaml": lambda: from_multi_robot(parse_yaml(text), options.agents),
        "graphml": lambda: read_graphml(text),
        "map": lambda: movingai.read_map(text),
        "scenario": lambda: movingai.read_scenario(text, options.agents, open_map),
        "edge list": lambda: read_edge_list(text, options.columns),
    }
    return _read_guessing(readers[format]) if is_guess else readers[format]()


def _from_msgpack(data: bytes) -> Found:
    try:
        return from_fields(parse_msgpack(data))
    except UnicodeDecodeError:
        raise InputError("An id is not UTF-8. Pack ids as integers or UTF-8 strings.") from None


def _from_json(text: bytes, agents: int | None) -> Found:
    document = parse_json(text)
    if not isinstance(document, dict):
        raise InputError(
            'The JSON is not an object. Write an instance as {"edges": ..., "starts": ..., '
            '"targets": ...}, and several as JSON Lines, one to a line with no list around them.'
        )
    if "agents" in document and ("map" in document or "roadmap" in document):
        return from_multi_robot(document, agents)
    if agents is not None:
        raise InputError("--agents is for scenarios, but this is JSON. Leave it out.")
    if "features" in document:
        return from_route_graph(document)
    return from_node_link(document) if is_node_link(document) else from_fields(document)


def _check_options(format: str, options: _Options) -> None:
    """An option that would be ignored shows that the user expects something else of the file."""
    for flag, is_given, formats in (
        ("--agents", options.agents is not None, ("scenario", "yaml", "json")),
        ("--map", options.has_map, ("scenario",)),
        ("--columns", options.columns is not None, ("edge list",)),
    ):
        if is_given and format not in formats:
            raise InputError(
                f"{flag} is for {formats[0]}s, but the format is {format}. Leave it out."
            )


def _read_guessing(parse: Callable[[], Found]) -> Found:
    """Having assumed Windows-1252, say so if it touches an id, or refuse if it looks wrong."""
    try:
        found = parse()
    except InputError as error:
        error.args = (f"{error} The file's encoding may be the cause: save it as UTF-8.",)
        raise
    ids = found.instance.problem.ids.values
    guessed = [id for id in map(str, ids) if not id.isascii()] if ids.dtype == object else []
    for id in filter(looks_garbled, guessed):
        raise InputError(
            "The file's encoding is not UTF-8, and in the Western code page an id reads "
            f"{show(id)}. Save the file as UTF-8."
        )
    if guessed:
        notice(f"not UTF-8, so read as Windows-1252, with ids such as {show(guessed[0])}.")
    return found


def _finish(found: Found, options: _Options) -> Instance:
    missing = [key for key in found.missing if getattr(options, key) is None]
    if missing and options.needs_pebbles:
        raise InputError(
            f"The input has no {' and no '.join(missing)}. Add them, or give "
            f"{' and '.join(f'--{key}' for key in missing)} as a list A,B,C or as @FILE."
        )
    pebbles.place(found.instance, options.starts, options.targets, options.root)
    return found.instance


def _open_local(path: FilePath) -> bytes:
    with located(name_of(path)):
        return read_file(path)


def _is_map(name: str, data: bytes) -> bool:
    with located(name):
        return text_format(to_utf8(data)[0], suffix_of(name)) == "map"


def _map(name: str, data: bytes) -> movingai.Map:
    with located(name):
        return movingai.Map(name, movingai.free_cells(to_utf8(data)[0]))
