"""Trees of grid cells. Two cells that touch are always joined, so each is also a valid map."""

import math

import numpy as np

from pebbleplan.kernels.arrays import Bytes, Counts
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Ids
from pebbleplan.studies.trees import Tree, edges_from

_DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_RACK_WIDTH = 2


def maze(nodes: int, random: np.random.Generator) -> Tree:
    """A nearly square perfect maze: rooms at even coordinates, joined by passages of one cell."""
    rooms = nodes // 2 + 1
    columns = math.isqrt(rooms - 1) + 1
    rows = -(-rooms // columns)
    # 12 is a multiple of every possible number of ways on, so each way is equally likely.
    dice = random.integers(12, size=rooms, dtype=np.uint8)
    x, y, parent = _carve(columns, rows, dice)
    return _cells(x[:nodes], y[:nodes], parent[:nodes])


def warehouse(nodes: int, _: np.random.Generator) -> Tree:
    """A main corridor with dead-end aisles between the racks on both sides, twice as wide as deep.

    Cells are laid bay by bay: a junction, the aisle above, the aisle below, then more corridor.
    """
    depth = max(1, math.isqrt(3 * nodes // 8) - 1)
    aisle, corridor = np.arange(1, depth + 1), np.arange(1, _RACK_WIDTH + 1)
    bay_x = np.concatenate([np.zeros(2 * depth + 1, np.int64), corridor])
    bay_y = depth + np.concatenate([[0], -aisle, aisle, np.zeros_like(corridor)])
    back_to_parent = np.ones_like(bay_x)
    back_to_parent[[depth + 1, 2 * depth + 1]] = depth + 1, 2 * depth + 1
    cells = np.arange(nodes)
    bay, place = np.divmod(cells, len(bay_x))
    x = bay * (_RACK_WIDTH + 1) + bay_x[place]
    return _cells(x, bay_y[place], cells - back_to_parent[place])


def _cells(x: Counts, y: Counts, parent: Counts) -> Tree:
    columns = np.array([f"{column}," for column in range(x.max() + 1)], object)
    rows = np.array([str(row) for row in range(y.max() + 1)], object)
    return Tree(Ids(columns[x] + rows[y]), edges_from(parent[1:]))


@kernel
def _carve(columns: int, rows: int, dice: Bytes) -> tuple[Counts, Counts, Counts]:
    """Dig depth first from the top left, one room for each die; return each cell's x, y and parent.

    A cell comes after its parent, so the first cells, however many, are a maze too.
    Each room but the first adds two cells, and the grid has a place for every room.
    """
    cells = 2 * len(dice) - 1
    x, y, parent = np.zeros(cells, np.int64), np.zeros(cells, np.int64), np.zeros(cells, np.int64)
    dug = np.zeros((rows, columns), np.bool_)
    dug[0, 0] = True
    ways = np.empty(len(_DIRECTIONS), np.int64)
    room, count = 0, 1
    while count < cells:
        open_ways = 0
        for way in range(len(_DIRECTIONS)):
            column, row = x[room] // 2 + _DIRECTIONS[way][0], y[room] // 2 + _DIRECTIONS[way][1]
            if 0 <= column < columns and 0 <= row < rows and not dug[row, column]:
                ways[open_ways] = way
                open_ways += 1
        if open_ways == 0:
            room = parent[parent[room]]
            continue
        dx, dy = _DIRECTIONS[ways[dice[count // 2] % open_ways]]
        for cell in range(count, count + 2):  # the passage, then the room behind it
            x[cell], y[cell], parent[cell] = x[room] + dx, y[room] + dy, room
            room = cell
        dug[y[room] // 2, x[room] // 2] = True
        count += 2
    return x, y, parent
