"""Cuts a sequential plan into stages: instances whose plans, end to end, have the fewest moves."""

from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.tree.forest import Forest
from pebbleplan.tree.traffic import direct_traffic


class Stages:
    """A stage is a range of the trips of `direct_traffic`, taken last to first.

    In that order a pebble leaves a target before another is sent to it, so any number of trips
    leads to a legal configuration. All trips follow the flow, so their lengths add up to Σ|d|.
    """

    def __init__(self, forest: Forest) -> None:
        trips = direct_traffic(forest)
        self._forest = forest
        self._start, self._target = trips.start[::-1], trips.target[::-1]
        self.lengths: Nodes = trips.length[::-1]

    def stage(self, first: int, last: int | None) -> Forest:
        """The instance that makes the trips from `first` up to `last`. O(n)."""
        before = self.pebbles_before(first)
        after = self._after(before, slice(first, last))
        return Forest.between(self._forest.node, self._forest.parent, before, after)

    def pebbles_before(self, trip: int) -> Flags:
        return self._after(self._forest.pebble, slice(trip))

    def _after(self, pebble: Flags, trips: slice) -> Flags:
        pebble = pebble.copy()
        pebble[self._start[trips]] = False
        pebble[self._target[trips]] = True
        return pebble
