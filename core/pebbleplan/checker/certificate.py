"""Proves a lower bound on the moves from node potentials, without trusting their maker."""

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.problem import Problem


def check_certificate(problem: Problem, potential: Nodes, moves: int) -> None:
    """Confirm that no plan has fewer than `moves` moves. O(n + edges).

    If no move raises a pebble's potential by more than 1, then a plan needs as many moves as the
    potential of its pebbles has to rise in all: at least from the highest starts to the lowest
    targets that it could use.
    """
    is_sound = (
        potential.shape == (problem.size,)
        and _steepest(potential, problem.edges, True) <= 1
        and _steepest(potential, problem.one_way, False) <= 1
    )
    if not is_sound or _least_rise(potential[problem.starts], potential[problem.targets]) != moves:
        raise IllegalPlanError(f"The certificate does not prove that {moves:,} moves are needed.")


def _least_rise(starts: Nodes, targets: Nodes) -> int:
    if len(starts) > len(targets):
        starts = np.sort(starts)[len(starts) - len(targets) :]
    elif len(starts) < len(targets):
        targets = np.sort(targets)[: len(starts)]
    return int(targets.sum(dtype=np.int64) - starts.sum(dtype=np.int64))


@kernel
def _steepest(potential: Nodes, edges: Pairs, both_ways: bool) -> int:
    steepest = 0
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(potential, edges[ahead, 0])
        prefetch(potential, edges[ahead, 1])
        rise = np.int64(potential[edges[i, 1]]) - potential[edges[i, 0]]
        steepest = max(steepest, abs(rise) if both_ways else rise)
    return steepest
