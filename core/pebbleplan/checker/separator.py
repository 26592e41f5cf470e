"""Proves a lower bound on the makespan from pairs of a node and a time, whoever found them."""

import numpy as np

from pebbleplan.checker.arcs import list_arcs
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.problem import Problem


def check_separator(problem: Problem, pairs: Counts, lower_bound: int) -> None:
    """Confirm that no plan takes fewer than `lower_bound` steps.

    The pairs must meet every walk, waits included, from a start at time 0 to a target at time
    `lower_bound` − 1. A shorter plan would have k such walks that never meet each other, where k is
    the smaller of the two counts, so fewer than k pairs could not meet them all.
    """
    if lower_bound <= 0:
        return
    fault = f"The certificate does not prove that {lower_bound:,} steps are needed"
    if len(pairs) >= min(len(problem.starts), len(problem.targets)):
        raise IllegalPlanError(f"{fault}: it has as many pairs as there are starts or targets.")
    nodes, times = pairs[np.argsort(pairs[:, 1], kind="stable")].T
    if ((nodes < 0) | (nodes >= problem.size) | (times < 0) | (times >= lower_bound)).any():
        raise IllegalPlanError(f"{fault}: it names an unknown node, or a time out of range.")
    reached = np.zeros(problem.size, np.bool_)
    support = np.zeros(problem.size, np.int32)
    lists = np.empty((2, problem.size + len(pairs)), np.int32)
    blocked = nodes.astype(np.int32), times.copy()
    _sweep(
        *list_arcs(problem.layout), problem.starts, *blocked, lower_bound, reached, support, lists
    )
    if reached[problem.targets].any():
        target = problem.ids.describe(problem.targets[reached[problem.targets]][:1])
        raise IllegalPlanError(f"{fault}: a walk to {target} avoids it.")


@kernel
def _sweep(
    first: Counts,
    head: Nodes,
    starts: Nodes,
    nodes: Nodes,
    times: Counts,
    end: int,
    reached: Flags,
    support: Nodes,
    lists: Nodes,
) -> None:
    """Leave in `reached` where a walk can be at time `end` − 1, looking only at what changes.

    `support[v]` counts the arcs into v from reached nodes. A node can become reached only if its
    support has just become positive, or if it was blocked a moment ago. The first happens to a node
    once in a step at most, so n + len(nodes) entries hold these candidates, and those that enter.
    """
    candidates, entering = lists[0], lists[1]
    count = len(starts)
    for i in range(count):
        candidates[i] = starts[i]
    last = 0
    for time in range(end):
        entered = 0
        for v in candidates[:count]:
            if not reached[v] and (time == 0 or support[v] > 0):
                reached[v], entering[entered] = True, v
                entered += 1
        count = 0
        for v in entering[:entered]:
            for w in head[first[v] : first[v + 1]]:
                support[w] += 1
                if support[w] == 1:
                    candidates[count] = w
                    count += 1
        while last < len(times) and times[last] == time:
            v = nodes[last]
            last += 1
            if reached[v]:
                reached[v], candidates[count] = False, v
                count += 1
                for w in head[first[v] : first[v + 1]]:
                    support[w] -= 1
