"""Seeded layouts of 500 to 5,000 nodes in which pebbles have little room."""

import numpy as np

from tests.graph.layouts import Layout, grid_edges

NO_LANES = np.empty((0, 2), int)


def packed_block(random, side):
    """Pebbles from all over a floor gather in a solid block."""
    cell = np.arange(side * side).reshape(side, side)
    block = int(side * random.uniform(0.4, 0.8))
    top, left = random.integers(side - block + 1, size=2) * random.integers(2)
    targets = cell[top : top + block, left : left + block].ravel()
    return grid_edges(side, side), NO_LANES, random.permutation(cell.size)[: len(targets)], targets


def nearly_full(random, side):
    """A floor with gaps in it, or a tree with a few chords, on which few nodes are empty."""
    size, edges = side * side, grid_edges(side, side)
    if random.integers(2):
        edges = edges[
            (edges[:, 0] % side == 0) | (np.ptp(edges, axis=1) == 1) | _some(random, edges)
        ]
    else:
        child = np.arange(1, size)
        tree = np.column_stack([random.integers(np.maximum(child - 2 * side, 0), child), child])
        edges = np.concatenate([tree, random.integers(size, size=(random.choice([0, 9, 90]), 2))])
    count = size - random.choice([1, 5, side, 4 * side])
    return edges, NO_LANES, random.permutation(size)[:count], random.permutation(size)[:count]


def rings(random, side):
    """Concentric rings with a few spokes, some of them one-way, with the pebbles on one side."""
    cell = np.arange(side * side).reshape(side, side)
    around = np.stack([cell, np.roll(cell, 1, axis=1)], axis=2)
    is_lane = _some(random, around)
    spokes = random.integers(side, size=(side - 1, 3)) + cell[:-1, :1]
    edges = [around[~is_lane].reshape(-1, 2), np.stack([spokes, spokes + side], 2).reshape(-1, 2)]
    ends = _sides(random, cell, side * random.integers(1, 4))
    return np.concatenate(edges), around[is_lane].reshape(-1, 2), *ends


def doors(random, side):
    """A crowd passes through the few doors in one or two walls."""
    cell, edges = np.arange(side * side).reshape(side, side), grid_edges(side, side)
    for row in random.choice(side - 1, random.integers(1, 3), replace=False):
        wall = random.permutation(cell[row])[random.integers(2, 6) :]
        edges = edges[~np.isin(edges[:, 0], wall) | (np.ptp(edges, axis=1) == 1)]
    return edges, NO_LANES, *_sides(random, cell, side * random.integers(2, 8))


def one_way_streets(random, side):
    """Rows and columns run in alternate directions, within a two-way rim."""
    edges = grid_edges(side, side)
    row, column = np.divmod(edges[:, 0], side)
    street = np.where(np.ptp(edges, axis=1) == 1, row, column)
    edges[street % 2 == 1] = edges[street % 2 == 1, ::-1]
    is_rim = (street == 0) | (street == side - 1)
    count = int(side * side * random.uniform(0.1, 0.45))
    return edges[is_rim], edges[~is_rim], *_sides(random, np.arange(side * side), count)


FAMILIES = [packed_block, nearly_full, rings, doors, one_way_streets]


def structured_layout(seed, side=None, family=None):
    """The seed picks the family and which side has spares. Most layouts are near the least size."""
    random = np.random.default_rng(seed)
    side = side or 23 + int(48 * random.random() ** 10)
    edges, lanes, *ends = (family or FAMILIES[seed % len(FAMILIES)])(random, side)
    if seed % 3:
        fewer = random.permutation(ends[0])
        ends[0] = fewer[: int(len(fewer) * random.uniform(0.6, 0.99))]
    if random.integers(2):
        ends, lanes = ends[::-1], lanes[:, ::-1]
    name = random.permutation(side * side) if random.integers(2) else np.arange(side * side)
    return Layout(side * side, *(name[nodes] for nodes in (edges, lanes, *ends)))


def _some(random, items):
    return random.random(len(items)) < 0.5


def _sides(random, cell, count):
    """Starts among the first nodes and targets among the last, packed or with some room."""
    span = min(count * random.integers(1, 3), cell.size)
    return random.permutation(span)[:count], cell.size - 1 - random.permutation(span)[:count]
