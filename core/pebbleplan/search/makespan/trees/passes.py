"""The step at one junction on the way down: which loans are used, and when.

A junction's *crossings* are the times at which a pebble must leave it for its parent, or comes from
there. They are tokens: an offer that the parent has taken up, or a need that it meets. Any other
pebble on the junction is a *pass*, from a child or its own start to a child or its own target.
"""

from typing import Any

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.trees.merge import (
    NEED,
    NO_END,
    OFFER,
    Lineup,
    is_lone,
    loan_of,
    time_of,
)

_GRACE = 20
"""A pass is put off by up to this part of the horizon. An offer is only met at its very time by
lending, which is a detour, but passes that are put off for long make others wait."""


@fused
def call_in_pairs(
    loans: Counts, offers: Lineup, needs: Lineup, crossings: Nodes, horizon: int, heap: Counts
) -> None:
    """Use as few pairs as will do, and make those lone, so that both of their ends are served.

    In order of time, a lone offer adds to the stock, and a pebble from the parent to the credit.
    A lone need takes credit, or else stock, and a pebble for the parent takes stock. Where that is
    lacking, it comes from the pair that has begun and ends latest.
    """
    stock = credit = begun = i = crossed = 0
    j = len(needs) - 1
    while j >= 0 or crossed < len(crossings):
        time = horizon - time_of(needs[j]) if j >= 0 else horizon
        if crossed < len(crossings) and crossings[crossed] >> 1 <= time:
            time, is_arrival = crossings[crossed] >> 1, crossings[crossed] & 1 == NEED
            crossed += 1
            if is_arrival:
                credit += 1
                continue
        else:
            j -= 1
            if not is_lone(loans, loan_of(needs[j + 1])):
                continue
            if credit:
                credit -= 1
                continue
        while i < len(offers) and time_of(offers[i]) <= time:
            loan = loan_of(offers[i])
            if is_lone(loans, loan):
                stock += 1
            else:
                begun = push(heap, begun, loans[loan, NEED], loan)
            i += 1
        if stock:
            stock -= 1
        elif begun:
            begun, _, loan = pop(heap, begun)
            loans[loan, NEED] = NO_END


@fused
def keep_lone(loans: Counts, lineup: Lineup) -> int:
    """Keep only the lone loans, and return how many there are."""
    kept = 0
    for i in range(len(lineup)):
        lineup[kept] = lineup[i]
        kept += is_lone(loans, loan_of(lineup[i]))
    return kept


@fused
def count_arrivals(crossings: Nodes) -> int:
    count = 0
    for token in crossings:
        count += token & 1 == NEED
    return count


@fused
def time_passes(
    junction: Any, offers: Lineup, needs: Lineup, crossings: Nodes, horizon: int, times: Counts
) -> int:
    """List a time for each pass, the last one first. Returns how many, or −1 if the ends differ.

    A pass has an offer and a need, so `times` has room for the earliest and the latest of each.
    """
    half = len(times) // 2
    arrivals = count_arrivals(crossings)
    count = len(needs) - arrivals
    if len(offers) - (len(crossings) - arrivals) != count or count < 0:
        return -1
    earliest, latest = times[:count], times[half : half + count]
    _earliest_times(offers, crossings, earliest)
    _latest_times(needs, crossings, horizon, latest)
    if count and len(crossings):
        # A start's own pebble leaves before any other comes, and a target's comes after all.
        if junction.is_start and crossings[0] & 1 == NEED:
            latest[-1] = min(latest[-1], (crossings[0] >> 1) - 1)
        if junction.is_target and crossings[-1] & 1 == OFFER:
            earliest[0] = max(earliest[0], (crossings[-1] >> 1) + 1)
    slot, last = horizon + 1, len(crossings) - 1
    for i in range(count):
        slot = min(slot - 1, latest[i])
        while last >= 0 and crossings[last] >> 1 >= slot:
            slot -= crossings[last] >> 1 == slot
            last -= 1
        times[i] = min(earliest[i] + horizon // _GRACE, slot)
    return count


@fused
def _earliest_times(offers: Lineup, crossings: Nodes, earliest: Counts) -> None:
    """The pebbles for the parent take the latest offers that fit, and the passes the others."""
    count = owed = 0
    last = len(crossings) - 1
    for i in range(len(offers) - 1, -1, -1):
        while last >= 0 and crossings[last] >> 1 >= time_of(offers[i]):
            owed += crossings[last] & 1 == OFFER
            last -= 1
        if owed:
            owed -= 1
        elif count < len(earliest):
            earliest[count] = time_of(offers[i])
            count += 1


@fused
def _latest_times(needs: Lineup, crossings: Nodes, horizon: int, latest: Counts) -> None:
    """The pebbles from the parent take the earliest needs that fit, and the passes the others."""
    left, credit, crossed = len(latest), 0, 0
    for i in range(len(needs) - 1, -1, -1):
        deadline = horizon - time_of(needs[i])
        while crossed < len(crossings) and crossings[crossed] >> 1 <= deadline:
            credit += crossings[crossed] & 1 == NEED
            crossed += 1
        if credit:
            credit -= 1
        elif left:
            left -= 1
            latest[left] = deadline
