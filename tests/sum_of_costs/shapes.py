"""Layouts in which pebbles must pass targets, so that staying on one has a price."""

import numpy as np

from tests.graph.layouts import Layout, grid_edges

NO_LANES = np.empty((0, 2), int)


def small_layout(seed, most_nodes=10, most_pebbles=4):
    """A tree or nearly one, whose pebbles lie mostly among the leaves and often must merge."""
    random = np.random.default_rng(seed)
    size = int(random.integers(most_nodes // 2, most_nodes + 1))
    child = np.arange(1, size)
    parent = random.integers(np.maximum(child - random.choice([2, 3, size]), 0), child)
    chords = random.integers(size, size=(random.choice([0, 0, 1, 2, 4]), 2))
    pairs = np.concatenate([np.column_stack([child, parent]), chords])
    is_lane = random.random(len(pairs)) < random.choice([0, 0, 0.2, 0.6])
    pebbles = int(random.integers(2, most_pebbles + 1))
    places = pebbles if seed % 2 else int(random.integers(1, most_pebbles + 3))
    drift = random.choice([0, 1, 3]) * np.arange(size) / size
    starts = np.argsort(random.random(size) - drift)[:pebbles]
    targets = np.argsort(random.random(size) + drift)[:places]
    return Layout(size, pairs[~is_lane], pairs[is_lane], starts, targets)


def rooms(seed, across, side, pebbles, targets=None, lanes=0.0):
    """A square of square rooms with a door between each two, and pebbles all over."""
    random, width = np.random.default_rng(seed), across * side
    edges = grid_edges(width, width)
    room = edges // width // side * across + edges % width // side
    is_inside = room[:, 0] == room[:, 1]
    walls = random.permutation(np.flatnonzero(~is_inside))
    doors = walls[np.unique(room[walls], axis=0, return_index=True)[1]]
    inside = edges[is_inside]
    is_lane = (random.random(len(inside)) < lanes) & (inside[:, 0] % side > 0)
    is_lane &= inside[:, 1] - inside[:, 0] > 1  # Each room's first column stays two-way.
    starts, ends = (random.permutation(width**2)[:k] for k in (pebbles, targets or pebbles))
    two_way = np.concatenate([inside[~is_lane], edges[doors]])
    return Layout(width**2, two_way, inside[is_lane], starts, ends)


def lists_of(layout):
    return [array.tolist() for array in layout[1:]]
