"""The paper's `balance_subtrees`: the fewest moves, one at a time.

One kernel does Algorithm 1 (`balance_subtrees`), Algorithm 2 (`inject_pebble`), Algorithm 3
(`extract_pebble`) and Algorithm 4 (`move_pebble`). The paper's times have a factor log n for the
width of a number, which is a machine word here.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Flags, IdArray, Nodes, Pairs
from pebbleplan.kernels.jit import in_place
from pebbleplan.model.plan import CHUNK_MOVES, Chunk
from pebbleplan.tree.forest import Forest


class _State(NamedTuple):
    parent: Nodes
    owed: Nodes
    """|d(v)|, as it stands."""
    pebble: Flags
    first: Pairs
    """Of u's children that still owe, those with d < 0 are listed from first[u, 0], and those with
    d > 0 from first[u, 1]. Picking a child is then one look-up (Lemma 20). A last entry takes the
    nodes without demand."""
    sibling: Nodes


def balance_subtrees(forest: Forest, label: IdArray) -> IdArray:
    """A legal plan (Theorem 13) of Σ|d| moves, the fewest (Theorem 14), as pairs of labels.

    Every pebble takes a shortest path (Theorem 16), so that is at most k(n−1) moves (Corollary 15).
    O(n + moves), as in Theorem 23. Where the paper lets us pick a child, we pick the first.
    """
    moves = np.empty((forest.moves, 2), label.dtype)
    _balance(0, len(moves), _prepare(forest), label, moves)
    return moves


def sequential_chunks(forest: Forest, first_step: int = 0) -> Iterator[Chunk]:
    """The same moves between the problem's nodes, in O(n) memory."""
    state = _prepare(forest)
    u, step, end = 0, first_step, first_step + forest.moves
    while step < end:
        # The last inject or extract of a chunk may run on for as long as the tree is deep.
        moves = np.empty((min(end - step, CHUNK_MOVES + len(forest.node)), 2), np.int32)
        u, count = _balance(u, CHUNK_MOVES, state, forest.node, moves)
        yield from Chunk(moves[:count], np.arange(step, step + count)).slices(2 * CHUNK_MOVES)
        step += count


def _prepare(forest: Forest) -> _State:
    first = np.full((len(forest.node) + 1, 2), -1, np.int32)
    sibling = np.empty(len(forest.node), np.int32)
    _link_children(forest.parent, forest.demand, first, sibling)
    return _State(forest.parent, np.abs(forest.demand), forest.pebble.copy(), first, sibling)


@in_place
def _link_children(parent: Nodes, demand: Nodes, first: Pairs, sibling: Nodes) -> None:
    for v in range(len(parent) - 1, -1, -1):
        u = np.uint32(len(parent) if demand[v] == 0 else parent[v])
        inward = np.uint32(demand[v] > 0)
        sibling[v] = first[u, inward]
        first[u, inward] = v


@in_place
def _balance(
    begin: int, enough: int, state: _State, label: IdArray, moves: IdArray
) -> tuple[int, int]:
    """Balance nodes in preorder until there are `enough` moves; return the node and the count.

    Indices are unsigned, to spare each access a test for a negative one.

    `moves` needs `enough` + n entries, or one for each move that is left: an inject or an extract
    begins below `enough`, and crosses fewer than n edges however full the tree is.
    """
    parent, owed, pebble, first, sibling = state
    count = 0
    # Algorithm 1 recurses into each child once u is done, which is to visit the nodes in preorder.
    # So d(u) = 0 on arrival (Lemma 11), and in u's whole subtree afterwards (Lemma 12).
    for u in range(begin, len(parent)):
        # If any child owes, then one can take u's pebble (Lemma 9) or, if u is empty, give it one
        # (Lemma 10). So only that kind is looked for. Each round makes a move (Lemma 22).
        while first[u, np.uint32(pebble[u])] >= 0:
            if count >= enough:
                return u, count
            # inject_pebble (Algorithm 2) and extract_pebble (Algorithm 3) mirror each other. Both
            # recurse down to the first node that differs from u; a child to pick exists (Lemma 6).
            inject = np.uint32(pebble[u])
            v = np.uint32(first[u, inject])
            while pebble[v] == inject:
                v = np.uint32(first[v, inject])
            # Each call then makes one move as it returns (Lemma 19, Corollary 21), which is legal
            # (Lemma 7). The nodes between lose a pebble and gain one, so of all the changes that
            # those moves make (Lemma 5), only the two at the ends remain (Lemma 8).
            pebble[v], pebble[u] = pebble[u], pebble[v]
            while v != u:
                # move_pebble (Algorithm 4), in constant time (Lemma 18). It takes d(v) one nearer
                # to 0 whichever way it goes (Lemma 3, Lemma 4), so |d(v)| is all that is kept.
                above = np.uint32(parent[v])
                moves[np.uint64(count), inject] = label[v]
                moves[np.uint64(count), np.uint32(1 - inject)] = label[above]
                count += 1
                owed[v] -= 1
                first[above, inject] = sibling[v] if owed[v] == 0 else np.int32(v)
                v = above
    return len(parent), count
