"""Proves a lower bound on the sum of costs from prices on nodes at times, whoever set them."""

from typing import NamedTuple

import numpy as np

from pebbleplan.checker.arcs import Arcs, list_arcs
from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel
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


class _Tariff(NamedTuple):
    """The same, arranged for looking up. The listed places are sorted by node, and then by time."""

    step: int
    surcharge: int
    potential: Counts
    fee: Counts
    """For each node, or −1 if it is no target."""
    first: Counts
    """Node v's places are those from `first[v]` up to `first[v + 1]`."""
    time: Nodes
    price: Counts
    tolls_before: Counts
    """The tolls of all earlier places, added up. One more entry has the total."""


def check_prices(problem: Problem, dual: Prices) -> None:
    """Confirm that no plan has a sum of costs below `dual.lower_bound`.

    The *exit cost* of a node at a time is the least that a pebble there can pay for what it does
    next: wait, move or finish, with the step reduced by the rise in potential. The exit costs along
    its trip add up to no more than its charges, prices, tolls and fee. In a legal plan, no price,
    toll or fee is paid twice. So the charges are at least the exit costs at the starts, less the
    fees and all tolls, less each price's excess over its exit cost, plus the rise in potential.
    """
    fault = f"The certificate does not prove a sum of costs of {dual.lower_bound:,}"
    if not _is_well_formed(problem, dual):
        raise IllegalPlanError(f"{fault}: a node, time or amount in it is out of range.")
    potential, arcs = dual.potential.astype(np.int64), list_arcs(problem.layout)
    if (potential[arcs.head] - np.repeat(potential, np.diff(arcs.first)) > 1).any():
        raise IllegalPlanError(f"{fault}: a move raises its potential by more than 1.")

    order = np.argsort(dual.nodes.astype(np.int64) << 32 | dual.times)
    nodes, times = dual.nodes[order].astype(np.int32), dual.times[order].astype(np.int32)
    if ((np.diff(nodes) == 0) & (np.diff(times) == 0)).any():
        raise IllegalPlanError(f"{fault}: it lists a node twice at one time.")
    fee = np.full(problem.size, -1, np.int64)
    fee[problem.targets] = dual.fees
    first = np.append(0, np.bincount(nodes, minlength=problem.size).cumsum())
    prices, tolls = dual.prices[order], np.append(0, dual.tolls[order].cumsum())
    tariff = _Tariff(dual.step, dual.surcharge, potential, fee, first, times, prices, tolls)

    excess = prices - _exit_costs(arcs, tariff, nodes, times)
    starts = _exit_costs(arcs, tariff, problem.starts, np.zeros_like(problem.starts))
    starts -= dual.step * potential[problem.starts]
    ends = dual.step * potential[problem.targets] - dual.fees
    used = min(len(starts), len(ends))
    gains = np.concatenate([np.sort(starts)[:used], np.sort(ends)[:used], -excess[excess > 0]])
    charges = sum(gains.tolist()) - int(tolls[-1])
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
        and (dual.times < 2**31).all()
        and dual.tolls.sum(dtype=np.float64) < _MOST
    )


@kernel
def _exit_costs(arcs: Arcs, tariff: _Tariff, nodes: Nodes, times: Nodes) -> Counts:
    """That of each of the nodes at its time."""
    costs = np.empty(len(nodes), np.int64)
    for i in range(len(nodes)):
        node, time = nodes[i], int(times[i])
        onward = _step_cost(tariff, node, node, time)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            onward = min(onward, _step_cost(tariff, node, arcs.head[arc], time))
        # Going on pays the node's toll of this time, and finishing pays that and all later ones.
        tolls = _tolls_from(tariff, node, time)
        costs[i] = onward + tolls - _tolls_from(tariff, node, time + 1)
        if tariff.fee[node] >= 0:
            costs[i] = min(costs[i], tariff.fee[node] + tariff.surcharge * time + tolls)
    return costs


@fused
def _step_cost(tariff: _Tariff, here: int, there: int, time: int) -> int:
    """The reduced charge for the step that begins at `time`, plus the price of where it ends."""
    place = _first_place(tariff, there, time + 1)
    is_listed = place < tariff.first[there + 1] and tariff.time[place] == time + 1
    rise = tariff.potential[there] - tariff.potential[here]
    return int(tariff.step * (1 - rise) + (tariff.price[place] if is_listed else 0))


@fused
def _tolls_from(tariff: _Tariff, node: int, time: int) -> int:
    """The node's tolls from that time on."""
    begin, end = _first_place(tariff, node, time), tariff.first[node + 1]
    return int(tariff.tolls_before[end] - tariff.tolls_before[begin])


@fused
def _first_place(tariff: _Tariff, node: int, time: int) -> int:
    """The node's first place that is no earlier, or else the end of its places. A binary search."""
    low, high = tariff.first[node], tariff.first[node + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if tariff.time[middle] < time else (low, middle)
    return int(low)
