"""Proves a lower bound on the moves or the length from node potentials, whoever made them.

If no move raises a pebble's potential by more than it costs, then a plan costs as much as the
potential of its pebbles has to rise in all: at least from the highest starts to the lowest targets
that it could use.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Floats, Nodes, Pairs, for_kernel
from pebbleplan.kernels.jit import AHEAD, in_place, prefetch
from pebbleplan.model.problem import Problem

_ROUNDING = 1 + 2.0**-35
"""A rise may exceed its edge's length by this factor, which the bound is then divided by."""


def check_certificate(problem: Problem, potential: Nodes, moves: int) -> None:
    """Confirm that no plan has fewer than `moves` moves. O(n + edges)."""
    is_sound = (
        potential.shape == (problem.size,)
        and _steepest(potential, problem.edges, True) <= 1
        and _steepest(potential, problem.one_way, False) <= 1
    )
    if not is_sound or least_rise(problem, potential) != moves:
        raise IllegalPlanError(f"The certificate does not prove that {moves:,} moves are needed.")


def proven_length(problem: Problem, potential: NDArray[Any], unit: float) -> float:
    """A length that no plan can undercut, from whole potentials in steps of `unit`."""
    lengths, two_way = problem.layout.usable_lengths(), len(problem.edges)
    potential, scale = for_kernel(potential, np.int64), unit / _ROUNDING
    is_sound = (
        potential.shape == (problem.size,)
        and -(2**62) <= potential.min(initial=0) <= potential.max(initial=0) < 2**62
        and scale > 0
        and _fits(potential, scale, problem.edges, lengths[:two_way], True)
        and _fits(potential, scale, problem.one_way, lengths[two_way:], False)
    )
    if not is_sound:
        raise IllegalPlanError("The certificate rises by more than the length of some edge.")
    return max(least_rise(problem, potential), 0) * scale


def least_rise(problem: Problem, potential: NDArray[Any]) -> int:
    """From the highest starts to as many of the lowest targets."""
    starts, targets = potential.take(problem.starts), potential.take(problem.targets)
    if len(starts) > len(targets):
        starts = np.sort(starts)[len(starts) - len(targets) :]
    elif len(starts) < len(targets):
        targets = np.sort(targets)[: len(starts)]
    rises = np.subtract(targets, starts, dtype=np.int64)
    # Summed in two halves, neither of which can overflow.
    return (int((rises >> 32).sum()) << 32) + int((rises & 0xFFFFFFFF).sum())


@in_place
def _steepest(potential: Nodes, edges: Pairs, both_ways: bool) -> int:
    steepest = 0
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(potential, edges[ahead, 0])
        prefetch(potential, edges[ahead, 1])
        rise = np.int64(potential[edges[i, 1]]) - potential[edges[i, 0]]
        steepest = max(steepest, abs(rise) if both_ways else rise)
    return steepest


@in_place
def _fits(potential: Counts, unit: float, edges: Pairs, lengths: Floats, both_ways: bool) -> bool:
    """Whether no edge rises by more than its length. `lengths` has an entry for each edge."""
    fits = True
    for i in range(len(edges)):
        rise = potential[edges[i, 1]] - potential[edges[i, 0]]
        fits &= (abs(rise) if both_ways else rise) * unit <= lengths[i]
    return bool(fits)
