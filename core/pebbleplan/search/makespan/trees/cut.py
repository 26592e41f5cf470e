"""Turns an ascent that failed into a certificate: a cut in the flow through time.

Each node gets an interval of time [a, b). No walk gets there before a, the cut takes the node
during the interval, and from b on no walk leads from it to a target. That is so if a(v) ≤ b(u) + 1
for every move from u to v, and the cut also takes the starts with a > 0 and the targets with b ≤ T.

If a junction's interval must touch time y, the least cut of its subtree is its offers before y less
its needs before y, and one for each target. So each junction is handed a time y, widens it to the
interval that pays best, and hands each child the best time within reach of that.
"""

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.trees.ascent import Ascent
from pebbleplan.search.makespan.trees.merge import (
    NEED,
    OFFER,
    Desk,
    Lineup,
    Profiles,
    Trial,
    gather,
    loan_of,
    time_of,
)
from pebbleplan.search.makespan.trees.skeleton import Junctions


def cut_through(ascent: Ascent, budget: Budget) -> Bound | None:
    """The proof that the ascent's horizon is too short. None if it had too few levels of pairs."""
    skeleton, horizon, failure = ascent.skeleton, ascent.trial.horizon, ascent.failure
    assert failure, "only a failure has a cut"
    junctions, top = skeleton.junctions, failure.junction
    # Elsewhere, the cut takes all the starts or all the targets, and nothing else.
    interval = np.full((len(junctions), 2), failure.time * (failure.time > horizon), np.int64)
    interval[top] = failure.time
    for first, last in ascent.descend(int(junctions["end"][top]), budget):
        _hand_down(junctions, first, last, ascent.profiles, ascent.trial, ascent.desk, interval)

    node, (begin, end) = skeleton.node[skeleton.place], interval.T
    starts = node[junctions["is_start"] & (begin > 0)]
    targets = node[junctions["is_target"] & (end <= horizon)]
    width = end - begin
    if 2 * (width.sum() + len(starts) + len(targets)) >= skeleton.marks:
        return None
    times = np.arange(width.sum()) + np.repeat(end - width.cumsum(), width)
    return bound_of(horizon + 1, (np.repeat(node, width), times), (starts, 0), (targets, horizon))


@kernel
def _hand_down(
    junctions: Junctions,
    first: int,
    last: int,
    profiles: Profiles,
    trial: Trial,
    desk: Desk,
    interval: Counts,
) -> None:
    """Widen these junctions' intervals. In a corridor they stay empty, and need not be named."""
    for v in range(first, last):
        begin = end = time = interval[v, 0]
        count, offered, needed = gather(junctions, v, profiles, trial, desk)
        if count > 1:
            begin = _best_begin(desk.loans[:count], desk.offers[:offered], time, trial, desk.spare)
            end = _best_end(desk.loans, desk.needs[needed:], begin, time, trial)
        interval[v, 0], interval[v, 1] = begin, end
        child = v + 1
        while child < junctions[v].end:
            profile = profiles.tokens[profiles.span[child, 0] : profiles.span[child, 1]]
            earliest = max(begin - junctions[child].rise, 0)
            interval[child, 0] = _lowest_time(profile, earliest, end + junctions[child].fall)
            child = junctions[child].end


@fused
def _best_begin(loans: Counts, offers: Lineup, time: int, trial: Trial, free: Counts) -> int:
    """The a of the interval [a, b) round `time` that gains most.

    Of the loans that span `time`, it gains those with an end inside, and it pays b − a. The best b
    gains as many of the loans offered before a as find no slot between `time` and their need. So
    these are given slots one by one as a rises. Slot `time` + i is entry i + 1 of `free`, which
    leads to the latest free one before it. No more slots are taken than there are loans.
    """
    for i in range(len(loans) + 1):
        free[i] = i
    gain = 0
    for loan in range(len(loans)):
        if loans[loan, OFFER] < 0:
            gain -= _take_slot(free, trial.horizon - loans[loan, NEED] - time + 1, len(loans))
    best, most = time, -(2**62)
    for entry in offers:
        offer = time_of(entry)
        if offer >= time:
            break
        if gain + offer > most:
            best, most = offer, gain + offer
        slots = trial.horizon - loans[loan_of(entry), NEED] - time + 1
        gain -= _take_slot(free, slots, len(loans))
    return best if most > gain + time else time


@fused
def _take_slot(free: Counts, slots: int, most: int) -> bool:
    """Take the latest of the first `slots` that is free. Returns whether there was one."""
    slot = max(min(slots, most), 0)
    while free[slot] != slot:
        free[slot] = free[free[slot]]
        slot = free[slot]
    free[slot] = max(slot - 1, 0)
    return slot > 0


@fused
def _best_end(loans: Counts, needs: Lineup, begin: int, time: int, trial: Trial) -> int:
    """The b that goes with that a."""
    best, gained, most = time, 0, 0
    for i in range(len(needs) - 1, -1, -1):
        loan = loan_of(needs[i])
        deadline = trial.horizon - loans[loan, NEED]
        if loans[loan, OFFER] < begin and deadline >= time:
            gained += 1
            if gained - (deadline + 1 - time) > most:
                best, most = deadline + 1, gained - (deadline + 1 - time)
    return best


@fused
def _lowest_time(profile: Nodes, earliest: int, latest: int) -> int:
    """The first time in that range before which the offers less the needs are fewest."""
    best, stock, least = earliest, 0, 0
    for token in profile:
        if earliest <= token >> 1 < latest:
            stock += -1 if token & 1 == NEED else 1
            if stock < least:
                best, least = (token >> 1) + 1, stock
    return best
