"""Proves a lower bound on the sum of costs from prices on nodes at times, whoever set them."""

from typing import NamedTuple

import numpy as np

from pebbleplan.checker.arcs import list_arcs
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.problem import Problem

_MOST = 2**58
"""Amounts up to this can be added a few at a time in 64 bits."""


class Prices(NamedTuple):
    """A dual solution of the flow through time. What is not listed has no price and no toll."""

    lower_bound: int
    potential: Nodes
    step: int
    """The charge for each step of a pebble, until its last arrival."""
    surcharge: int
    """The further charge for each of those steps, which is paid on that arrival."""
    fees: Counts
    """For finishing on each target."""
    nodes: Nodes
    times: Nodes
    prices: Counts
    """For being on the node at the time, unless that is 0."""
    tolls: Counts
    """For going on from the node at the time, or for having finished there by then."""


def check_prices(problem: Problem, dual: Prices) -> None:
    """Confirm that no plan has a sum of costs below `dual.lower_bound`.

    A pebble's *outlay* at a node and time is the least that it can pay for what it does next: wait,
    move or finish, with the step reduced by the rise in potential. The outlays along its trip add
    up to no more than its charges, prices, tolls and fee. In a legal plan, no price, toll or fee is
    paid twice. So the charges are at least the outlays at the starts, less the fees and all tolls,
    less each price's excess over the outlay at its place, plus the rise in potential.
    """
    fault = f"The certificate does not prove a sum of costs of {dual.lower_bound:,}"
    if not _is_well_formed(problem, dual):
        raise IllegalPlanError(f"{fault}: a node, time or amount in it is out of range.")
    level, (first, head) = dual.potential.astype(np.int64), list_arcs(problem.layout)
    if (level[head] - np.repeat(level, np.diff(first)) > 1).any():
        raise IllegalPlanError(f"{fault}: a move raises its potential by more than 1.")

    keys = dual.nodes.astype(np.int64) << 32 | dual.times
    order = np.argsort(keys)
    keys, prices, tolls = keys[order], dual.prices[order], dual.tolls[order]
    if (np.diff(keys) == 0).any():
        raise IllegalPlanError(f"{fault}: it lists a node twice at one time.")
    fees = np.full(problem.size, -1, np.int64)
    fees[problem.targets] = dual.fees
    rows = np.append(0, np.bincount(dual.nodes, minlength=problem.size).cumsum())
    table = rows, keys, prices, np.append(0, tolls.cumsum())
    asked = np.append(keys, problem.starts.astype(np.int64) << 32)
    outlays = np.empty_like(asked)
    _outlays(first, head, level, fees, dual.step, dual.surcharge, *table, asked, outlays)

    excess = prices - outlays[: len(keys)]
    starts = outlays[len(keys) :] - dual.step * level[problem.starts]
    ends = dual.step * level[problem.targets] - dual.fees
    used = min(len(starts), len(ends))
    gains = np.concatenate([np.sort(starts)[:used], np.sort(ends)[:used], -excess[excess > 0]])
    charges = sum(gains.tolist()) - int(tolls.sum())
    if charges <= (dual.step + dual.surcharge) * (dual.lower_bound - 1):
        raise IllegalPlanError(f"{fault}: its prices add up to less.")


def _is_well_formed(problem: Problem, dual: Prices) -> bool:
    listed = dual.nodes, dual.times, dual.prices, dual.tolls
    return bool(
        dual.potential.shape == (problem.size,)
        and dual.fees.shape == problem.targets.shape
        and all(column.shape == (len(dual.nodes),) for column in listed)
        and 0 <= dual.surcharge < dual.step <= _MOST >> 31
        and all(((column >= 0) & (column < _MOST)).all() for column in (*listed, dual.fees))
        and (dual.nodes < problem.size).all()
        and dual.tolls.sum(dtype=np.float64) < _MOST
    )


@kernel
def _outlays(
    first: Counts,
    head: Nodes,
    level: Counts,
    fees: Counts,
    step: int,
    surcharge: int,
    rows: Counts,
    keys: Counts,
    prices: Counts,
    tolls_before: Counts,
    asked: Counts,
    outlays: Counts,
) -> None:
    """Node v's sorted keys are those from `rows[v]` to `rows[v + 1]`. A fee of −1 is no target."""
    for i in range(len(asked)):
        node, time = asked[i] >> 32, asked[i] & 0xFFFFFFFF
        onward = np.int64(2**62)
        for arc in range(first[node], first[node + 1] + 1):
            other = np.int64(head[arc]) if arc < first[node + 1] else node
            key = other << 32 | time + 1
            row = _find(keys, rows[other], rows[other + 1], key)
            price = prices[row] if row < len(keys) and keys[row] == key else 0
            onward = min(onward, step * (1 - level[other] + level[node]) + price)
        row = _find(keys, rows[node], rows[node + 1], asked[i])
        if row < len(keys) and keys[row] == asked[i]:
            onward += tolls_before[row + 1] - tolls_before[row]
        finish = fees[node] + surcharge * time + tolls_before[rows[node + 1]] - tolls_before[row]
        outlays[i] = min(onward, finish) if fees[node] >= 0 else onward


@subkernel
def _find(keys: Counts, low: int, high: int, key: int) -> int:
    """The first row in this range whose key is no less, or else the range's end."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low
