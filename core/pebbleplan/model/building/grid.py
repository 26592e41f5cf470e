"""Grids of 4-connected cells. A cell's id is "x,y": its column and row, from the top left."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, Flags
from pebbleplan.model.ids import Ids
from pebbleplan.model.layout import Layout
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.problem import Problem

Cell = tuple[int, int]
"""A column and a row, (x, y)."""


def from_masks(free: Any, starts: Any, targets: Any) -> Problem:
    """From three masks of one shape, indexed `[y, x]`."""
    floor = _mask(free, "free")
    cells = []
    for given, field in ((starts, "starts"), (targets, "targets")):
        mask = _mask(given, field)
        if mask.shape != floor.shape:
            raise InputError(
                f"{field} has shape {mask.shape}, but free has {floor.shape}. "
                "Give three masks of one shape."
            )
        for y, x in np.argwhere(mask & ~floor)[:1]:
            raise InputError(f"{field} marks (x={x}, y={y}), which is not free. Clear or free it.")
        cells.append(np.argwhere(mask)[:, ::-1])
    return grid_problem(floor, *cells)


def grid_problem(
    free: Flags, starts: Counts | Sequence[Cell] = (), targets: Counts | Sequence[Cell] = ()
) -> Problem:
    """The graph of the free cells, row by row. Starts and targets must be free."""
    MAX_NODES.enforce(int(np.count_nonzero(free)), "The grid has {} free cells")
    y, x = np.nonzero(free)
    number = np.full((free.shape[0] + 1, free.shape[1] + 1), -1, np.int32)
    number[y, x] = np.arange(len(x))
    right_and_below = np.column_stack([number[y, x + 1], number[y + 1, x]])
    cell, side = np.nonzero(right_and_below >= 0)
    columns = np.array([f"{column}," for column in range(x.max(initial=0) + 1)], object)
    rows = np.array([str(row) for row in range(y.max(initial=0) + 1)], object)
    start_cells, target_cells = (np.array(c, np.int64).reshape(-1, 2) for c in (starts, targets))
    edges = np.column_stack([cell, right_and_below[cell, side]]).astype(np.int32)
    points = np.column_stack([x, y]).astype(float)
    layout, new = Layout(Ids(columns[x] + rows[y]), edges, edges[:0], points).in_order()
    begin, end = (new[number[cells[:, 1], cells[:, 0]]] for cells in (start_cells, target_cells))
    return Problem(layout, begin, end)


def cell_fault(free: Flags, cell: Cell, map_name: str) -> str | None:
    """Why no pebble can stand on a cell, as the rest of a sentence. None if one can."""
    x, y = cell
    height, width = free.shape
    is_inside = 0 <= x < width and 0 <= y < height
    if is_inside and free[y, x]:
        return None
    where = "a wall in" if is_inside else f"outside the {width} × {height} cells of"
    fault = f"(x={x}, y={y}) is {where} {map_name}"
    if 0 <= y < width and 0 <= x < height and free[x, y]:
        return f"{fault}, but (x={y}, y={x}) is free. Are x and y swapped?"
    return f"{fault}. Check the map, and that x and y are not swapped: x is the column, from 0."


def _mask(given: Any, field: str) -> Flags:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not ((array == 0) | (array == 1)).all():
        raise InputError(f"{field} is not a mask. Give a 2-D array of booleans, or of 0 and 1.")
    return array.astype(np.bool_)
