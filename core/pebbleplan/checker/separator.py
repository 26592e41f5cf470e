"""Proves a lower bound on the makespan from pairs of a node and a time, whoever found them."""

from typing import NamedTuple

import numpy as np

from pebbleplan.checker.arcs import list_arcs
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.model.problem import Problem

_NONE = -1


class _Watch(NamedTuple):
    """Each arc is on one of two stacks, so that a node which is blocked disturbs no neighbour.

    It is *armed* at its tail until a walk gets there. Then it is *fired*, and lies at its head
    until that node looks for a way in and finds that the tail has been blocked since. So an arc
    changes stacks only as often as both of its ends are blocked, and a hub costs its degree once.
    """

    tail: Nodes
    head: Nodes
    below: Nodes
    """For each arc, the next one down in its stack."""
    armed: Nodes
    """For each node, the arc on top of that stack, like the next."""
    fired: Nodes


def check_separator(problem: Problem, pairs: Counts, lower_bound: int) -> None:
    """Confirm that no plan takes fewer than `lower_bound` steps.

    The pairs must meet every walk, waits included, from a start at time 0 to a target at time
    `lower_bound` − 1. A shorter plan would have k such walks that never meet each other, where k is
    the smaller of the two counts, so fewer than k pairs could not meet them all.

    On a forest or a grid, this takes time linear in the nodes, the pairs and the bound.
    """
    if lower_bound <= 0:
        return
    fault = f"The certificate does not prove that {lower_bound:,} steps are needed"
    if len(pairs) >= min(len(problem.starts), len(problem.targets)):
        raise IllegalPlanError(f"{fault}: it has as many pairs as there are starts or targets.")
    nodes, times = pairs[np.argsort(pairs[:, 1], kind="stable")].T
    if ((nodes < 0) | (nodes >= problem.size) | (times < 0) | (times >= lower_bound)).any():
        raise IllegalPlanError(f"{fault}: it names an unknown node, or a time out of range.")
    reached = flags(problem.size, problem.starts)
    lists = np.empty((3, problem.size + len(pairs)), np.int32)
    _sweep(_watch(problem), nodes.astype(np.int32), times.copy(), lower_bound, reached, lists)
    if reached[problem.targets].any():
        target = problem.ids.describe(problem.targets[reached[problem.targets]][:1])
        raise IllegalPlanError(f"{fault}: a walk to {target} avoids it.")


def _watch(problem: Problem) -> _Watch:
    first, head = list_arcs(problem.layout)
    tail, below = np.empty((2, len(head)), np.int32)
    watch = _Watch(tail, head, below, *np.full((2, problem.size), _NONE, np.int32))
    _arm_all(first, watch)
    return watch


@kernel
def _arm_all(first: Counts, watch: _Watch) -> None:
    for u in range(len(watch.armed)):
        for arc in range(first[u], first[u + 1]):
            watch.tail[arc], watch.below[arc], watch.armed[u] = u, watch.armed[u], arc


@kernel
def _sweep(
    watch: _Watch, nodes: Nodes, times: Counts, end: int, reached: Flags, lists: Nodes
) -> None:
    """Turn `reached` from the starts into where a walk can be at time `end` − 1.

    A node can become reached only if it has just got its one fired arc, or was blocked a moment
    ago. So n + len(nodes) entries hold these candidates, and those that enter.
    """
    candidates, entering, blocked_at = lists[0], lists[1], lists[2]
    count = entered = last = 0
    for v in range(len(reached)):
        blocked_at[v], entering[entered] = _NONE, v
        entered += reached[v]
    for time in range(end):
        first = last
        while last < len(times) and times[last] == time:
            blocked_at[nodes[last]] = time
            last += 1
        for v in candidates[:count]:
            if not reached[v] and _has_way_in(watch, reached, v):
                entering[entered] = v
                entered += 1
        count = 0
        for v in nodes[first:last]:
            reached[v], candidates[count] = False, v
            count += 1
        for v in entering[:entered]:
            if blocked_at[v] != time:
                reached[v] = True
                count = _fire(watch, v, candidates, count)
        entered = 0


@fused
def _has_way_in(watch: _Watch, reached: Flags, v: int) -> bool:
    """Whether an arc leads to v from a reached node. Those that no longer do are armed again."""
    while watch.fired[v] != _NONE:
        arc = watch.fired[v]
        u = watch.tail[arc]
        if reached[u]:
            return True
        watch.fired[v] = watch.below[arc]
        watch.below[arc], watch.armed[u] = watch.armed[u], arc
    return False


@fused
def _fire(watch: _Watch, u: int, candidates: Nodes, count: int) -> int:
    """Fire u's armed arcs. Heads that had none join the `count` candidates; return how many."""
    while watch.armed[u] != _NONE:
        arc = watch.armed[u]
        v = watch.head[arc]
        if watch.fired[v] == _NONE:
            candidates[count] = v
            count += 1
        watch.armed[u] = watch.below[arc]
        watch.below[arc], watch.fired[v] = watch.fired[v], arc
    return count
