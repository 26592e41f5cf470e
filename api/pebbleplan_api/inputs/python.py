"""What a program hands the client: instances, dicts with their keys, and paths of files."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic_core import PydanticSerializationError, to_json

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan.formats.files import name_of
from pebbleplan.formats.options import READ_OPTION_NAMES, ReadOptions
from pebbleplan_api.backends.backend import Entry
from pebbleplan_storage.records import Document

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance

Submission: TypeAlias = "Instance | Mapping[str, Any] | str | os.PathLike[str]"


def take_reading(keywords: dict[str, Any]) -> dict[str, Any]:
    taken = {name: keywords.pop(name, None) for name in READ_OPTION_NAMES}
    return {name: value for name, value in taken.items() if value is not None}


def entries_of(
    instances: Iterable[Submission], counts: Sequence[int | None], reading: dict[str, Any]
) -> Iterator[Entry]:
    maps: dict[bytes, Any] = {}
    for index, instance in enumerate(instances):
        if counts == [None]:
            yield one_entry(instance, f"instances[{index}]", reading, maps)
            continue
        # This loads Numba, which whoever submits only dicts should not wait for.
        from pebbleplan_api.inputs.entries import counted_entries

        if not isinstance(instance, str | os.PathLike):
            raise InputError(f"agents is for scenarios, so give instances[{index}] as a path.")
        read = partial(_read, instance, name_of(instance), reading, maps)
        yield from counted_entries(read, name_of(instance), counts)


def entries_on(
    layouts: list[Submission], table: str | os.PathLike[str], reading: dict[str, Any]
) -> Iterator[Entry]:
    from pebbleplan_api.inputs.entries import placement_entries, require_one_layout  # As above.

    require_one_layout(len(layouts), reading)
    return placement_entries(_read(layouts[0], "layout", reading, {}, needs_pebbles=False), table)


def one_entry(
    instance: Submission, place: str, reading: dict[str, Any], maps: dict[bytes, Any] | None = None
) -> Entry:
    if isinstance(instance, Mapping) and not reading:
        return Entry(Document(_as_json(instance, place), "json", place))
    from pebbleplan_api.inputs.entries import entry_of  # As above.

    place = name_of(instance) if isinstance(instance, str | os.PathLike) else place
    return entry_of(_read(instance, place, reading, {} if maps is None else maps), place)


def _read(
    instance: Submission,
    place: str,
    reading: dict[str, Any],
    maps: dict[bytes, Any],
    agents: int | None = None,
    needs_pebbles: bool = True,
) -> "Instance":
    from pebbleplan.formats.reading import read_among  # As above.
    from pebbleplan.model.instance import Instance

    reading = reading | {"agents": agents} if agents else reading
    if isinstance(instance, str | os.PathLike):
        return read_among(instance, maps, ReadOptions(**reading), needs_pebbles)
    if isinstance(instance, Mapping):
        keys = instance if needs_pebbles else {"starts": [], "targets": [], **instance}
        return formats.load_record(_as_json(keys, place), "json", place, local=True, **reading)
    if not isinstance(instance, Instance):
        raise InputError(
            f"{place} is of type {type(instance).__name__}. Give an Instance, a dict with its "
            "keys, or a file's path."
        )
    if not reading:
        return instance
    return formats.load_record(formats.pack(instance), "msgpack", place, local=True, **reading)


def _as_json(keys: Mapping[str, Any], place: str) -> bytes:
    try:
        return to_json(dict(keys), fallback=lambda array: array.tolist())
    except (PydanticSerializationError, AttributeError) as error:
        raise InputError(f"{place} cannot be written as JSON: {error}") from None
