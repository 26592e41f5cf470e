"""Instances as entries. Whoever submits only native records should not wait for this to load."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.files import FilePath, name_of, read_file
from pebbleplan.formats.placements import read_placements
from pebbleplan.formats.source import Source
from pebbleplan.formats.table import PartError
from pebbleplan.model.instance import Instance
from pebbleplan.model.labels import Labels
from pebbleplan.model.messages import collected, located
from pebbleplan_api.backends.backend import Entry
from pebbleplan_storage.bulk import MOST_CHARACTERS
from pebbleplan_storage.inputs.instances import source_of
from pebbleplan_storage.records import Rejected


def entry_of(instance: Instance, place: str, name: str | None = None) -> Entry:
    source = source_of(instance, place)
    return Entry(source, name or instance.name, None, instance.layout_name, instance.notices)


def counted_entries(
    read: Callable[[int | None], Instance],
    place: str,
    counts: Sequence[int | None],
    *,
    may_be_part: bool = False,
) -> Iterator[Entry]:
    """A job for each count of agents, which fails alone. A map that `may_be_part` makes none."""
    for count in counts:
        name = Path(place).name + (
            f", {count} agent{'s' * (count != 1)}" if len(counts) > 1 else ""
        )
        try:
            yield entry_of(read(count), place, name)
        except InputError as error:
            if not (may_be_part and isinstance(error, PartError)):
                yield Entry(Rejected(str(error)), name)


def placement_entries(layout: Instance, table: FilePath | Source) -> Iterator[Entry]:
    """A job for each placement, which fails alone. The call itself refuses a bad table."""
    if not isinstance(table, Source):
        with located(name_of(table)):
            table = Source(name_of(table), read_file(table))
    with collected() as own_notices:
        placements = read_placements(table, layout)
    about = layout.layout_name or layout.name, (*layout.notices, *own_notices)

    def entry(name: str, labels: Labels, outcome: Instance | InputError, place: str) -> Entry:
        if len(name) > MOST_CHARACTERS:
            fault = f"{place}: Shorten the placement's name to {MOST_CHARACTERS:,} characters."
            return Entry(Rejected(fault), name[:MOST_CHARACTERS], labels, *about)
        if isinstance(outcome, Instance):
            return Entry(source_of(outcome, place), name, None, *about)
        return Entry(Rejected(str(outcome)), name, labels, *about)

    return starmap(entry, placements)


def require_one_layout(inputs: int, reading: Mapping[str, Any]) -> None:
    """Refuse what does not go with a table of placements."""
    if inputs != 1:
        raise InputError(f"--placements is for one layout, but there are {inputs:,}. Give one.")
    for option in ("agents", "starts", "targets"):
        if reading.get(option) is not None:
            raise InputError(f"--placements gives all the pebbles, so leave out --{option}.")
