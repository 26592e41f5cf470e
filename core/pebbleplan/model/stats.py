"""The numbers that describe a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pebbleplan.model import bounds


@dataclass(frozen=True, kw_only=True)
class Stats:
    """A plan's size and quality, beside the paper's bounds for n nodes and k pebbles."""

    nodes: int
    edges: int
    """Pairs of neighbouring nodes, however often and in whichever direction they were given."""
    pebbles: int
    moves: int
    makespan: int | None = None
    """The number of steps. None in the modes without time, like `sum_of_costs`."""
    sum_of_costs: int | None = None
    lower_bound: int | float
    """Proven, on the `objective`. One on the length is a float."""
    optimal: bool
    moves_upper_bound: int
    """k(n−k)."""
    makespan_upper_bound: int
    """n−k."""
    sum_of_costs_upper_bound: int
    """k(n−k)."""
    mean_distance: float | None = None
    """D, between two random nodes. None unless the graph is one tree, like the next three."""
    average_bound: float | None = None
    """√(D·k(n−k)), which bounds the mean of the fewest moves over random placements."""
    uniform_bound: float | None = None
    """That bound's closed form for uniform random trees of this size."""
    path_bound: float | None = None
    """That bound's closed form for a path of this size."""
    expected_moves: float | None = None
    """The exact mean over random placements. Sweeps fill it in."""
    seconds: float = 0.0
    length: float | None = None
    """The sum of the moves' lengths. None if the instance has neither lengths nor positions."""
    objective: str = "moves"
    """What the plan makes least: `moves`, `length`, `makespan` or `sum_of_costs`."""

    def with_costs(self, costs: Mapping[str, Any] = {}, **more: Any) -> "Stats":
        """As `dataclasses.replace`, which would take a tenth of a small solve's time."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **{**costs, **more})
        return changed


def sequential_stats(
    nodes: int, edges: int, pebbles: int, moves: int, mean_distance: float | None, **others: Any
) -> Stats:
    """Those of a plan with the fewest moves, but for the `others`. Only a tree has a distance."""
    n, k, most = nodes, pebbles, bounds.worst_case_bound(nodes, pebbles)
    known: dict[str, Any] = {"lower_bound": moves, "optimal": True}
    if mean_distance is not None:
        known["average_bound"] = bounds.average_bound(n, k, mean_distance)
        known["uniform_bound"] = bounds.uniform_bound(n, k)
        known["path_bound"] = bounds.path_bound(n, k)
    return Stats(
        nodes=n,
        edges=edges,
        pebbles=k,
        moves=moves,
        moves_upper_bound=most,
        makespan_upper_bound=n - k,
        sum_of_costs_upper_bound=most,
        mean_distance=mean_distance,
        **known | others,
    )
