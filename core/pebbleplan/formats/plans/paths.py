"""Turns each pebble's path into moves, for the formats that list a plan pebble by pebble."""

from collections.abc import Callable, Iterator

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem

LATEST = 2**62


def moves_along(
    nodes: Nodes, times: Counts, problem: Problem, describe: Callable[[int], str]
) -> Iterator[Chunk]:
    """The moves by step, from all paths end to end. Each path's times of arrival rise from 0.

    A repeated node is a wait. An unknown one is −1, and `describe` names it by its index.
    """
    unknown = np.flatnonzero(nodes < 0)
    end = int(times[unknown].min(initial=LATEST))
    if end > 0:
        check_starts(nodes[times == 0], problem)
    arrivals = np.flatnonzero((times > 0) & (times < end) & (nodes != np.roll(nodes, 1)))
    arrivals = arrivals[np.argsort(times[arrivals], kind="stable")]
    moves = np.column_stack([nodes[arrivals - 1], nodes[arrivals]])
    yield from Chunk(moves, times[arrivals] - 1).slices()
    if len(unknown):
        node = describe(int(unknown[times[unknown].argmin()]))
        raise IllegalPlanError(f"At time {end}, a path is on the unknown node {node}.", end - 1)


def check_starts(first: Nodes, problem: Problem) -> None:
    """Moves alone would not show that a plan begins with pebbles other than the instance's."""
    if len(first) != len(problem.starts):
        raise IllegalPlanError(
            f"The plan has {len(first):,} pebbles, but the instance has {len(problem.starts):,}. "
            "For a scenario, give the same --agents as the planner had."
        )
    if len(empty := np.setdiff1d(problem.starts, first)):
        raise IllegalPlanError(
            f"The plan begins with no pebble on the start {problem.ids.describe(empty)}. "
            "Is this the plan of another instance, or are x and y swapped?"
        )
