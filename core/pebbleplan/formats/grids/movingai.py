"""MovingAI maps and scenarios."""

import re
from collections.abc import Sequence
from itertools import product
from pathlib import PurePath, PureWindowsPath
from typing import NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Disk, Source
from pebbleplan.formats.text.encoding import numbered_lines
from pebbleplan.formats.text.words import view
from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.model.building.grid import Cell, cell_fault, grid_problem
from pebbleplan.model.ids import show
from pebbleplan.model.instance import from_problem
from pebbleplan.model.layout import Layout
from pebbleplan.model.messages import LineError, located, notice
from pebbleplan.model.problem import Problem

_FREE, _BLOCKED = b".GSE", b"@OTW"
_HEADER = re.compile(rb"(type|height|width)[ \t]+(\S+)", re.IGNORECASE)
_MAP_TOP = re.compile(r"\s*(?:type|height|width)\s+\S+\s*", re.IGNORECASE)
_SCENARIO_TOP = re.compile(r"\s*version\s+[\d.]+\s*", re.IGNORECASE)
_CONTENT = re.compile(r"(?:\s+-?[\d.]+){6}|\A\s*[.GSE@OTW]+\s*\Z")
_TITLE_LINES = 10
_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.0+)?")
_MOST_MAPS_KEPT = 8
_MAP_FOLDERS = ("", "maps", "map", "mapf-map")


class Map(NamedTuple):
    name: str
    free: Flags
    layout: Layout
    node: Nodes
    """The number of each free cell, indexed `[y, x]`."""


class Agent(NamedTuple):
    line: int
    start: Cell
    goal: Cell


class _Row(NamedTuple):
    map_name: str
    size: Cell
    agent: Agent


def read_map(source: Source) -> Found:
    return Found.bare(grid_problem(_free_cells(source.text)).layout)


def _free_cells(text: bytes) -> Flags:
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


def read_scenario(source: Source) -> Found:
    """The first `--agents` rows, on the map that they name."""
    filled = _untitled(source.text, _SCENARIO_TOP)
    if filled and filled[0][1].lstrip().lower().startswith("version"):
        del filled[0]
    if not filled:
        raise InputError("The scenario has no rows. Add one for each agent.")
    rows = [_row(*line) for line in filled[: count_agents(source.options.agents, len(filled))]]
    first = rows[0]
    map = open_map(source, first.map_name)
    height, width = map.free.shape
    if first.size == (height, width) != (width, height):
        notice(f"width and height are swapped against {map.name}. x is still read as the column.")
    elif first.size != (width, height):
        raise LineError(
            first.agent.line,
            f"The scenario is for a map of {first.size[0]} × {first.size[1]} cells, "
            f"but {map.name} has {width} × {height}. Give the right map with --map.",
        )
    for row in rows:
        if (row.map_name, row.size) != (first.map_name, first.size):
            raise LineError(
                row.agent.line,
                f"This row is for another map than line {first.agent.line}. Keep to one map.",
            )
    return place_agents(map, [row.agent for row in rows])


def place_agents(map: Map, agents: Sequence[Agent]) -> Found:
    seen: dict[tuple[str, Cell], int] = {}
    for index, (line, start, goal) in enumerate(agents):
        for role, cell in (("start", start), ("goal", goal)):
            if fault := cell_fault(map.free, cell, map.name):
                raise LineError(line, f"the {role} {fault}")
            if (earlier := seen.setdefault((role, cell), index)) != index:
                raise LineError(
                    line,
                    f"the {role} (x={cell[0]}, y={cell[1]}) is given twice, first on line "
                    f"{agents[earlier].line}. Remove the repeated row, or stop before it with "
                    f"--agents {index}.",
                )
    cells = np.array([agent[1:] for agent in agents], np.int64).reshape(-1, 2, 2)
    starts, goals = (map.node[cells[:, end, 1], cells[:, end, 0]] for end in (0, 1))
    return Found(from_problem(Problem(map.layout, starts, goals)))


def count_agents(wanted: int | None, listed: int) -> int:
    if wanted is not None and wanted > listed:
        raise InputError(f"--agents is {wanted:,}, but only {listed:,} are listed. Ask for fewer.")
    return listed if wanted is None else wanted


def open_map(source: Source, name: str) -> Map:
    """Look beside the file, and then in the folders where benchmark sets keep their maps."""
    home = source.files.folder.absolute().name if isinstance(source.files, Disk) else ""
    written, twin = PureWindowsPath(name), re.sub(r"scen(arios?)?(-even|-random)?", "map", home)
    folders = (*_MAP_FOLDERS, twin, f"{twin}s", f"maps/{home}")
    names = (written.name, written.as_posix(), f"{written.name}.gz")
    paths = (str(PurePath(*parts)) for parts in product((".", "..", "../.."), folders, names))
    map = source.map(name, paths)
    if map.data not in source.maps:
        with located(map.name):
            free = _free_cells(map.text)
        every = grid_problem(free, np.argwhere(free)[:, ::-1])
        node = np.zeros(free.shape, np.int32)
        node[free] = every.starts
        if len(source.maps) >= _MOST_MAPS_KEPT:
            del source.maps[next(iter(source.maps))]
        source.maps[map.data] = free, every.layout, node
    return Map(map.name, *source.maps[map.data])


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
    return _Row(name, (width, height), Agent(line, (start_x, start_y), (goal_x, goal_y)))
