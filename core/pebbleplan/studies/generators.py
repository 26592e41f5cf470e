"""Seeded instances of any size, from seven families of trees."""

from collections.abc import Callable

import numpy as np

from pebbleplan.model.instance import Instance, from_numbers
from pebbleplan.studies import grids, trees
from pebbleplan.studies.recipes import Recipe

_BUILDERS: dict[str, Callable[[int, np.random.Generator], trees.Tree]] = {
    "uniform": trees.uniform,
    "path": trees.path,
    "corridor": trees.path,
    "balanced": trees.balanced,
    "star": trees.star,
    "maze": grids.maze,
    "warehouse": grids.warehouse,
}


def generate(family: str, nodes: int, pebbles: int, seed: int = 0) -> Instance:
    """A tree of exactly `nodes` nodes, in O(n). The same arguments give the same instance.

    Starts and targets are drawn uniformly and independently, so they may overlap. The exception
    is `corridor`, the paper's tight example: a path with the pebbles at one end and the targets
    at the other.
    """
    recipe = Recipe(family, nodes, pebbles, seed)
    recipe.check_size()
    random = np.random.default_rng(seed)
    ids, edges = _BUILDERS[family](int(nodes), random)
    if family == "corridor":
        starts, targets = np.arange(pebbles), np.arange(nodes - pebbles, nodes)
    else:
        starts = random.choice(nodes, pebbles, replace=False)
        targets = random.choice(nodes, pebbles, replace=False)
    return from_numbers(ids, edges, starts, targets, name=recipe.name)
