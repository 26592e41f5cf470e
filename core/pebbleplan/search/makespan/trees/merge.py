"""The step at one junction: from the profiles of its children to its own.

A *profile* says what a subtree can do within a horizon T, as a list of tokens in order of time.
An *offer* at time r says that a pebble from below can be on the junction from r on, and a *need*
at time d that one must be there by d, to go down. A token is 2·time + its kind.

Read as brackets, an offer opens and a need closes. A matched pair is a pebble that the subtree can
lend early, if it gets one back in time. It can also keep it. The other tokens are *lone*, and leave
no choice. Pairs and lone tokens alike are called *loans*.

A need is timed backwards here, as T − d, so that both ends of a loan grow as it is passed up or
held up, and one function serves both. A pair is void once its ends add up to T.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.trees.skeleton import Junctions

OFFER, NEED, OWNER, LEVEL = range(4)
"""The columns of a loan: its two ends, the junction that it comes from, and how deep it lies in
that one's brackets. The first two are also the kinds of token."""

NO_END = -(2**32)
"""The missing end of a lone token. No other end makes up for it."""

_LOAN_BITS = 30

Lineup: TypeAlias = Counts
"""One end of each of some loans, in order of time. An entry packs that time with the loan."""


class Trial(NamedTuple):
    horizon: int
    levels: int
    """Only so many outermost levels of pairs are passed up. That can only make a trial harder."""


class Profiles(NamedTuple):
    """That of junction v is `tokens[span[v, 0]:span[v, 1]]`."""

    tokens: Nodes
    span: Nodes


class Desk(NamedTuple):
    """Room for one merge. Every token goes back to a start or target of its own in the subtree.

    So each array needs an entry for each of those, and the heap one more.
    """

    loans: Counts
    offers: Counts
    needs: Counts
    spare: Counts

    @staticmethod
    def of(marks: int) -> "Desk":
        return Desk(np.empty((marks, 4), np.int64), *np.empty((3, marks + 1), np.int64))


@fused
def entry_of(time: Any, loan: Any) -> Any:
    return time << _LOAN_BITS | loan


@fused
def time_of(entry: Any) -> Any:
    return entry >> _LOAN_BITS


@fused
def loan_of(entry: Any) -> Any:
    return entry & (1 << _LOAN_BITS) - 1


@fused
def is_lone(loans: Counts, loan: int) -> bool:
    return bool(loans[loan, OFFER] + loans[loan, NEED] < 0)


@fused
def gather(
    junctions: Junctions, v: int, profiles: Profiles, trial: Trial, desk: Desk
) -> tuple[int, int, int]:
    """Put on the desk the loans that reach v, and its own start and target, which are lone.

    Returns the number of loans, where the offers end, and where the needs begin. These are lined up
    from the back of their array, as their time runs backwards.
    """
    loans, offers, needs, opened = desk
    count, offered, needed = 0, 0, len(needs)
    if junctions[v].is_start:
        loans[0, OFFER], loans[0, NEED], loans[0, OWNER] = 0, NO_END, v
        offers[0], count, offered = 0, 1, 1
    child = v + 1
    while child < junctions[v].end:
        rise, fall, first, depth = junctions[child].rise, junctions[child].fall, offered, 0
        for i in range(profiles.span[child, 0], profiles.span[child, 1]):
            token, loan = np.int64(profiles.tokens[np.uint32(i)]), count
            if token & 1 == OFFER or depth == 0:
                loans[count, OFFER], loans[count, NEED] = NO_END, NO_END
                loans[count, OWNER], loans[count, LEVEL] = child, depth
                count += 1
            else:
                depth -= 1
                loan = opened[depth]
            if token & 1 == OFFER:
                time = loans[loan, OFFER] = (token >> 1) + rise
                offers[offered], opened[depth] = entry_of(time, loan), loan
                offered, depth = offered + 1, depth + 1
            else:
                time = loans[loan, NEED] = trial.horizon - (token >> 1) + fall
                needed -= 1
                needs[needed] = entry_of(time, loan)
        if offered - first - depth > trial.levels:
            _void_inner_pairs(loans, offers[first:offered], trial)
        child = junctions[child].end
    if junctions[v].is_target:
        loans[count, OFFER], loans[count, NEED], loans[count, OWNER] = NO_END, 0, v
        needs[needed - 1], count, needed = count, count + 1, needed - 1
    if v + 1 < junctions[v].end and junctions[v + 1].end < junctions[v].end:
        _sort(offers[:offered], opened)
        _sort(needs[needed:], opened)
    return count, offered, needed


@fused
def _void_inner_pairs(loans: Counts, offers: Lineup, trial: Trial) -> None:
    """A lone offer is a bracket that never closes, and does not count as a level."""
    lone = 0
    for i in range(len(offers)):
        loan = loan_of(offers[i])
        if loans[loan, NEED] == NO_END:
            lone += 1
        elif loans[loan, LEVEL] - lone >= trial.levels:
            loans[loan, NEED] += trial.horizon


@fused
def _sort(lineup: Lineup, spare: Counts) -> None:
    """Merge neighbouring runs until one is left. A child brings one run at most."""
    runs = 3
    while runs > 2:
        first = runs = 0
        while first < len(lineup):
            middle = _run_end(lineup, first)
            last = _run_end(lineup, middle)
            runs += 1 + (middle < last)
            if middle < last:
                _join_runs(lineup[first:last], middle - first, spare)
            first = last


@fused
def _run_end(lineup: Lineup, first: int) -> int:
    last = min(first + 1, len(lineup))
    while last < len(lineup) and time_of(lineup[last - 1]) <= time_of(lineup[last]):
        last += 1
    return last


@fused
def _join_runs(lineup: Lineup, middle: int, spare: Counts) -> None:
    for i in range(middle):
        spare[i] = lineup[i]
    left, right = 0, middle
    while left < middle:
        if right < len(lineup) and time_of(lineup[right]) < time_of(spare[left]):
            lineup[left + right - middle] = lineup[right]
            right += 1
        else:
            lineup[left + right - middle] = spare[left]
            left += 1


@fused
def merge(
    junctions: Junctions, v: int, profiles: Profiles, trial: Trial, desk: Desk
) -> tuple[int, int]:
    """Give the loans at v their slots, one pebble to a step. Returns how many offers and needs.

    They lie at the front of the desk's lineups. The needs are queued after the offers, and by the
    slots that those have got, and may make some of them void.
    """
    loans, offers, needs, heap = desk
    _, offered, needed = gather(junctions, v, profiles, trial, desk)
    offered = _queue(loans, offers[:offered], OFFER, trial.horizon, heap, offers)
    needed = _queue(loans, needs[needed:], NEED, trial.horizon, heap, needs)
    kept = 0
    for i in range(offered):
        loan = loan_of(offers[i])
        offers[kept] = offers[i]
        kept += loans[loan, OFFER] + loans[loan, NEED] < trial.horizon
    return kept, needed


@fused
def _queue(
    loans: Counts, lineup: Lineup, end: int, horizon: int, heap: Counts, served: Lineup
) -> int:
    """Give each slot to the waiting loan whose other end is least, so lone ones go first.

    Those keep their order, or a busy child would starve the others. A pair that is void by then
    takes no slot. Returns how many are `served`, which may begin where `lineup` does.
    """
    count = waiting = slot = i = 0
    while waiting or i < len(lineup):
        if not waiting:
            slot = max(slot, time_of(lineup[i]))
        if not waiting and (i + 1 == len(lineup) or time_of(lineup[i + 1]) > slot):
            loan = loan_of(lineup[i])
            i += 1
        else:
            while i < len(lineup) and time_of(lineup[i]) <= slot:
                loan = loan_of(lineup[i])
                other = loans[loan, 1 - end]
                waiting = push(heap, waiting, other + time_of(lineup[i]) * (other < 0), loan)
                i += 1
            waiting, _, loan = pop(heap, waiting)
        loans[loan, end] = max(loans[loan, end], slot)
        if loans[loan, OFFER] + loans[loan, NEED] < horizon:
            served[count] = entry_of(slot, loan)
            count, slot = count + 1, slot + 1
    return count


@fused
def write_profile(offers: Lineup, needs: Lineup, horizon: int, tokens: Nodes, top: int) -> int:
    """Add the slots to `tokens` from `top` on, in order of time, and return the new top.

    An offer and a need on one slot are a pebble that passes from child to child. They are left out.
    """
    i = 0
    for j in range(len(needs) - 1, -1, -1):
        deadline = horizon - time_of(needs[j])
        while i < len(offers) and time_of(offers[i]) < deadline:
            tokens[top] = 2 * time_of(offers[i]) + OFFER
            i, top = i + 1, top + 1
        if i < len(offers) and time_of(offers[i]) == deadline:
            i += 1
        else:
            tokens[top] = 2 * deadline + NEED
            top += 1
    for j in range(i, len(offers)):
        tokens[top] = 2 * time_of(offers[j]) + OFFER
        top += 1
    return top
