"""The mean of the fewest moves on a tree, by trying every placement or in exact fractions."""

from fractions import Fraction
from itertools import accumulate, combinations, permutations, product
from math import comb

import networkx as nx


def mean_over_placements(tree, pebbles):
    """The fewest moves of a placement are the cost of its cheapest assignment."""
    distance = dict(nx.all_pairs_shortest_path_length(tree))
    placements = list(combinations(tree, pebbles))
    total = sum(
        min(
            sum(distance[start][target] for start, target in zip(starts, order, strict=True))
            for order in permutations(targets)
        )
        for starts, targets in product(placements, repeat=2)
    )
    return Fraction(total, len(placements) ** 2)


def mean_on_path(nodes, pebbles):
    """Every edge's term in whole numbers, with nothing cut off and nothing interpolated."""
    ways, total = comb(nodes, pebbles), 0
    for left in range(1, nodes):
        exactly = (comb(left, x) * comb(nodes - left, pebbles - x) for x in range(pebbles + 1))
        total += sum(2 * at_most * (ways - at_most) for at_most in accumulate(exactly))
    return Fraction(total, ways**2)
