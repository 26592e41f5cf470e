"""SciPy's sparse matrices, read through their methods so that SciPy need not be installed."""

from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.kernels.arrays import Counts, Floats, Pairs
from pebbleplan.model.building.edges import has_opposite
from pebbleplan.model.limits import MAX_NODES
from pebbleplan.model.messages import notice, reading


def is_sparse(graph: Any) -> bool:
    return hasattr(graph, "tocoo")


def sparse_lists(matrix: Any, *others: Any) -> tuple[Pairs, Pairs, Counts, Floats]:
    """The edges, lanes, nodes and lengths. As in SciPy's csgraph, entry (i, j) leads i to j."""
    if any(other is not None for other in others):
        raise InputError(
            "A sparse matrix is the whole graph. Leave out one_way, nodes and lengths."
        )
    if matrix.shape != matrix.shape[:1] * 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"The sparse matrix holds {matrix.dtype} in the shape {matrix.shape}. "
            "Give a square matrix of real numbers, with a row and a column for each node."
        )
    MAX_NODES.enforce(matrix.shape[0], "The matrix has {} rows")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    ends = np.column_stack([entries.row, entries.col]).astype(np.int32)
    lengths = entries.data.astype(np.float64)
    is_lane = ~has_opposite(ends, lengths)
    is_edge = ~is_lane & (ends[:, 0] <= ends[:, 1])
    if is_lane.any() and np.ptp(np.sign(ends[is_lane, 0] - ends[is_lane, 1])) == is_edge.sum() == 0:
        with reading("sparse matrix"):
            notice("it is triangular, so every edge is one-way. For two-way edges, give M + M.T.")
    in_order = np.concatenate([lengths[is_edge], lengths[is_lane]])
    return ends[is_edge], ends[is_lane], np.arange(matrix.shape[0]), in_order
