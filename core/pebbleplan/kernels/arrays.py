"""The arrays that kernels exchange. All are C-contiguous and writable."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.jit import AHEAD, in_place, prefetch

Nodes: TypeAlias = NDArray[np.int32]
"""Node numbers, or other values bounded by the number of nodes."""

Pairs: TypeAlias = NDArray[np.int32]
"""An (m, 2) array of node numbers: edges or moves."""

Counts: TypeAlias = NDArray[np.int64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]

IdArray: TypeAlias = NDArray[Any]
"""The user's ids: int64 when all are such integers, and otherwise Python objects."""


def for_kernel(array: NDArray[Any], kind: type[np.generic]) -> NDArray[Any]:
    """`array` with the type and layout that kernels are compiled for. Copies only if it must."""
    array = np.ascontiguousarray(array, kind)
    return array if array.flags.writeable and array.flags.aligned else array.copy()


def flags(size: int, nodes: Nodes) -> Flags:
    """An array that is true at `nodes` alone."""
    marked = np.zeros(size, np.bool_)
    _mark(marked, for_kernel(nodes, np.int32))
    return marked


def gather(values: IdArray, nodes: Nodes) -> IdArray:
    """`values[nodes]`. For integers, without the 64-bit copy of `nodes` that NumPy would make."""
    if values.dtype != np.int64:
        return values[nodes]
    gathered = np.empty(len(nodes), np.int64)
    _gather(for_kernel(values, np.int64), for_kernel(nodes, np.int32), gathered)
    return gathered


@in_place
def _gather(values: Counts, nodes: Nodes, gathered: Counts) -> None:
    """`gathered` is as long as `nodes`, each of which is an index of `values`."""
    for i in range(len(nodes)):
        prefetch(values, nodes[min(i + AHEAD, len(nodes) - 1)])
        gathered[i] = values[nodes[i]]


@in_place
def _mark(marked: Flags, nodes: Nodes) -> None:
    """With its prefetch, several times faster than NumPy on arrays that exceed the cache.

    Each of `nodes` is an index of `marked`.
    """
    for i in range(len(nodes)):
        prefetch(marked, nodes[min(i + AHEAD, len(nodes) - 1)])
        marked[nodes[i]] = True
