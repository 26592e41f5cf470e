"""A problem laid out for searching in both directions."""

from typing import NamedTuple

from pebbleplan.arrays import Flags, Nodes, flags
from pebbleplan.graph.adjacency import Adjacency, predecessors, successors
from pebbleplan.problem import Problem


class Network(NamedTuple):
    onward: Adjacency
    backward: Adjacency
    starts: Nodes
    targets: Nodes
    is_target: Flags

    @property
    def size(self) -> int:
        return len(self.is_target)

    @property
    def has_spare_pebbles(self) -> bool:
        return len(self.starts) > len(self.targets)

    def without_spare_pebbles(self) -> "Network":
        """If pebbles are spare, the problem with time reversed: there, targets are spare."""
        if not self.has_spare_pebbles:
            return self
        is_start = flags(self.size, self.starts)
        return Network(self.backward, self.onward, self.targets, self.starts, is_start)


def build_network(problem: Problem) -> Network:
    onward = successors(problem)
    backward = predecessors(problem) if len(problem.one_way) else onward
    is_target = flags(problem.size, problem.targets)
    return Network(onward, backward, problem.starts, problem.targets, is_target)
