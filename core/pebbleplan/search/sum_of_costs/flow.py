"""A minimum-cost flow through time that is mended, not found anew, when its costs change."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pebbleplan.checker.prices import Prices
from pebbleplan.graph.adjacency import successors
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model.problem import Problem
from pebbleplan.search.budget import WORK_PER_CALL, Budget, OutOfSpaceError
from pebbleplan.search.sum_of_costs import tolls
from pebbleplan.search.sum_of_costs.augment import NEEDS_ROOM, SOLVED, TOO_DEAR, augment_all
from pebbleplan.search.sum_of_costs.expansion import (
    ARC,
    NEVER,
    NONE,
    STATE,
    STEP,
    TALLY,
    TARGET,
    Expansion,
    index_states,
)

SCANS_PER_CALL = WORK_PER_CALL // 16
_BYTES_PER_COPY = 1 << 24
_BUFFERS = ("tally", "targets", "states", "loose", "queue", "slots", "arcs", "heap")
_CALL_WORK = 200
"""What a trip through Python costs, in scanned states."""


class RelaxedFlow:
    """Pebbles vanish as they finish, so its cost bounds that of the plans within its times."""

    def __init__(
        self,
        problem: Problem,
        potential: Nodes,
        budget: Budget,
        scans_per_call: int = SCANS_PER_CALL,
    ) -> None:
        self.problem, self._budget, self._scans_per_call = problem, budget, scans_per_call
        self.is_out_of_space = False
        self.work = 0
        self._kept: list[NDArray[Any]] = []
        self.graph = _empty_graph(problem, potential, budget)
        self._least_rise = _add_pebbles(self.graph, problem)

    @property
    def targets(self) -> NDArray[Any]:
        return self.graph.targets

    @property
    def value(self) -> int:
        """The dual objective. Once the flow is solved, it is the flow's cost with its tolls."""
        return STEP * self._least_rise + int(self.graph.tally["bound"][0])

    @property
    def lower_bound(self) -> int:
        return -(-self.value // self._scale)

    @property
    def sum_of_costs(self) -> int:
        """That of the solved flow, without tolls."""
        times = self.graph.states["time"][self.graph.states["previous"][: len(self.targets)]]
        return int(times[times != NEVER].sum())

    def ceiling(self, sum_of_costs: int) -> int:
        """The most that a plan of this cost can be charged."""
        return self._scale * sum_of_costs

    def solve(self, ceiling: int) -> bool:
        """Make the flow whole and cheapest, unless its `value` would be above the ceiling."""
        ceiling = min(ceiling - STEP * self._least_rise, 2**61)
        self.graph.tally["root"] = NONE
        while True:
            outcome = augment_all(self.graph, ceiling, self._scans_per_call)
            work = int(self.graph.tally["work"][0]) + _CALL_WORK + len(self.targets) // 16
            self.graph.tally["work"] = 0
            self._charge(work)
            if outcome in (SOLVED, TOO_DEAR):
                return outcome == SOLVED
            if outcome == NEEDS_ROOM:
                self._grow()

    def survey(self) -> bool:
        """Set the targets' `overrun` and `split`; return whether the solved flow is a plan."""
        tolls.survey(self.graph)
        return not self.targets["overrun"].any()

    def restrict(self, target: int, earliest: int, latest: int) -> None:
        """Let a pebble finish on this target at these times only, and none pass from the latest."""
        self.targets["earliest"][target], self.targets["latest"][target] = earliest, latest
        tolls.reprice(self.graph, target, target + 1)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Work on a copy. Prices that have risen for a branch would slow every later search."""
        kept = self.graph
        self._kept = [getattr(kept, field) for field in _BUFFERS]
        try:
            copies: dict[str, Any] = {}
            for field in _BUFFERS:
                copies[field] = self._copy(field, 1, *copies.values())
            self.graph = kept._replace(**copies)
            self._charge(len(kept.states) // 8)
            yield
        finally:
            self.graph, self._kept = kept, []

    def adjust_tolls(self, stride: float) -> None:
        """Change each target's tolls by about so many steps. Needs a solved flow."""
        tolls.adjust_tolls(self.graph, round(stride * STEP))

    def break_ties(self, upper: int, horizon: int) -> None:
        """Of flows that cost the same, prefer the one with the least squares of finishing times.

        A pebble that passes a finished one could as well stay, and send that one on early. This
        brings their finishing times together, so the squares remove every pass that is needless.
        They add less than half a step to a plan that costs `upper` or less.
        """
        self.graph.tally["tie_break"] = min(horizon, STEP // (2 * upper))
        tolls.reprice(self.graph, 0, len(self.targets))

    def prices(self) -> Prices:
        """The certificate of `lower_bound`, if no target is restricted."""
        graph = self.graph
        states = graph.states[graph.first_start : graph.tally["states"][0]]
        priced = np.flatnonzero(states["price"] | states["toll"])
        return Prices(
            self.lower_bound,
            graph.potential[:-1],
            STEP,
            self._scale - STEP,
            graph.states["price"][: len(self.targets)].copy(),
            *(states[field][priced] for field in ("node", "time", "price", "toll")),
        )

    @property
    def _scale(self) -> int:
        """No plan is charged more than this for each unit of its sum of costs."""
        return STEP + int(self.graph.tally["tie_break"][0])

    def _charge(self, work: int) -> None:
        self.work += work
        self._budget.check_in(work)

    def _grow(self) -> None:
        """Double each buffer that may lack room for the arcs or the exits of one more state."""
        graph, tally = self.graph, self.graph.tally[0]
        larger: dict[str, Any] = {}
        for fields in (["heap"], ["arcs"], ["states", "loose", "queue", "slots"]):
            if tally[fields[0]] + len(graph.exits) > len(getattr(graph, fields[0])):
                for field in fields:
                    larger[field] = self._copy(field, 2, *larger.values())
        graph = graph._replace(**larger)
        if "slots" in larger:
            graph.slots.fill(NONE)
            begin, end = graph.first_start, int(tally["states"])
            for first in self._budget.watch(range(begin, end, WORK_PER_CALL)):
                index_states(graph.states, graph.slots, first, min(first + WORK_PER_CALL, end))
        self.graph = graph

    def _copy(self, field: str, factor: int, *beside: NDArray[Any]) -> NDArray[Any]:
        """A buffer, `factor` times as long, which must fit along with every one that is held.

        Only the part in use is written, so the rest takes no memory yet.
        """
        old, tally = getattr(self.graph, field), self.graph.tally[0]
        held = (getattr(self.graph, field) for field in _BUFFERS)
        others = {id(array): array for array in (*held, *self._kept, *beside)}
        try:
            new = self._budget.empty(factor * len(old), old.dtype, *others.values())
        except OutOfSpaceError:
            self.is_out_of_space = True
            raise
        count = "tail" if field == "queue" else field
        source = (old[: tally[count]] if count in tally.dtype.names else old).view(np.uint8)
        copy = new.view(np.uint8)[: len(source)]
        for first in self._budget.watch(range(0, len(source), _BYTES_PER_COPY)):
            copy[first : first + _BYTES_PER_COPY] = source[first : first + _BYTES_PER_COPY]
        return new


def _empty_graph(problem: Problem, potential: Nodes, budget: Budget) -> Expansion:
    pebbles, sinks = len(problem.starts), len(problem.targets)
    first, neighbour = successors(problem)
    first_start = sinks + abs(pebbles - sinks)
    most_exits = int(np.diff(first).max()) + 3 + (first_start if pebbles != sinks else 0)
    entries = 1 << (first_start + pebbles + min(32 * pebbles, 1 << 16)).bit_length()
    arcs = budget.empty(4 * entries, ARC)
    states = budget.empty(entries, STATE, arcs, arcs)  # The other buffers are smaller than `arcs`.
    states[: first_start + pebbles] = 0
    target_of = np.full(problem.size + 1, NONE, np.int32)
    target_of[problem.targets] = np.arange(sinks)
    return Expansion(
        first=np.append(first, first[-1]),
        neighbour=neighbour,
        potential=np.append(potential, 0).astype(np.int32),
        target_of=target_of,
        first_start=first_start,
        has_spare_pebbles=pebbles > sinks,
        tally=np.zeros(1, TALLY),
        targets=np.zeros(sinks, TARGET),
        exits=np.empty((most_exits, 2), np.int64),
        states=states,
        loose=np.empty(entries, np.int32),
        queue=np.empty(entries, np.int32),
        slots=np.full(2 * entries, NONE, np.int32),
        arcs=arcs,
        heap=np.empty(entries, np.int64),
    )


def _add_pebbles(graph: Expansion, problem: Problem) -> int:
    """Begin with the dual of the fewest moves, and return its objective.

    It uses the starts of the highest potential and the targets of the lowest, and the rest go to
    placeholders. The lowest start is served first, as its pebble is the last to come anywhere.
    """
    states, sinks, begin = graph.states, len(problem.targets), graph.first_start
    used, end = min(len(problem.starts), sinks), begin + len(problem.starts)
    level = graph.potential.astype(np.int64)
    starts = problem.starts[np.argsort(-level[problem.starts], kind="stable")]
    by_level = np.argsort(level[problem.targets], kind="stable")
    placeholders = np.arange(sinks, begin)

    states["node"][:end] = np.r_[problem.targets, np.full(begin - sinks, problem.size), starts]
    states["time"][:begin] = NEVER
    for field in ("previous", "next", "target", "earlier"):
        states[field][:end] = NONE
    states["target"][begin:end] = places = graph.target_of[starts]
    graph.targets["newest"], graph.targets["latest"], graph.targets["is_stale"] = NONE, NEVER, True
    graph.targets["newest"][places[places != NONE]] = begin + np.flatnonzero(places != NONE)
    graph.loose[:used] = np.arange(begin, begin + used)
    graph.tally["states"], graph.tally["loose"] = end, used

    if graph.has_spare_pebbles:
        takers, taken, margin = np.arange(begin + used, end), placeholders, level[starts[used - 1]]
        states["price"][taken] = -STEP * margin
        states["exit_cost"][takers] = STEP * (level[starts[used:]] - margin)
    else:
        takers, taken = placeholders, by_level[used:]
        margin = level[problem.targets[by_level[used - 1]]]
        states["price"][taken] = STEP * (level[problem.targets[taken]] - margin)
        states["exit_cost"][takers] = -STEP * margin
    states["next"][takers], states["previous"][taken] = taken, takers
    return int(level[problem.targets[by_level[:used]]].sum() - level[starts[:used]].sum())
