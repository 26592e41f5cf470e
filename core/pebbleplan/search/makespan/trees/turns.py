"""Turns an ascent that succeeded into a plan: the order in which pebbles visit each node.

Going down, a junction is given its crossings, times its passes to fit (see `passes`), and so gives
its children their crossings. Only the order of it all is kept.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.trees.ascent import Ascent
from pebbleplan.search.makespan.trees.merge import (
    NEED,
    NO_END,
    OFFER,
    OWNER,
    Desk,
    Profiles,
    Trial,
    loan_of,
    merge,
)
from pebbleplan.search.makespan.trees.passes import (
    call_in_pairs,
    count_arrivals,
    keep_lone,
    time_passes,
)
from pebbleplan.search.makespan.trees.skeleton import Junctions

UP, HERE = -1, 0
"""A *way* out of a node: to its parent, nowhere, or else to the child so many nodes after it."""

TURN = np.dtype([("source", np.int32), ("onward", np.int32), ("pebbles", np.int32)])
"""So many pebbles in a row come by one way and leave by another. A start's own pebble comes from
HERE, and one that stays goes on to HERE. A node's last turn has no pebbles."""

_FAILED = -1


class Turns(NamedTuple):
    """A whole plan. It grows with the pebbles that join or leave a stream, not with its moves."""

    table: np.ndarray
    """Of `TURN` records."""
    first: Counts
    """For each junction, the first turn of the nodes in its corridor, and its own first turn."""
    crossed: Nodes
    """For each junction, how many pebbles go through its corridor."""


class _Crossings(NamedTuple):
    """A subtree has no more crossings than starts and targets, so it keeps them in their place."""

    waiting: Nodes
    """Those of junction v begin at its `marks_before`."""
    own: Nodes
    """A copy of those of the junction in hand, whose children's take their place."""


def take_turns(ascent: Ascent, budget: Budget) -> Turns:
    """The plan of an ascent without a failure, in the time of one or two more ascents."""
    junctions, marks = ascent.skeleton.junctions, ascent.skeleton.marks
    if ascent.failure:
        raise IllegalPlanError("An ascent failed within the makespan of a known plan.")
    table = budget.empty(4 * len(junctions) + 4 * marks, TURN)
    turns = Turns(
        table, np.zeros((len(junctions) + 1, 2), np.int64), np.zeros(len(junctions), np.int32)
    )
    crossings = _Crossings(*np.empty((2, marks), np.int32))
    for first, last in ascent.descend(len(junctions), budget):
        part = ascent.profiles, ascent.trial, ascent.desk
        while (first := _direct(junctions, (first, last), *part, crossings, turns)) < last:
            if first == _FAILED:
                raise IllegalPlanError("A junction cannot serve what its parent asks of it.")
            turns = turns._replace(table=budget.doubled(turns.table))
    return turns


@kernel
def _direct(
    junctions: Junctions,
    block: tuple[int, int],
    profiles: Profiles,
    trial: Trial,
    desk: Desk,
    crossings: _Crossings,
    turns: Turns,
) -> int:
    """Add the turns of a range of junctions. Returns the first that does not fit, or `_FAILED`.

    A junction and its corridor have a turn for each token at most, and one more to end on.
    """
    for v in range(block[0], block[1]):
        if turns.first[v, 0] + 2 * (len(desk.loans) + 1) > len(turns.table):
            return v
        if not _direct_at(junctions, v, profiles, trial, desk, crossings, turns):
            return _FAILED
    return block[1]


@fused
def _direct_at(
    junctions: Junctions,
    v: int,
    profiles: Profiles,
    trial: Trial,
    desk: Desk,
    crossings: _Crossings,
    turns: Turns,
) -> bool:
    """Write the turns of v and its corridor. Returns whether it can serve its crossings."""
    loans, offers, needs, spare = desk
    own = crossings.own[: turns.crossed[v]]
    for i in range(len(own)):
        own[i] = crossings.waiting[junctions[v].marks_before + i]
    offered, needed = merge(junctions, v, profiles, trial, desk)
    call_in_pairs(loans, offers[:offered], needs[:needed], own, trial.horizon, spare)
    offered, needed = keep_lone(loans, offers[:offered]), keep_lone(loans, needs[:needed])
    passes = time_passes(junctions[v], offers[:offered], needs[:needed], own, trial.horizon, spare)
    if passes < 0:
        return False
    turns.first[v, 1] = _corridor_turns(own, turns.table, turns.first[v, 0])
    turns.first[v + 1, 0] = _visit(
        junctions, v, desk, own, spare[:passes], crossings.waiting, turns
    )
    return True


@fused
def _corridor_turns(crossings: Nodes, table: np.ndarray, first: int) -> int:
    """Write the turns that all nodes of a corridor share. Returns the end of them."""
    last = _open_turn(table, first, HERE, HERE)
    for token in crossings:
        source, onward = (1, UP) if token & 1 == OFFER else (UP, 1)
        last = _add_visit(table, last, source, onward)
    return _close_turns(table, last)


@fused
def _visit(
    junctions: Junctions,
    v: int,
    desk: Desk,
    crossings: Nodes,
    passes: Counts,
    waiting: Nodes,
    turns: Turns,
) -> int:
    """Write v's turns, and hand its children their crossings. Returns the end of the turns.

    A pass takes the first slot from its time on that no crossing has. The pebbles that come from
    below take the offers in order of time, and those that go down take the needs.
    """
    loans, offers, needs, _ = desk
    offered, needed = 0, len(passes) + count_arrivals(crossings)
    left, crossed, time = len(passes), 0, -1
    last = _open_turn(turns.table, turns.first[v, 1], HERE, HERE)
    while left or crossed < len(crossings):
        time = max(time + 1, passes[left - 1]) if left else -NO_END
        comes_up = goes_down = True
        if crossed < len(crossings) and crossings[crossed] >> 1 <= time:
            time, goes_down = crossings[crossed] >> 1, crossings[crossed] & 1 == NEED
            comes_up, crossed = not goes_down, crossed + 1
        else:
            left -= 1
        source = onward = UP
        if comes_up:
            child = loans[loan_of(offers[offered]), OWNER]
            source = _cross(junctions, v, child, 2 * time + OFFER, waiting, turns.crossed)
            offered += 1
        if goes_down:
            needed -= 1
            child = loans[loan_of(needs[needed]), OWNER]
            onward = _cross(junctions, v, child, 2 * time + NEED, waiting, turns.crossed)
        last = _add_visit(turns.table, last, source, onward)
    return _close_turns(turns.table, last)


@fused
def _cross(
    junctions: Junctions, v: int, child: int, token: int, waiting: Nodes, crossed: Nodes
) -> int:
    """Hand a token of v down the corridor to a child, unless it is v's own. Returns the way."""
    if child == v:
        return HERE
    below = junctions[child]
    shift = below.length if token & 1 == NEED else -below.length
    waiting[below.marks_before + crossed[child]] = token + 2 * shift
    crossed[child] += 1
    return int(below.gate)


@fused
def _open_turn(table: np.ndarray, turn: int, source: int, onward: int) -> int:
    table[turn].source, table[turn].onward, table[turn].pebbles = source, onward, 0
    return turn


@fused
def _add_visit(table: np.ndarray, last: int, source: int, onward: int) -> int:
    """Add a pebble to the last turn, or to a new one if it goes another way. Returns which."""
    if table[last].source != source or table[last].onward != onward:
        last = _open_turn(table, last + (table[last].pebbles > 0), source, onward)
    table[last].pebbles += 1
    return last


@fused
def _close_turns(table: np.ndarray, last: int) -> int:
    return _open_turn(table, last + (table[last].pebbles > 0), HERE, HERE) + 1
