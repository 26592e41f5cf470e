"""Tells whether a horizon will do, by a merge at each junction from the leaves up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.trees.merge import (
    NEED,
    Desk,
    Lineup,
    Profiles,
    Trial,
    is_lone,
    loan_of,
    merge,
    time_of,
    write_profile,
)
from pebbleplan.search.makespan.trees.skeleton import Junctions, Skeleton

_NO_FAILURE = -1


class Failure(NamedTuple):
    """The subtree of a junction cannot be served. Its cut is least if that is parted at `time`."""

    junction: int
    time: int


class Ascent:
    """The profiles of one trial, in time linear in their tokens, but for the queues' heaps.

    They may have as many tokens as the plan has moves, so only a *block* of junctions is held,
    with about `room` tokens. Of the others there is a checkpoint, from which to make them again:
    the profiles that had yet to be merged when the block began.
    """

    def __init__(self, skeleton: Skeleton, trial: Trial, room: int, budget: Budget) -> None:
        self.skeleton, self.trial = skeleton, trial
        self.desk = Desk.of(skeleton.marks)
        first = len(skeleton.junctions)
        tokens = np.empty(room + 2 * skeleton.marks, np.int32)
        self.profiles = Profiles(tokens, np.empty((first, 2), np.int32))
        self._checkpoints: list[tuple[int, Nodes]] = []
        time, self.reach = _NO_FAILURE, 0
        """The latest slot that a lone token got. The least horizon is seldom far above it."""
        while first and time == _NO_FAILURE:
            pending = np.empty(skeleton.marks, np.int32)
            pending = pending[: _save(skeleton.junctions, first, self.profiles, pending)].copy()
            self._checkpoints.append((first, pending))
            first, time, reach = self._make_block(first, pending, budget)
            self.reach = max(self.reach, reach)
        self._first = first
        self.failure = None if time == _NO_FAILURE else Failure(first, time)

    def descend(self, end: int, budget: Budget) -> Iterator[tuple[int, int]]:
        """Ranges of junctions, from the last that was merged up to `end`.

        While a range is given out, the profiles of its junctions' children are at hand.
        """
        first = self._first
        for last, pending in reversed(self._checkpoints):
            if self._held != last:
                self._make_block(last, pending, budget)
            budget.check_in()
            yield first, min(last, end)
            if (first := last) >= end:
                return

    def _make_block(self, last: int, pending: Nodes, budget: Budget) -> tuple[int, int, int]:
        budget.check_in()
        self._held, self.profiles.tokens[: len(pending)] = last, pending
        return _ascend(self.skeleton.junctions, last, self.profiles, self.trial, self.desk)


@kernel
def _save(junctions: Junctions, first: int, profiles: Profiles, pending: Nodes) -> int:
    """Copy out the profiles from junction `first` on whose parents come before it; count tokens.

    Their subtrees are disjoint, so `pending` needs an entry for each start and target.
    """
    count, v = 0, first
    while v < len(junctions):
        for i in range(profiles.span[v, 0], profiles.span[v, 1]):
            pending[count] = profiles.tokens[i]
            count += 1
        v = junctions[v].end
    return count


@fused
def _restore(junctions: Junctions, first: int, span: Nodes) -> int:
    """Point to those profiles, which lie at the front of the tokens again. Returns their end."""
    top, v = 0, first
    while v < len(junctions):
        span[v, 0], span[v, 1] = top, top + span[v, 1] - span[v, 0]
        top, v = span[v, 1], junctions[v].end
    return top


@kernel
def _ascend(
    junctions: Junctions, last: int, profiles: Profiles, trial: Trial, desk: Desk
) -> tuple[int, int, int]:
    """Merge at the junctions before `last`, until one fails or the next might not fit.

    Returns the last junction that was tried, the time of its failure, if any, and the reach.
    """
    tokens, span = profiles
    top, reach = _restore(junctions, last, span), 0
    for v in range(last - 1, -1, -1):
        if top + len(desk.loans) > len(tokens):
            return v + 1, _NO_FAILURE, reach
        offered, needed = merge(junctions, v, profiles, trial, desk)
        offers, needs = desk.offers[:offered], desk.needs[:needed]
        reach = _reach(desk.loans, needs, reach)
        if reach > trial.horizon:
            return v, 0, reach
        reach = _reach(desk.loans, offers, reach)
        if reach > trial.horizon:
            return v, trial.horizon + 1, reach
        span[v, 0] = top
        span[v, 1] = top = write_profile(offers, needs, trial.horizon, tokens, top)
        if junctions[v].gate == 0:
            time = _first_unmet_need(tokens[span[v, 0] : top])
            if time != _NO_FAILURE:
                return v, time + 1, reach
    return 0, _NO_FAILURE, reach


@fused
def _reach(loans: Counts, lineup: Lineup, reach: int) -> int:
    """The latest slot of a lone token, if that is later than `reach`."""
    for i in range(len(lineup) - 1, -1, -1):
        if time_of(lineup[i]) <= reach or is_lone(loans, loan_of(lineup[i])):
            return int(max(reach, time_of(lineup[i])))
    return reach


@fused
def _first_unmet_need(profile: Nodes) -> int:
    """Nothing comes to a root from above, so each of its needs takes an earlier offer."""
    stock = 0
    for token in profile:
        stock += -1 if token & 1 == NEED else 1
        if stock < 0:
            return int(token >> 1)
    return _NO_FAILURE
