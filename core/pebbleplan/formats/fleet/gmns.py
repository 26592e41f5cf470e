"""GMNS: `link.csv`, with positions from any `node.csv` and units from any `config.csv`."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.edge_list.reader import list_edges, obey
from pebbleplan.formats.found import Found
from pebbleplan.formats.pebbles import find_typed
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.encoding import unix_lines
from pebbleplan.kernels.arrays import Floats
from pebbleplan.model.building.accounting import Keys, unused
from pebbleplan.model.building.builder import as_point
from pebbleplan.model.building.lengths import is_in_degrees, metres_in
from pebbleplan.model.building.rules import ONE_WAY, wording_of
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.messages import located, notice

_HARMLESS_COLUMNS = (
    *("geometryid", "parentlinkid", "dirflag", "facilitytype", "bikefacility", "pedfacility"),
    *("parking", "jurisdiction"),
)
_NODE = Keys("x_coord y_coord", "z_coord node_type zone_id parent_node_id")
_SETTINGS = Keys(
    "long_length crs",
    "dataset_name short_length speed geometry_field_format currency version_number id_type",
)
_OTHER_TABLES = {
    "movement.csv": "pebbles may take every turn",
    "link_tod.csv": "links are the same at every time of day",
}


def read_links(source: Source) -> Found:
    """A link is one-way unless its `directed` says otherwise. `dir_flag` is about its geometry."""
    edges = list_edges(source.text, source.options.columns, _HARMLESS_COLUMNS)
    edges.is_one_way[:] = True
    stated = [cells for name, cells in edges.attributes.items() if wording_of(name) is ONE_WAY]
    if not source.options.direction and all("" in cells for cells in stated):
        notice(
            "links without a value for directed are one-way. --direction two-way says otherwise."
        )
    for name, remark in _OTHER_TABLES.items():
        if (table := source.beside(name, f"{name}.gz")) and any(_rows(table)):
            unused(name, remark)
    settings = next(_rows(config), {}) if (config := source.beside("config.csv")) else {}
    edges.unit = metres_in(unit := settings.get("long_length", "")) or 1.0
    _SETTINGS.account(settings)
    if unit.strip() and not metres_in(unit):
        unused("long_length", f"{show(unit)} is no known unit")
    if edges.unit != 1:
        notice(f"lengths are converted from {show(unit)} to metres, as config.csv says.")
    nodes = source.beside("node.csv", "node.csv.gz")
    if nodes and is_in_degrees(settings.get("crs")):
        edges.coordinates, edges.in_degrees = _positions(edges.ids, nodes), True
    layout = obey(edges, source.options.direction)
    if nodes and not edges.in_degrees:  # In an unknown unit, they cannot fill gaps among lengths.
        layout = replace(layout, coordinates=_positions(layout.ids, nodes))
        if layout.lengths is None:
            notice("the links have no lengths, so they are measured in the unit of node.csv.")
    return Found.bare(layout)


def _positions(ids: Ids, table: Source) -> Floats | None:
    """As written, in the data set's own reference system."""
    rows, coordinates = list(_rows(table)), np.full((len(ids), 2), np.nan)
    nodes = find_typed(ids, [row.get("node_id", "") for row in rows])
    for node, row in zip(nodes.tolist(), rows, strict=True):
        _NODE.account(row)
        if node >= 0 and (point := as_point([row.get("x_coord"), row.get("y_coord")])):
            coordinates[node] = point
    return None if np.isnan(coordinates).all() else coordinates


def _rows(table: Source) -> Iterator[dict[str, str]]:
    with located(table.name):
        text = unix_lines(table.text).decode().lstrip()
        separator = max(",;\t", key=text.partition("\n")[0].count)
        rows = csv.reader(io.StringIO(text), delimiter=separator)
        try:
            header = [name.strip().lower() for name in next(rows, [])]
            yield from (dict(zip(header, row, strict=False)) for row in rows if row)
        except csv.Error as error:
            raise InputError(f"This is not valid CSV: {error}. Mend or remove it.") from None
