"""What stands in for the rule that a pebble stays where it finishes: tolls, and finishing times.

The rule is that at each time, at most one of two things holds for a target: a pebble *passes* it,
which is to be there and not finish, or one has finished there by then. A toll is the Lagrangian
multiplier of that. Both pay it, and it is refunded once, so no legal plan is overcharged.
"""

import numpy as np

from pebbleplan.kernels.jit import inlined, kernel, subkernel
from pebbleplan.search.sum_of_costs.expansion import (
    NONE,
    Expansion,
    has_spare_exits,
    list_exits,
)

_FULL_TREND = 1 << 12


@kernel
def reprice(graph: Expansion, begin: int, end: int) -> None:
    """Take in a change to these targets' costs or finishing times. It ends a paused search."""
    for target in range(begin, end):
        _reprice(graph, target)


@subkernel
def _reprice(graph: Expansion, target: int) -> None:
    """Mend the bound, and loosen each state whose exit is no longer among its cheapest.

    A state without arcs has never been scanned. It is empty at price 0, or is a start that is
    spare or still loose, and no cost of at least 0 can undercut that.
    """
    tally, states, goal = graph.tally[0], graph.states, graph.targets[target]
    tolls, state = np.int64(0), goal.newest
    while state != NONE:
        here = states[state]
        if goal.earliest <= here.time < goal.latest:
            tolls += here.toll
        here.later_tolls = tolls
        if here.end_arc:
            count = list_exits(graph, state, has_spare_exits(graph, state))
            least = paid = np.int64(2**62)
            for i in range(count):
                exit_cost = graph.exits[i, 1] + states[graph.exits[i, 0]].price
                least = min(least, exit_cost)
                if graph.exits[i, 0] == here.next:
                    paid = exit_cost
            tally.bound += least - here.exit_cost
            tally.work += 1 + (count >> 3)
            here.exit_cost = least
            if paid > least and here.next != NONE:
                states[here.next].previous, here.next = NONE, NONE
                graph.loose[tally.loose] = state
                tally.loose += 1
        state = here.earlier
    tally.bound -= tolls - goal.tolls
    tally.root, goal.tolls, goal.is_stale = NONE, tolls, True


@kernel
def adjust_tolls(graph: Expansion, stride: int) -> None:
    """Take a subgradient step from a full assignment, with momentum.

    A pebble that finishes pays all later tolls at once, so a target's tolls share the stride.
    """
    states = graph.states
    for target in range(len(graph.targets)):
        moving, state = 0, graph.targets[target].newest
        while state != NONE:
            excess = _excess(graph, state)
            moving += excess > 0 or (excess < 0 and states[state].toll > 0)
            graph.tally[0].work += 1
            state = states[state].earlier
        state = graph.targets[target].newest
        while state != NONE:
            here = states[state]
            aim = _excess(graph, state) * (_FULL_TREND // max(moving, 1))
            here.trend = (7 * here.trend + 3 * aim) // 10
            toll = max(here.toll + stride // _FULL_TREND * np.int64(here.trend), 0)
            graph.targets[target].is_stale |= toll != here.toll
            here.toll, state = toll, here.earlier
    for target in range(len(graph.targets)):
        if graph.targets[target].is_stale:
            _reprice(graph, target)


@kernel
def survey(graph: Expansion) -> None:
    """Find where a full assignment needs a branch: "finishes by `split`" or "finishes after it".

    One reason is a pass after the finish. The other is a toll that is refunded and never paid,
    which keeps the bound below the flow's cost. Each branch narrows the target's times.
    """
    states = graph.states
    for target in range(len(graph.targets)):
        goal = graph.targets[target]
        if not goal.is_stale:
            continue
        goal.is_stale, goal.overrun, goal.split = False, 0, NONE
        finish, state = states[states[target].previous].time, goal.newest
        while state != NONE and goal.split == NONE:
            here, excess = states[state], _excess(graph, state)
            if excess > 0:
                goal.overrun = here.time - finish
                goal.split = finish + (goal.overrun >> 1)
            elif excess < 0 and here.toll > 0 and goal.earliest <= here.time < goal.latest:
                goal.split = here.time
            state = here.earlier


@inlined
def _excess(graph: Expansion, state: int) -> int:
    """1 where the rule is broken, 0 where it just holds, and −1 where the target is not in use."""
    here = graph.states[state]
    passes = here.next >= graph.first_start and here.next != state
    has_finished = graph.states[graph.states[here.target].previous].time <= here.time
    return (1 if passes else 0) - (0 if has_finished else 1)
