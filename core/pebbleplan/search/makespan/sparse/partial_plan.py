"""A plan being worked on: runs the kernels in short calls, and enlarges their arrays."""

import numpy as np

from pebbleplan.graph.handover import hand_over
from pebbleplan.kernels.arrays import Nodes, Pairs, flags
from pebbleplan.kernels.jit import kernel
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.augment import VISITS_FULL
from pebbleplan.search.makespan.sparse.explore import (
    CAREFUL,
    NO_PATH,
    STATES_FULL,
    PathWeights,
    Scratch,
    forget,
    new_scratch,
)
from pebbleplan.search.makespan.sparse.placing import (
    DONE,
    Placing,
    place_pebbles,
    withdraw_pebbles,
)
from pebbleplan.search.makespan.sparse.tidying import Review, replan_pebbles
from pebbleplan.search.makespan.sparse.visits import (
    NONE,
    VISIT,
    VisitTable,
    add_moves,
    add_pebbles,
    empty_table,
    final_arrivals,
    read_plan,
)
from pebbleplan.search.result import SearchResult
from pebbleplan.search.schedule import remove_waits

_NOBODY = np.empty(0, np.int32)
_NO_PLACING = Placing(_NOBODY, _NOBODY, _NOBODY, 0, CAREFUL)
_NO_REVIEW = Review(_NOBODY, _NOBODY, np.empty((0, 2), np.int32))


class PartialPlan:
    """A table, and the pebbles that are waiting for a place in it."""

    def __init__(self, network: Network, budget: Budget, like: SearchResult) -> None:
        """Begin with no pebbles, and with room for a plan `like` this one."""
        self._network, self._budget, self._scratch = network, budget, new_scratch(network.size)
        self._starts = self._goals = self._spares = _NOBODY
        self._done, self.weights = 0, CAREFUL
        capacity = flags(network.size, network.starts).astype(np.int64)
        for chunk in budget.watch(like.chunks):
            np.add.at(capacity, chunk.moves[:, 1], 1)
        capacity += np.minimum(capacity, 2) + 1  # With room to spare, `of` relocates no block.
        visits = budget.empty(2 * int(capacity.sum()) + 4096, VISIT, self._scratch.states)
        self._table = empty_table(capacity, visits)

    @classmethod
    def of(cls, network: Network, budget: Budget, plan: SearchResult) -> "PartialPlan":
        """Begin from a plan that is legal."""
        partial = cls(network, budget, like=plan)
        for chunk in budget.watch(plan.chunks):
            add_moves(partial._table, chunk.moves, chunk.steps)
        add_pebbles(partial._table, network.starts, network.targets, network.is_target)
        return partial

    def enlist(self, starts: Nodes, goals: Nodes, weights: PathWeights) -> None:
        """Line up pebbles that are not in the table, each with an empty target to head for."""
        self._starts, self._goals, self.weights, self._done = starts, goals, weights, 0
        self._scratch.owner[goals] = np.arange(len(goals))
        everyone, table = self._network.starts, self._table
        absent = table.visits["arrival"][table.blocks["begin"][everyone]] > 0
        self._spares = everyone[absent & ~flags(self._network.size, starts)[everyone]]

    def withdraw_after(self, horizon: int, weights: PathWeights) -> None:
        """Take out and line up the pebbles that arrive later than `horizon`, in that order."""
        goals = self._filled_after(horizon)
        starts = np.empty_like(goals)
        withdraw_pebbles(self._table, goals, starts)
        self.enlist(starts, goals, weights)

    def place(self, horizon: int) -> tuple[int, Bound] | None:
        """Place waiting pebbles. If some cannot be, return how many are left and the proof.

        Another call may go on with a later horizon.
        """
        placing = Placing(self._starts, self._goals, self._spares, horizon, self.weights)
        self._run(placing, _NO_REVIEW)
        waiting = len(self._starts) - self._done
        return (waiting, self._cut(horizon)) if waiting else None

    def replan(self, potential: Nodes) -> None:
        """Offer each pebble that moves a cheaper path. No pebble may be waiting."""
        review = Review(self._filled_after(0), potential, self._path())
        self._done = 0
        self._run(_NO_PLACING, review)

    def schedule(self) -> SearchResult:
        """The plan, without needless waits. No pebble may be waiting."""
        network, plan = self._network, read_plan(self._table, self._makespan())
        if network.has_spare_pebbles:  # The table leaves them out.
            plan = hand_over(network.size, network.starts, plan)
        return remove_waits(network.size, plan)

    def _cut(self, horizon: int) -> Bound:
        """Where a search that found nothing stopped on each trip, and the starts it never saw."""
        visits, starts = self._table.visits, self._network.starts
        states = self._scratch.states[: self._scratch.tally["states"][0]]
        seen = visits.take(states["entry"])
        times = seen["stay_mark"]
        stopped = np.flatnonzero((times == states["last"]) & (times <= seen["departure"]))
        stopped = stopped[np.unique(states["entry"][stopped], return_index=True)[1]]
        first = visits.take(self._table.blocks["begin"][starts])
        unseen = np.where(first["arrival"] == 0, first["stay_mark"] == NONE, first["gap_mark"] > 0)
        forget(self._table, self._scratch)
        nodes = states["node"][stopped]
        return bound_of(horizon + 1, (nodes, times[stopped]), (starts[unseen], 0))

    def _filled_after(self, time: int) -> Nodes:
        """The targets that get their last pebble later than `time`, in that order."""
        arrivals = final_arrivals(self._table, self._network.targets)
        order = np.argsort(arrivals, kind="stable")
        return self._network.targets[order[arrivals[order] > time]]

    def _makespan(self) -> int:
        return int(final_arrivals(self._table, self._network.targets).max(initial=0))

    def _path(self) -> Pairs:
        """Room for `trace_path`, as long as no pebble gets home later than now."""
        return np.empty((self._makespan() + 1, 2), np.int32)

    def _run(self, placing: Placing, review: Review) -> None:
        """Call a kernel for the pebbles not yet done, until it has finished or finds no path."""
        while True:
            table, scratch = self._table, self._scratch
            scratch.tally["work"] = 0
            self._done, outcome = _advance(
                self._network, table, scratch, placing, review, self._done
            )
            self._budget.check_in(int(scratch.tally["work"][0]))
            if outcome in (DONE, NO_PATH):
                return
            if outcome == VISITS_FULL:
                visits = self._budget.doubled(table.visits, scratch.states, scratch.heap)
                self._table = table._replace(visits=visits)
            elif outcome == STATES_FULL:
                states = self._budget.doubled(scratch.states, table.visits, scratch.heap)
                heap = self._budget.doubled(scratch.heap, table.visits, states)
                self._scratch = scratch._replace(states=states, heap=heap)


@kernel
def _advance(
    network: Network,
    table: VisitTable,
    scratch: Scratch,
    placing: Placing,
    review: Review,
    done: int,
) -> tuple[int, int]:
    """Do the one that is not empty. They share a kernel, so that their search compiles once."""
    if len(review.targets):
        return replan_pebbles(network, table, scratch, review, done)
    return place_pebbles(network, table, scratch, placing, done)
