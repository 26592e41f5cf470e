"""Seeded graphs with cycles, components, lanes, repeated edges, self loops and spares."""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.flow.primal_dual import PrimalDual
from pebbleplan.graph.flow.residual import ResidualGraph
from pebbleplan.graph.links import unit_links
from pebbleplan.model.instance import Instance


class Layout(NamedTuple):
    size: int
    edges: np.ndarray
    one_way: np.ndarray
    starts: np.ndarray
    targets: np.ndarray

    def instance(self, **keywords):
        keywords |= {"one_way": self.one_way, "nodes": np.arange(self.size)}
        return Instance(self.edges, self.starts, self.targets, **keywords)


def rounds_of(layout):
    """The solver of the general flow, whose methods yield once in a round."""
    problem = layout.instance().problem
    return PrimalDual(ResidualGraph(problem, unit_links(problem.layout)[1]))


def grid_edges(width, height):
    cell = np.arange(width * height).reshape(height, width)
    across = np.column_stack([cell[:, :-1].ravel(), cell[:, 1:].ravel()])
    return np.concatenate([across, np.column_stack([cell[:-1].ravel(), cell[1:].ravel()])])


def diagonal_edges(side):
    cell = np.arange(side * side).reshape(side, side)
    falling = np.column_stack([cell[:-1, :-1].ravel(), cell[1:, 1:].ravel()])
    return np.concatenate([falling, falling + np.array([1, -1])])


def random_layout(seed, most_nodes):
    random = np.random.default_rng([seed, most_nodes])
    size = int(random.integers(1, most_nodes + 1))
    if seed % 3 == 0:
        width = int(random.integers(1, np.sqrt(size) + 1))
        size -= size % width
        pairs = grid_edges(width, size // width)
    else:
        child = np.arange(1, size)
        parent = random.integers(np.maximum(child - random.choice([1, 3, size]), 0), child)
        chords = random.integers(size, size=(random.choice([0, 2, size, 3 * size]), 2))
        pairs = np.concatenate([np.column_stack([parent, child]), chords])
    pairs = random.permuted(pairs[random.random(len(pairs)) < random.choice([0.9, 1, 1])], axis=1)
    is_lane = random.random(len(pairs)) < random.choice([0, 0, 0.05, 0.3, 1])

    pebbles = random.integers(size // random.choice([1, 4]) + 1)
    places = pebbles if seed % 2 else random.integers(size + 1)
    # A drift sends the pebbles to one end of the graph, and the targets to the other.
    drift = random.choice([0, 0, 2]) * np.arange(size) / size
    starts = np.argsort(random.random(size) + drift)[:pebbles]
    targets = np.argsort(random.random(size) - drift)[:places]
    return Layout(size, pairs[~is_lane], pairs[is_lane], starts, targets)


def hard_layouts(size):
    """By name, shapes on which a plain primal-dual method settles few pebbles in a round."""
    random = np.random.default_rng(size)
    node, side, no_lanes = np.arange(size), int(np.sqrt(size)), np.empty((0, 2), int)
    path = grid_edges(size, 1)
    ring = np.concatenate([path, [[size - 1, 0]]])
    star = np.column_stack([np.zeros(size - 1, int), node[1:]])
    tree = np.column_stack([random.integers(node[1:]), node[1:]])
    king = np.concatenate([grid_edges(side, side), diagonal_edges(side)])
    left, right = node[: size // 2], node[size // 2 :]

    def some(nodes, share):
        return random.choice(nodes, int(share * len(nodes)), replace=False)

    shapes = {
        "ring": (ring, some(node, 0.3), some(node, 0.3)),
        "ladder, end to end": (grid_edges(2, size // 2), some(left, 0.9), some(right, 0.9)),
        "path, spare pebbles": (path, some(left, 0.8), some(right, 0.4)),
        "path, spare targets": (path, some(left, 0.4), some(right, 0.8)),
        "grid, side to side": (grid_edges(side, side), some(left, 0.2), some(right, 0.2)),
        "grid, spare targets": (grid_edges(side, side), some(left, 0.2), some(right, 0.4)),
        "tree, spare targets": (tree, some(node, 0.3), some(node, 0.31)),
        "star, spare pebbles": (star, some(node, 0.5), some(node, 0.3)),
        "star, spare targets": (star, some(node, 0.25), some(node, 0.35)),
        "grid with diagonals, spare pebbles": (king, some(left, 0.3), some(node, 0.1)),
        "dense": (
            random.integers(2 * side, size=(4 * size, 2)),
            node[:side],
            node[side : 2 * side],
        ),
    }
    return {name: Layout(size, edges, no_lanes, *ends) for name, (edges, *ends) in shapes.items()}
