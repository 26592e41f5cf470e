"""The paper's `balance_subtrees`: the fewest moves, one at a time."""

from collections.abc import Iterator

import numpy as np

from pebbleplan.kernels.arrays import Flags, IdArray, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import CHUNK_MOVES, Chunk
from pebbleplan.tree.forest import Forest


def balance_subtrees(forest: Forest, label: IdArray) -> IdArray:
    """All Σ|d| moves, which no plan can undercut, as pairs of labels. O(n + moves).

    Where the paper lets us pick a child, we pick the first.
    """
    moves = np.empty((forest.moves, 2), label.dtype)
    _balance(0, len(moves), *_prepare(forest), label, moves)
    return moves


def sequential_chunks(forest: Forest, first_step: int = 0) -> Iterator[Chunk]:
    """The same moves between the problem's nodes, in O(n) memory."""
    state = _prepare(forest)
    u, step, end = 0, first_step, first_step + forest.moves
    while step < end:
        # The last inject or extract of a chunk may run on for as long as the tree is deep.
        moves = np.empty((min(end - step, CHUNK_MOVES + len(forest.node)), 2), np.int32)
        u, count = _balance(u, CHUNK_MOVES, *state, forest.node, moves)
        yield from Chunk(moves[:count], np.arange(step, step + count)).slices(2 * CHUNK_MOVES)
        step += count


def _prepare(forest: Forest) -> tuple[Nodes, Nodes, Flags, Pairs, Nodes]:
    first = np.full((len(forest.node) + 1, 2), -1, np.int32)
    sibling = np.empty(len(forest.node), np.int32)
    _link_children(forest.parent, forest.demand, first, sibling)
    return forest.parent, np.abs(forest.demand), forest.pebble.copy(), first, sibling


@kernel
def _link_children(parent: Nodes, demand: Nodes, first: Pairs, sibling: Nodes) -> None:
    """List u's children with d < 0 from first[u, 0], and those with d > 0 from first[u, 1]."""
    for v in range(len(parent) - 1, -1, -1):
        u = np.uint32(len(parent) if demand[v] == 0 else parent[v])
        inward = np.uint32(demand[v] > 0)
        sibling[v] = first[u, inward]
        first[u, inward] = v


@kernel
def _balance(
    begin: int,
    enough: int,
    parent: Nodes,
    owed: Nodes,
    pebble: Flags,
    first: Pairs,
    sibling: Nodes,
    label: IdArray,
    moves: IdArray,
) -> tuple[int, int]:
    """Balance nodes in preorder until there are `enough` moves; return the node and the count.

    owed[v] is |d(v)|, and the lists hold just the children that still owe. Indices are unsigned
    to spare each access a test for a negative one.
    """
    count = 0
    for u in range(begin, len(parent)):
        # d(u) = 0, so if a child owes, then u can inject its pebble or extract one.
        while first[u, np.uint32(pebble[u])] >= 0:
            if count >= enough:
                return u, count
            # Both recurse down to the first node that differs from u, and move on the way back.
            inject = np.uint32(pebble[u])
            v = np.uint32(first[u, inject])
            while pebble[v] == inject:
                v = np.uint32(first[v, inject])
            pebble[v], pebble[u] = pebble[u], pebble[v]
            while v != u:
                above = np.uint32(parent[v])
                moves[np.uint64(count), inject] = label[v]
                moves[np.uint64(count), np.uint32(1 - inject)] = label[above]
                count += 1
                owed[v] -= 1
                first[above, inject] = sibling[v] if owed[v] == 0 else np.int32(v)
                v = above
    return len(parent), count
