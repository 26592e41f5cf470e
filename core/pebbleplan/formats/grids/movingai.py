"""MovingAI maps and scenarios."""

import os
import re
from collections.abc import Callable
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.grids.grid import Cell, cell_fault, grid_instance
from pebbleplan.formats.messages import LineError, notice
from pebbleplan.formats.native.keys import Found
from pebbleplan.formats.text.encoding import numbered_lines
from pebbleplan.formats.text.words import view
from pebbleplan.kernels.arrays import Flags
from pebbleplan.model.ids import show

_FREE, _BLOCKED = b".GSE", b"@OTW"
_HEADER = re.compile(rb"(type|height|width)[ \t]+(\S+)", re.IGNORECASE)
_MAP_TOP = re.compile(r"\s*(?:type|height|width)\s+\S+\s*", re.IGNORECASE)
_SCENARIO_TOP = re.compile(r"\s*version\s+[\d.]+\s*", re.IGNORECASE)
_CONTENT = re.compile(r"(?:\s+-?[\d.]+){6}|\A\s*[.GSE@OTW]+\s*\Z")
_TITLE_LINES = 10
_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.0+)?")
_MAP_FOLDERS = ("", "maps", "map", "mapf-map")


class Map(NamedTuple):
    name: str
    free: Flags


class _Row(NamedTuple):
    line: int
    map_name: str
    size: Cell
    start: Cell
    goal: Cell


def read_map(text: bytes) -> Found:
    return Found(grid_instance(free_cells(text), [], []))


def free_cells(text: bytes) -> Flags:
    """The mask of a map, indexed `[y, x]`. Its size is believed only once the rows bear it out."""
    lines = [(number, line.strip().encode()) for number, line in _untitled(text, _MAP_TOP)]
    header: dict[bytes, bytes] = {}
    while lines and (field := _HEADER.fullmatch(lines[0][1])) and field[1].lower() not in header:
        header[field[1].lower()] = field[2]
        del lines[0]
    sizes = [header.get(key, b"") for key in (b"height", b"width")]
    if not all(size.isdigit() and len(size) < 19 and int(size) for size in sizes):
        raise InputError("A MovingAI map begins with the lines 'height H', 'width W' and 'map'.")
    height, width = map(int, sizes)
    rows = lines[1:] if lines and lines[0][1].lower() == b"map" else lines
    for number, row in rows:
        if unknown := row.translate(None, _FREE + _BLOCKED):
            raise LineError(
                number,
                f"{unknown.decode()[0]!r} is no terrain. Use . G S or E for a free cell, "
                "and @ O T or W for a blocked one.",
            )
        if len(row) != width:
            raise LineError(
                number, f"This row has {len(row):,} cells, but the width is {width:,}. Mend either."
            )
    if len(rows) != height:
        raise InputError(
            f"The map has {len(rows):,} rows, but its height is {height:,}. Mend either."
        )
    is_free = np.isin(np.arange(256), list(_FREE))
    return is_free[view(b"".join(row for _, row in rows))].reshape(height, width)


def read_scenario(text: bytes, agents: int | None, open_map: Callable[[str], Map]) -> Found:
    """The first `agents` rows, on the map that `open_map` gives for the name in those rows."""
    filled = _untitled(text, _SCENARIO_TOP)
    if filled and filled[0][1].lstrip().lower().startswith("version"):
        del filled[0]
    if not filled:
        raise InputError("The scenario has no rows. Add one for each agent.")
    rows = [_row(*line) for line in filled[: count_agents(agents, len(filled))]]
    first = rows[0]
    map = open_map(first.map_name)
    height, width = map.free.shape
    if first.size == (height, width) != (width, height):
        notice(f"width and height are swapped against {map.name}. x is still read as the column.")
    elif first.size != (width, height):
        raise LineError(
            first.line,
            f"The scenario is for a map of {first.size[0]} × {first.size[1]} cells, "
            f"but {map.name} has {width} × {height}. Give the right map with --map.",
        )
    seen: dict[tuple[str, Cell], int] = {}
    for index, row in enumerate(rows):
        if (row.map_name, row.size) != (first.map_name, first.size):
            raise LineError(
                row.line, f"This row is for another map than line {first.line}. Keep to one map."
            )
        for role, cell in (("start", row.start), ("goal", row.goal)):
            if fault := cell_fault(map.free, cell, map.name):
                raise LineError(row.line, f"the {role} {fault}")
            if (earlier := seen.setdefault((role, cell), row.line)) != row.line:
                raise LineError(
                    row.line,
                    f"the {role} (x={cell[0]}, y={cell[1]}) is given twice, first on line "
                    f"{earlier}. Remove the repeated row, or stop before it with --agents {index}.",
                )
    starts, goals = [row.start for row in rows], [row.goal for row in rows]
    return Found(grid_instance(map.free, starts, goals), missing=())


def count_agents(wanted: int | None, listed: int) -> int:
    if wanted is not None and wanted > listed:
        raise InputError(f"--agents is {wanted:,}, but only {listed:,} are listed. Ask for fewer.")
    return listed if wanted is None else wanted


def find_map(scenario: Path, name: str) -> Path:
    """Look beside the scenario, and then in the folders where benchmark sets keep their maps."""
    written, home = PureWindowsPath(name), scenario.absolute().parent
    twin = re.sub(r"scen(arios?)?(-even|-random)?", "map", home.name)
    folders = (*_MAP_FOLDERS, twin, f"{twin}s", f"maps/{home.name}")
    names = (written.name, written.as_posix(), f"{written.name}.gz")
    for parent, folder, file in product((".", "..", "../.."), folders, names):
        path = home / parent / folder / file
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name too long.)
            return path.resolve()
    raise InputError(
        f"The map {show(name)} is neither beside the scenario nor in a folder of maps nearby. "
        "Give it with --map."
    )


def _untitled(text: bytes, header: re.Pattern[str]) -> list[tuple[int, str]]:
    """The filled lines, without a title that stands above the header."""
    lines = list(numbered_lines(text))
    top = next((i for i, (_, line) in enumerate(lines[:_TITLE_LINES]) if header.fullmatch(line)), 0)
    titles = [line for _, line in lines[:top]]
    if not titles or any(map(_CONTENT.search, titles)):
        return lines
    notice(f"{show(titles[0])} is read as a title.")
    return lines[top:]


def _row(line: int, text: str) -> _Row:
    """Fields are counted from both ends, since a map's name may hold spaces."""
    fields = text.split()
    numbers = fields[-7:-1]
    name = " ".join(fields[1:-7])
    has_extras = len(fields) > 9 and _NUMBER.fullmatch(fields[-8])
    if len(fields) < 9 or has_extras or not all(map(_NUMBER.fullmatch, numbers)):
        raise LineError(
            line,
            f"{show(text.strip())} is not a scenario's row. Give nine fields: bucket, map, and in "
            "whole numbers width, height, start x, start y, goal x and goal y, then the length.",
        )
    width, height, start_x, start_y, goal_x, goal_y = (int(float(n)) for n in numbers)
    return _Row(line, name, (width, height), (start_x, start_y), (goal_x, goal_y))
