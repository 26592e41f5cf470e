"""Trees whose ids are the integers 0 to n−1."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts
from pebbleplan.model.ids import Ids


class Tree(NamedTuple):
    ids: Ids
    edges: Counts
    """Pairs of positions in `ids`."""


def uniform(nodes: int, random: np.random.Generator) -> Tree:
    """Each of the n^(n−2) labelled trees is equally likely, and its edges come in random order.

    Aldous's construction: node v hangs from min(U, v−1), with U uniform on all n nodes, and then
    the labels are shuffled. It is a random walk on the complete graph, with the revisits left out.
    """
    children = random.permutation(nodes - 1) + 1
    parents = np.minimum(random.integers(nodes, size=nodes - 1), children - 1)
    flipped = random.integers(2, size=nodes - 1, dtype=np.bool_)
    labels = random.permutation(nodes)
    edges = np.empty((nodes - 1, 2), np.int64)
    edges[:, 0] = labels[np.where(flipped, children, parents)]
    edges[:, 1] = labels[np.where(flipped, parents, children)]
    return Tree(Ids(np.arange(nodes)), edges)


def path(nodes: int, _: np.random.Generator) -> Tree:
    return _hang_from(np.arange(nodes - 1))


def balanced(nodes: int, _: np.random.Generator) -> Tree:
    """A binary tree, filled level by level."""
    return _hang_from(np.arange(nodes - 1) // 2)


def star(nodes: int, _: np.random.Generator) -> Tree:
    return _hang_from(np.zeros(nodes - 1, np.int64))


def edges_from(parents: Counts) -> Counts:
    """The edges of the tree in which node v+1 hangs from `parents[v]`."""
    return np.column_stack([parents, np.arange(1, len(parents) + 1)])


def _hang_from(parents: Counts) -> Tree:
    return Tree(Ids(np.arange(len(parents) + 1)), edges_from(parents))
