"""Layouts in which pebbles get in one another's way."""

import numpy as np

from tests.graph.layouts import Layout, grid_edges

NO_LANES = np.empty((0, 2), int)


def two_rooms(side, pebbles, doors, targets=None):
    """All pebbles must pass from one square room to the next, through doors in the given rows."""
    width = 2 * side + 1
    cell = np.arange(side * width).reshape(side, width)
    edges = grid_edges(width, side)
    edges = edges[~np.isin(edges, np.delete(cell[:, side], doors)).any(axis=1)]
    random = np.random.default_rng(1)
    starts = random.permutation(cell[:, :side].ravel())[:pebbles]
    ends = random.permutation(cell[:, side + 1 :].ravel())[: targets or pebbles]
    return Layout(cell.size, edges, NO_LANES, starts, ends)


def open_floor(side, pebbles):
    random = np.random.default_rng(1)
    starts, targets = (random.permutation(side * side)[:pebbles] for _ in range(2))
    return Layout(side * side, grid_edges(side, side), NO_LANES, starts, targets)


def corner_to_corner(side, block):
    cell = np.arange(side * side).reshape(side, side)
    starts, targets = cell[:block, :block].ravel(), cell[-block:, -block:].ravel()
    return Layout(cell.size, grid_edges(side, side), NO_LANES, starts, targets)


def layout_of(instance):
    problem = instance.problem
    return Layout(problem.size, problem.edges, problem.one_way, problem.starts, problem.targets)
