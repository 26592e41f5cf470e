"""Where to draw each node. In a grid y points down, and in any other drawing up."""

import math
from dataclasses import replace

import numpy as np

from pebbleplan.graph.adjacency import pack
from pebbleplan.kernels.arrays import Floats
from pebbleplan.model.instance import Instance, with_problem
from pebbleplan.model.problem import Problem
from pebbleplan.plots import stress
from pebbleplan.plots.tidy import draw_forest
from pebbleplan.tree.rooting import root_forest


def with_positions(instance: Instance) -> Instance:
    """A copy in which every node has a position. The same instance gets the same ones.

    Given positions are kept, and any nodes without one are lined up beneath the others. With none
    given, grid cells sit at their column and row, and other graphs get a tidy layout.
    """
    problem, given, cells = instance.problem, instance.coordinates, instance.problem.ids.cells
    if given is not None and not np.isnan(given).all():
        coordinates = _line_up_the_rest(given)
    elif cells is not None:
        coordinates = cells.astype(np.float64)
    else:
        coordinates = _arrange(problem).round(3) + 0.0  # No −0.0.
    layout = replace(problem.layout, coordinates=coordinates)
    return with_problem(instance, replace(problem, layout=layout))


def _arrange(problem: Problem) -> Floats:
    if problem.size == 0:
        return np.empty((0, 2))
    neighbours = pack(problem.size, problem.all_edges, problem.one_way[:0])
    if problem.size <= stress.MOST_NODES and root_forest(problem) is None:
        return stress.relax(neighbours)
    return draw_forest(neighbours, problem.root)


def _line_up_the_rest(given: Floats) -> Floats:
    missing = np.isnan(given[:, 0])
    if not missing.any():
        return given
    corner, far_corner = np.nanmin(given, axis=0), np.nanmax(given, axis=0)
    columns = math.isqrt(len(given)) + 1
    spacing = ((far_corner - corner).max() or 1) / columns
    row, column = np.divmod(np.arange(missing.sum()), columns)
    complete = given.copy()
    complete[missing] = corner + spacing * np.column_stack([column, -1 - row])
    return complete
