"""A plan as a flow through time: runs the kernels of push-relabel in short calls."""

from collections.abc import Iterable

import numpy as np

from pebbleplan.graph.handover import hand_over
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.crowd.copies import STUCK, Copies, expand, in_parts, read_moves
from pebbleplan.search.makespan.crowd.push_relabel import (
    CUT_OFF,
    Labels,
    find_cut,
    new_labels,
    push_pebbles,
    relabel,
)
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.result import SearchResult
from pebbleplan.search.schedule import remove_waits

_BYTES_PER_COPY = 25
"""In `Copies` and `Labels`."""


class Walks:
    """Each pebble's walk, complete or not. With spare pebbles, time runs backwards in here."""

    def __init__(self, network: Network, plan: SearchResult, budget: Budget) -> None:
        self._is_reversed, self._budget = network.has_spare_pebbles, budget
        self._network = network.reversed() if self._is_reversed else network
        self._moves: Iterable[Chunk] = self._turned(plan.chunks)

    def place(self, horizon: int) -> tuple[int, Bound] | None:
        """Complete the walks. If some cannot be, return how many are left and the proof.

        Another call may go on with a later horizon.
        """
        network, budget = self._network, self._budget
        size = int(network.useful_times(horizon).sum())
        budget.require(_BYTES_PER_COPY * size)
        copies, stuck = expand(network, horizon, self._moves, budget)
        labels = new_labels(size)
        count, pushed = len(stuck), 0
        while count:
            self._relabel(copies, labels)
            pushed = 0
            while count and pushed < size:  # Exact labels are worth more than more pushes.
                allowed = min(size - pushed, 2 * WORK_PER_CALL)
                count, work = push_pebbles(network, copies, labels.label, stuck, count, allowed)
                pushed += work
                budget.check_in()
        self._moves = read_moves(copies, network.starts, budget)

        ends = copies.windows[network.targets]
        ends = ends["offset"][ends["first"] <= horizon] + horizon
        left = len(network.starts) - np.count_nonzero(copies.after[ends] >= 0)
        if not left:
            return None
        if pushed:
            self._relabel(copies, labels)
        pairs = np.column_stack([network.starts, np.zeros_like(network.starts)])
        for part in budget.watch(in_parts(pairs, horizon)):
            find_cut(copies, labels.label, part)
        nodes, times = pairs[pairs[:, 0] != STUCK].T
        bound = bound_of(horizon + 1, (nodes, times))
        return int(left), bound.reversed() if self._is_reversed else bound

    def schedule(self) -> SearchResult:
        """The plan, once all walks are complete."""
        network, plan = self._network, Chunk.join(self._turned(self._moves))
        if self._is_reversed:  # The walks took no notice of the spare pebbles.
            plan = hand_over(network.size, network.targets, plan)
        return remove_waits(network.size, plan)

    def _turned(self, chunks: Iterable[Chunk]) -> Iterable[Chunk]:
        """A plan in the other direction of time, if that is the one in use."""
        if not self._is_reversed:
            return chunks
        moves, steps = Chunk.join(chunks)
        plan = Chunk(moves[::-1, ::-1].copy(), steps.max(initial=0) - steps[::-1])
        return remove_waits(self._network.size, plan).chunks

    def _relabel(self, copies: Copies, labels: Labels) -> None:
        for array, value in [(labels.label, CUT_OFF), (labels.can_leave, 0), (labels.tally, 0)]:
            for part in self._budget.watch(in_parts(array)):
                part.fill(value)
        while not relabel(self._network, copies, labels):
            self._budget.check_in()
