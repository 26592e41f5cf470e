"""Seeded graphs with cycles, components, lanes, repeated edges, self loops and spares."""

from typing import NamedTuple

import numpy as np

from pebbleplan.instance import Instance


class Layout(NamedTuple):
    size: int
    edges: np.ndarray
    one_way: np.ndarray
    starts: np.ndarray
    targets: np.ndarray

    def instance(self):
        nodes = np.arange(self.size)
        return Instance(self.edges, self.starts, self.targets, one_way=self.one_way, nodes=nodes)


def grid_edges(width, height):
    cell = np.arange(width * height).reshape(height, width)
    across = np.column_stack([cell[:, :-1].ravel(), cell[:, 1:].ravel()])
    return np.concatenate([across, np.column_stack([cell[:-1].ravel(), cell[1:].ravel()])])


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
