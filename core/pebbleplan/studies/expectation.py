"""The exact mean of the fewest moves on a tree, over all placements of pebbles and targets.

An edge with s nodes below it is crossed |X−Y| times, where X and Y, the pebbles and the targets
among those nodes, are independent draws from Hypergeometric(n, s, k). So its mean depends on s
alone, and is the same for n−s.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from pebbleplan.errors import InputError
from pebbleplan.graph.adjacency import successors
from pebbleplan.kernels.arrays import Counts, Floats
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.problem import Problem
from pebbleplan.tree.rooting import Rooting, root_forest

_MOST_SUMMED = 256
_KNOTS = chebyshev.chebpts2(24)


def expected_moves(instance: Instance) -> float:
    """The mean of the fewest moves when k starts and k targets are drawn at random on this tree.

    Nothing is sampled: the answer is exact to about 12 digits, and takes O(n) on any tree. Only
    the number of pebbles matters, not where they stand. For one pebble it is the mean distance D.
    """
    problem = problem_of(instance)
    nodes, pebbles = problem.size, len(problem.starts)
    below = _root_tree(problem).sizes()
    edges_by_size = np.bincount(np.minimum(below, nodes - below))
    sizes = np.flatnonzero(edges_by_size)
    octaves = np.split(sizes, np.searchsorted(sizes, 2 ** np.arange(nodes.bit_length())))
    return math.fsum(
        (edges_by_size[octave] * _mean_crossings(nodes, pebbles, octave)).sum()
        for octave in octaves
    )


def _root_tree(problem: Problem) -> Rooting:
    rooting = root_forest(problem)
    if rooting is None:
        fault = "this graph has a cycle"
    elif rooting.trees > 1:
        fault = f"this graph has {rooting.trees:,} components"
    elif len(problem.one_way) and len(successors(problem).neighbour) < 2 * (problem.size - 1):
        fault = "this one has one-way lanes"
    elif len(problem.starts) != len(problem.targets):
        fault = f"starts has {len(problem.starts):,} and targets has {len(problem.targets):,}"
    else:
        return rooting
    raise InputError(
        "The exact expectation needs one tree with two-way edges and as many targets as pebbles, "
        f"but {fault}. Take the mean of mode count over random placements instead."
    )


def _mean_crossings(nodes: int, pebbles: int, sizes: Counts) -> Floats:
    """E|X−Y| for ascending sizes that lie within a factor of two.

    One size costs O(√n), and a path has n/2 of them. But over such a range E|X−Y| is so smooth in
    s that the polynomial through 24 Chebyshev knots differs from it by rounding error alone.
    """
    if len(sizes) <= _MOST_SUMMED:
        return _sum_crossings(nodes, pebbles, sizes)
    knots = np.interp(_KNOTS, [-1, 1], sizes[[0, -1]]).round().astype(np.int64)
    curve = chebyshev.Chebyshev.fit(knots, _sum_crossings(nodes, pebbles, knots), len(knots) - 1)
    return np.asarray(curve(sizes))


@kernel
def _sum_crossings(n: int, k: int, sizes: Counts) -> Floats:
    """E|X−Y| = 2·Σ F(x)(1−F(x)) for each size s, where F is the distribution function of X."""
    means = np.zeros(len(sizes))
    for i, s in enumerate(sizes):
        # By Bernstein's inequality, values further than `reach` from the mean weigh below 1e-20.
        mean = k * s / n
        reach = int(10 * math.sqrt(min(k, n - k) * s / n)) + 35
        least, most = max(0, k + s - n, int(mean) - reach), min(k, s, int(mean) + reach)
        weight = _weights(n, k, s, least, int(mean), most)
        # Each tail is summed from its own end, so that a tiny 1−F loses no digits.
        up_to, beyond = np.cumsum(weight), np.cumsum(weight[::-1])[::-1]
        means[i] = 2 * (up_to[:-1] * beyond[1:]).sum() / up_to[-1] ** 2
    return means


@kernel
def _weights(n: int, k: int, s: int, least: int, middle: int, most: int) -> Floats:
    """P(X = x) / P(X = middle) for x from `least` to `most`, each from its neighbour's.

    Needs least ≤ middle ≤ most, which holds because a mean lies within its distribution's range.
    """
    weight = np.ones(most - least + 1)
    for x in range(middle, most):
        ratio = (k - x) * (s - x) / ((x + 1) * (n - k - s + x + 1))
        weight[x + 1 - least] = weight[x - least] * ratio
    for x in range(middle, least, -1):
        ratio = x * (n - k - s + x) / ((k - x + 1) * (s - x + 1))
        weight[x - 1 - least] = weight[x - least] * ratio
    return weight
