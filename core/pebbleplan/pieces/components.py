"""A search's piece: some of the instance's components, as a problem of their own."""

import numpy as np

from pebbleplan.graph.components import components
from pebbleplan.kernels.arrays import Flags
from pebbleplan.model.ids import Ids
from pebbleplan.model.layout import Layout
from pebbleplan.model.problem import Problem
from pebbleplan.pieces.splitting import Piece


def covered_nodes(problem: Problem, piece: Piece) -> Flags:
    """Whether each node lies in one of the piece's components."""
    if (piece.first, piece.last) == (0, None):
        return np.ones(problem.size, np.bool_)
    label = components(problem)
    return (piece.first <= label) & (label < (problem.size if piece.last is None else piece.last))


def restricted(problem: Problem, is_kept: Flags) -> Problem:
    """The problem on whole components. Its nodes keep their order, their ids and their lengths."""
    layout, place = problem.layout, np.cumsum(is_kept, dtype=np.int32) - 1
    own = Layout(
        Ids(layout.ids.values[is_kept]),
        place[layout.edges[is_kept[layout.edges[:, 0]]]],
        place[layout.one_way[is_kept[layout.one_way[:, 0]]]],
        None if layout.coordinates is None else layout.coordinates[is_kept],
        None if layout.lengths is None else layout.lengths[is_kept[layout.all_edges[:, 0]]],
    )
    starts, targets = (place[nodes[is_kept[nodes]]] for nodes in (problem.starts, problem.targets))
    return Problem(own, starts, targets, int(place[problem.root]) if is_kept[problem.root] else 0)
