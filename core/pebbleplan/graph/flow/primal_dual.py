"""The primal-dual method: rounds of a search and an augmentation, with capacity scaling."""

import math
from collections.abc import Iterator

import numpy as np

from pebbleplan.graph.flow.augment import PushRelabel, augment, new_push_relabel
from pebbleplan.graph.flow.dijkstra import Search, find_paths, new_search
from pebbleplan.graph.flow.residual import BACKWARD, Residual, ResidualGraph
from pebbleplan.graph.flow.spares import choose_spares
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.jit import in_place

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


class PrimalDual:
    """Sends a graph's supply along a cheapest flow. Excess is left if no flow can carry it all."""

    def __init__(self, graph: ResidualGraph) -> None:
        self._graph, self._way = graph, BACKWARD
        self._search, self._push_relabel = new_search(graph), new_push_relabel(graph)

    def solve(self) -> Iterator[int]:
        """Yield after each round. A caller that stops early must then `solve_anyhow`.

        Pebbles that are scattered over a floor are scaled at once. Others are first tried whole.
        """
        graph, history = self._graph, []
        stream = int(np.abs(graph.supply.cumsum(dtype=np.int32)).max())
        pebbles = np.maximum(graph.supply, 0).sum()
        if graph.is_floor and stream < _SCATTERED_STREAM * math.sqrt(pebbles):
            yield from self.solve_in_phases(_units(stream, _SCATTERED_UNIT))
            return
        graph.excess += graph.supply
        patience = self._patience()
        for left in self._rounds():
            yield left
            history.append(left)
            if _is_too_slow(history, patience):
                graph.clear()
                yield from self.solve_in_phases(_units(stream, _SCALE))
                return

    def solve_in_phases(self, units: list[int]) -> Iterator[int]:
        """Send the supply in parts: the broad picture in large units, and then finer corrections.

        Single pebbles leave a maze of thin flows, which a stream may be able to take back only one
        in a round. After large units, a correction is local, and fits through any flow that is
        there. Rounding the supply's running total gathers a unit from vertices close in number, and
        so in the graph. The last unit must be 1.
        """
        total, given = self._graph.supply.cumsum(dtype=np.int32), 0
        for unit in units:
            rounded = (total + unit // 2) // unit * unit
            part, given = rounded - given, rounded
            self._graph.excess += part
            self._graph.excess[1:] -= part[:-1]
            yield from self._rounds()

    def solve_anyhow(self) -> Iterator[int]:
        """Send what is left whatever it costs, which takes few rounds. The potentials are lost.

        Choosing among spares is slow, so the choice is reopened only if it leaves no way.
        """
        graph = self._graph
        lanes = choose_spares(graph)
        graph.excess[:] = graph.supply - graph.flow.reshape(-1, graph.slots).sum(axis=1)
        graph.forget_costs()
        for prepare in (graph.shut, graph.reopen):
            prepare(lanes)
            yield from self._rounds()

    def reachable(self, way: int) -> Nodes:
        """Once no round can do more: the nodes that the excess reaches, or that reach a deficit."""
        _round(self._graph.arrays, self._search, self._push_relabel, way)
        reached = self._search.order[: self._search.tally["ranked"][0]]
        return np.asarray(self._graph.node[reached])

    def _patience(self) -> float:
        """Scaling needs far fewer rounds among corridors than on open floors, so it pays sooner."""
        if self._graph.mean_degree <= _CORRIDOR_DEGREE:
            return _PATIENCE / 3
        return _PATIENCE * max(1, math.sqrt(len(self._graph.vertices)) / 200)

    def _rounds(self) -> Iterator[int]:
        """Yield the excess that each round began with, until none of it can reach a deficit.

        Rounds run backward and forward in turns, because a crowd shields its rear from a search
        that starts on its own side.
        """
        graph, search = self._graph.arrays, self._search
        while True:
            left, found, level = _round(graph, search, self._push_relabel, self._way)
            self._graph.note_spread(level)
            if not found:
                return
            self._way = 1 - self._way
            yield left


@in_place
def _round(graph: Residual, search: Search, limits: PushRelabel, way: int) -> tuple[int, int, int]:
    """Returns the excess that it began with, the goals that it found, and its last level."""
    tally = search.tally[0]
    find_paths(graph, search, way)
    if tally.found:
        augment(graph, search, limits, way)
    return tally.excess, tally.found, tally.level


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
