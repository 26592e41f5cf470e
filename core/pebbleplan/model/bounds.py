"""The paper's average-case bounds on the fewest moves, for n nodes and k pebbles."""

import math


def worst_case_bound(nodes: int, pebbles: int) -> int:
    """k(n−k): no instance needs more moves, or a higher sum of costs."""
    return pebbles * (nodes - pebbles)


def average_bound(nodes: int, pebbles: int, mean_distance: float) -> float:
    """√(D·k(n−k)), where two random nodes lie D apart on average."""
    return math.sqrt(mean_distance * worst_case_bound(nodes, pebbles))


def uniform_bound(nodes: int, pebbles: int) -> float:
    """`average_bound` on uniform random labelled trees, where D tends to √(πn/2)."""
    return average_bound(nodes, pebbles, math.sqrt(math.pi * nodes / 2))


def path_bound(nodes: int, pebbles: int) -> float:
    """`average_bound` on a path, where D is (n²−1)/3n; the paper's (n−1)/3 is a slip."""
    return average_bound(nodes, pebbles, (nodes**2 - 1) / (3 * nodes))
