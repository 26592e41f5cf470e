"""A fleet in node numbers: what it holds, what it makes for, and what stands in its way."""

from collections import deque

import numpy as np

from pebbleplan.fleet import rule
from pebbleplan.fleet.calls import Calls
from pebbleplan.fleet.crossings import Crossings
from pebbleplan.fleet.mending import Mender
from pebbleplan.fleet.network import network_by_length, network_by_moves
from pebbleplan.kernels.arrays import Nodes, Pairs, flags
from pebbleplan.model.problem import Problem


class Floor:
    """Follows `crossings` until the first change, and a cheapest flow from then on.

    Cheapest flows may call pebble after pebble back from a far target. So an overdue target gets an
    *errand*: one pebble's path to it is reserved, and the flow counts that pebble as there already.
    """

    def __init__(self, problem: Problem, crossings: Crossings, by_length: bool) -> None:
        self.layout, self.by_length = problem.layout, by_length
        self.traffic = rule.start_traffic(crossings, problem.starts)
        self.calls = Calls(problem.size, problem.targets)
        self.is_closed = np.zeros(problem.size, np.bool_)
        self.is_halted = np.zeros(len(problem.starts), np.bool_)
        self.errand: deque[int] = deque()
        """The reserved nodes, from the end of its pebble's released moves to the target."""
        self.is_end = flags(problem.size, problem.starts)
        """Where the pebbles that are not halted will end."""
        self.has_changed = False
        self._mender: Mender | None = None
        self._released = np.empty((problem.size - len(problem.starts), 2), np.int64)
        self.find_ends()

    @property
    def done(self) -> bool:
        return not rule.moves_left(self.traffic) and not self.errand

    def unserved(self) -> Nodes:
        is_served = self.is_end | flags(self.layout.size, self.traffic.front[self.is_halted])
        return self.calls.targets[~is_served[self.calls.targets]]

    def release(self, ahead: int) -> tuple[list[int], Pairs]:
        """The moves that have become safe, and the pebble of each."""
        errand = self._run_errand(ahead) if self.errand else None
        released = self._released[: rule.release(self.traffic, ahead, self._released)]
        pebbles, moves = released[:, 0], self.traffic.arcs[released[:, 1]]
        if errand:
            first = np.array(errand, np.int32)
            pebbles, moves = np.append(first[:, 0], pebbles), np.vstack([first[:, 1:], moves])
        return pebbles.tolist(), moves

    def arrive(self, pebble: int) -> None:
        traffic, behind = self.traffic, self.traffic.rear[pebble]
        rule.arrive(traffic, pebble)
        if self.is_halted[pebble]:
            self._refit([behind])
        elif len(self.errand) == 1 and traffic.rear[pebble] == self.errand[0]:
            self.calls.visited_at[self.errand[0]] = self.calls.clock
            rule.unreserve(traffic, self.errand.pop())

    def retarget(self, targets: Nodes) -> None:
        mender, calls = self._live(), self.calls
        went, came = calls.replace(targets, flags(self.layout.size, self.traffic.front))
        mender.set_prizes(went, 0)
        mender.set_prizes(came, calls.prizes(came))
        self._mend(is_errand_off=bool(self.errand) and self.errand[-1] in went)
        if not self.errand and (target := calls.most_overdue(self.is_end)) is not None:
            self.start_errand(mender.take_path(target))

    def set_closed(self, nodes: Nodes, is_closed: bool) -> None:
        self._live()  # While the crossings still fit the closed nodes.
        self.is_closed[nodes] = is_closed
        self._refit(nodes)

    def set_halted(self, pebble: int, is_halted: bool) -> None:
        if self.is_halted[pebble] != is_halted:
            self._live().add_pebbles(self.traffic.front[pebble], -1 if is_halted else 1)
            self.is_halted[pebble] = is_halted
            self._refit(rule.held_nodes(self.traffic, pebble))

    def start_errand(self, path: list[int]) -> None:
        self.errand.extend(path)
        self.traffic.is_reserved[path] = True

    def find_ends(self) -> None:
        """Work out `is_end` as here + in − out."""
        traffic, size = self.traffic, self.layout.size
        here = flags(size, traffic.front[~self.is_halted])
        if self.errand:
            here[self.errand[0]] = False
            here[self.errand[-1]] = True
        out, into = (np.bincount(nodes, traffic.left, size) for nodes in traffic.arcs.T)
        self.is_end = here + into - out > 0

    def _live(self) -> Mender:
        """The first change hands the crossings over to a mender."""
        if self._mender is None:
            network = (network_by_length if self.by_length else network_by_moves)(self.layout)
            self.traffic = rule.on_arcs(self.traffic, network.arcs)
            self._mender, self.has_changed = Mender(network, self.traffic, self.is_end), True
            self._shut(np.arange(self.layout.size, dtype=np.int32))
            self._mender.start(self.calls.targets, self.calls.prizes(self.calls.targets))
        return self._mender

    def _shut(self, nodes: Nodes) -> bool:
        """Shut those that are closed or held by a halted pebble. Say if that stops the errand."""
        holders = self.traffic.holder[nodes]
        is_shut, is_held = self.is_closed[nodes], holders >= 0
        is_shut[is_held] |= self.is_halted[holders[is_held]]
        self._live().set_shut(nodes, is_shut)
        return bool(self.traffic.is_reserved[nodes[is_shut]].any())

    def _refit(self, nodes: Nodes | list[int]) -> None:
        self._mend(is_errand_off=self._shut(np.array(nodes, np.int32)))

    def _mend(self, is_errand_off: bool) -> None:
        """An errand is also called off if its pebble, left free, lets more targets be served."""
        if not is_errand_off:
            self._live().mend()
        if self.errand and (is_errand_off or (unserved := len(self.unserved()))):
            self._plan_from(self.errand[0], instead_of=self.errand[-1])
            if is_errand_off or len(self.unserved()) < unserved:
                while self.errand:
                    rule.unreserve(self.traffic, self.errand.pop())
            else:
                self._plan_from(self.errand[-1], instead_of=self.errand[0])

    def _plan_from(self, node: int, instead_of: int) -> None:
        mender = self._live()
        mender.add_pebbles(instead_of, -1)
        mender.add_pebbles(node, 1)
        mender.mend()

    def _run_errand(self, ahead: int) -> list[tuple[int, int, int]]:
        traffic, path, moves = self.traffic, self.errand, []
        pebble = int(traffic.holder[path[0]])
        while len(path) > 1 and traffic.holder[path[1]] < 0 and traffic.pending[pebble] < ahead:
            moves.append((pebble, path[0], path[1]))
            rule.release_move(traffic, pebble, path[1])
            rule.unreserve(traffic, path.popleft())
        return moves
