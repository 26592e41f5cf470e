"""The least sum of costs, by trying every step from every configuration, and as a program."""

from heapq import heappop, heappush
from itertools import combinations

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array


def least_sum_by_search(arcs, starts, targets):
    """Dijkstra's search, or None if there is no plan.

    A configuration is the pebbles that may still move, and those that have stopped for good. Any
    pebble may stop anywhere, and each step costs as many as have not.
    """
    needed, targets = min(len(starts), len(targets)), set(targets)
    spare = len(starts) - needed
    onward = {}
    for here, there in arcs:
        onward.setdefault(here, set()).add(there)
    heap, done = [(0, tuple(sorted(starts)), ())], set()
    while heap:
        cost, active, stopped = heappop(heap)
        if (active, stopped) in done:
            continue
        done.add((active, stopped))
        if not active:
            return cost
        for pebble in active:
            if len({*stopped, pebble} - targets) <= spare:
                rest = tuple(other for other in active if other != pebble)
                heappush(heap, (cost, rest, tuple(sorted((*stopped, pebble)))))
        for after in {tuple(sorted(ends)) for ends in _steps(onward, active, stopped)}:
            if (after, stopped) not in done:
                heappush(heap, (cost + len(active), after, stopped))
    return None


def _steps(onward, active, stopped):
    ways = [()]
    for here in active:
        options = (onward.get(here, set()) | {here}) - set(stopped)
        ways = [(*way, there) for way in ways for there in options if there not in way]
    pairs = list(combinations(range(len(active)), 2))
    return [
        way
        for way in ways
        if not any(way[i] == active[j] and way[j] == active[i] for i, j in pairs)
    ]


def least_sum_by_program(size, arcs, starts, targets, horizon):
    """The least sum of costs within so many steps, by HiGHS. Spare pebbles are real, and may move.

    A pebble that is on a node at a time goes along an arc, waits, or stops there for good.
    """
    ways = [*sorted(arcs), *((node, node) for node in range(size))]
    columns = [(t, u, v) for t in range(horizon) for u, v in ways]
    columns += [(t, u, None) for t in range(horizon + 1) for u in range(size)]
    balance, load = (lil_array((size * (horizon + 1), len(columns))) for _ in range(2))
    filled, cost = np.zeros((2, len(columns)))
    for column, (t, u, v) in enumerate(columns):
        balance[t * size + u, column] = load[t * size + u, column] = 1
        if v is None:
            load[range(t * size + u, load.shape[0], size), column] = 1
            filled[column], cost[column] = u in targets, t
        else:
            balance[(t + 1) * size + v, column] = -1
    supply = np.isin(np.arange(balance.shape[0]), starts).astype(float)
    rules = [(balance, supply, supply), (load, 0, 1), (filled, min(len(starts), len(targets)))]
    found = milp(cost, integrality=1, constraints=[LinearConstraint(*rule) for rule in rules])
    return round(found.fun)
