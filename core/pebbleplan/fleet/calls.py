"""The targets and their ages, on a clock that new targets drive, as a dispatcher has no other."""

import numpy as np

from pebbleplan.fleet.network import DEAREST_PATH, MOVE
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags

_ROUND = 16 * MOVE
"""The clock gains this much while as many targets come as are waiting: one mean wait, by Little's
law. A target that has waited so much longer than another is worth 16 more moves."""
_PATIENCE = 16 * _ROUND
_PRIZE = 16 * DEAREST_PATH
"""Serving one more target outweighs any path, and any age up to 4·10⁹ rounds."""


class Calls:
    """The arrays of times have an entry for each node, which counts while it is a target."""

    def __init__(self, size: int, targets: Nodes) -> None:
        self.targets, self.clock = targets, 0
        self.called_at, self.visited_at = np.zeros((2, size), np.int64)

    def replace(self, targets: Nodes, has_pebble: Flags) -> tuple[Nodes, Nodes]:
        """Return the targets that went, and those that came. `has_pebble` is by node."""
        size, old = len(has_pebble), self.targets
        went, came = old[~flags(size, targets)[old]], targets[~flags(size, old)[targets]]
        is_visited = has_pebble[targets]
        if len(came):
            self.clock += _ROUND * len(came) // max(int((~is_visited).sum()), len(came))
        self.called_at[came] = self.visited_at[came] = self.clock
        self.visited_at[targets[is_visited]] = self.clock
        self.targets = targets
        return went, came

    def prizes(self, targets: Nodes) -> Counts:
        return _PRIZE - self.called_at[targets]

    def most_overdue(self, is_end: Flags) -> int | None:
        """Of the targets that a pebble ends on, the one that has waited longest, if too long."""
        planned = self.targets[is_end[self.targets]]
        overdue = planned[self.visited_at[planned] < self.clock - _PATIENCE]
        return int(overdue[self.visited_at[overdue].argmin()]) if len(overdue) else None
