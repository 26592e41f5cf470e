"""The primal-dual method: rounds of a search and an augmentation, with capacity scaling."""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pebbleplan.graph.augment import Augmentation
from pebbleplan.graph.dijkstra import ShortestPaths
from pebbleplan.graph.residual import BACKWARD, ResidualGraph
from pebbleplan.graph.spares import choose_spares
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.jit import kernel

_PATIENCE = 24
"""If more rounds than this seem to lie ahead, it pays to start again with scaling."""
_CORRIDOR_DEGREE = 2.5
_SCALE = 20
"""How much finer each phase of the scaling is than the last."""
_FEWEST_UNITS = 4
"""The coarsest phase has a stream of at least this many units."""
_SCATTERED_STREAM = 3
"""Random placements of k pebbles leave a stream of under this many times √k, and crowds more."""
_SCATTERED_UNIT = 4
_SURE_WORK = 20_000_000
"""No deadline applies until the rounds have covered this many arcs, a fraction of a second's work.
So a small flow is the cheapest even if loading or compiling the kernels has used up the time."""


class PrimalDual:
    """Sends a graph's supply along a cheapest flow. Excess is left if no flow can carry it all."""

    def __init__(self, graph: ResidualGraph) -> None:
        self._graph, self._paths, self._way = graph, ShortestPaths(graph), BACKWARD
        self._augmentation = Augmentation(graph)

    def solve(self, deadline: float = math.inf) -> bool:
        """Say whether it was done by `deadline`, on the monotonic clock. If not, `solve_anyhow`."""
        sure_rounds = _SURE_WORK // max(self._graph.flow.size, 1)
        later_rounds = islice(self._all_rounds(), sure_rounds, None)
        return all(time.monotonic() < deadline for _ in later_rounds)

    def solve_anyhow(self) -> None:
        """Send what is left whatever it costs, which takes few rounds. The potentials are lost.

        Choosing among spares is slow, so the choice is reopened only if it leaves no way.
        """
        graph = self._graph
        hub_lanes = choose_spares(graph)
        graph.excess[:] = graph.supply - graph.flow.reshape(len(graph.rows), -1).sum(axis=1)
        for shut in (hub_lanes, hub_lanes[:0]):
            if graph.excess.any():
                graph.forget_costs()
                graph.shut(shut)
                for _ in self._rounds():
                    pass

    def _all_rounds(self) -> Iterator[int]:
        """Scale at once if pebbles are scattered over a floor. Otherwise, first try them whole."""
        graph, history = self._graph, []
        total = np.cumsum(graph.supply, dtype=np.int32)
        stream = int(np.abs(total).max())
        is_scattered = stream < _SCATTERED_STREAM * math.sqrt(_sum_positive(graph.supply))
        if is_scattered and graph.is_floor:
            yield from self._phases(total, _units(stream, _SCATTERED_UNIT))
            return
        graph.excess += graph.supply
        patience = self._patience()
        for left in self._rounds():
            yield left
            history.append(left)
            if _is_too_slow(history, patience):
                break
        else:
            return
        graph.clear()
        yield from self._phases(total, _units(stream, _SCALE))

    def _phases(self, total: Nodes, units: list[int]) -> Iterator[int]:
        """Send the supply in parts: the broad picture in large units, and then finer corrections.

        Single pebbles leave a maze of thin flows, which a stream may be able to take back only one
        in a round. After large units, a correction is local, and fits through any flow that is
        there. Rounding the supply's running `total` gathers a unit from rows close in number, and
        so in the graph.
        """
        given = np.zeros_like(total)
        for unit in units:
            rounded = (total + unit // 2) // unit * unit
            part, given = rounded - given, rounded
            self._graph.excess += part
            self._graph.excess[1:] -= part[:-1]
            yield from self._rounds()

    def _patience(self) -> float:
        """Scaling needs far fewer rounds among corridors than on open floors, so it pays sooner."""
        if self._graph.mean_degree <= _CORRIDOR_DEGREE:
            return _PATIENCE / 3
        return _PATIENCE * max(1, math.sqrt(len(self._graph.rows)) / 200)

    def _rounds(self) -> Iterator[int]:
        """Yield the excess that is left before each round, until none of it can reach a deficit.

        Rounds run backward and forward in turns, because a crowd shields its rear from a search
        that starts on its own side.
        """
        graph, paths = self._graph, self._paths
        left = _sum_positive(graph.excess)
        while left:
            yield left
            paths.run(self._way)
            self._augmentation.run(paths, self._way)
            paths.finish()
            if not paths.found:
                return
            self._way = 1 - self._way
            left = _sum_positive(graph.excess)


def _is_too_slow(history: list[int], patience: float) -> bool:
    """Whether, at the pace of the later half of the rounds, more than `patience` lie ahead."""
    left, recent = history[-1], len(history) // 2
    return recent > 1 and left * recent > patience * (history[-1 - recent] - left)


def _units(stream: int, finest: int) -> list[int]:
    """Those of the phases, down to `finest` and then 1. `stream` is the largest running total."""
    units, unit = [1], finest
    while unit * _FEWEST_UNITS <= stream:
        units.insert(0, unit)
        unit *= _SCALE
    return units


@kernel
def _sum_positive(values: Nodes) -> int:
    total = 0
    for i in range(len(values)):
        total += int(max(values[i], 0))
    return total
