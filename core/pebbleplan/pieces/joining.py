"""The reverse of splitting: many small trees solved as one forest, with a single call of each step.

A small job is mostly Python's fixed cost. Each tree gets the plan that it would get alone, since
the solvers take a forest's nodes in order, and root each tree at its lowest node.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pebbleplan.checker.replay import replay_plan
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.stopwatch import Stopwatch
from pebbleplan.model.ids import LateIds
from pebbleplan.model.layout import Layout
from pebbleplan.model.limits import MAX_MOVES
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats, sequential_stats
from pebbleplan.modes.kinds import Mode, SearchMode
from pebbleplan.modes.options import Options
from pebbleplan.pieces.forests import MOST_NODES_AS_THEY_ARE
from pebbleplan.tree.rooting import root_forest

_MOST_MOVES = 1 << 21


def may_join(problem: Problem, options: Options) -> bool:
    """Whether it looks like a small tree that needs no flow, and has no lengths to measure."""
    layout = problem.layout
    return (
        not (options.by_length or isinstance(options.method, SearchMode))
        and len(layout.edges) + 1 == layout.size <= MOST_NODES_AS_THEY_ARE
        and len(problem.starts) == len(problem.targets)
        and not (problem.root or len(layout.one_way) or layout.has_lengths)
    )


def solve_joined(
    problems: Sequence[Problem], mode: Mode, piece_moves: int
) -> list[tuple[Stats, Chunk | None]] | None:
    """Each one's stats and any plan, checked. None if one is no tree, or a plan is too long."""
    watch, sizes = Stopwatch(), np.array([problem.size for problem in problems])
    first = np.cumsum(sizes) - sizes
    whole = _side_by_side(problems, first)
    if (rooting := root_forest(whole)) is None or rooting.trees != len(problems):
        return None
    moves = np.add.reduceat(np.abs(rooting.demand), first)
    if moves.max() > min(piece_moves, MAX_MOVES.value) or rooting.moves > _MOST_MOVES:
        return None

    route = Route(whole, rooting, rooting)
    plans: Sequence[Chunk | None] = [None] * len(problems)
    costs: list[dict[str, Any]] = [{}] * len(problems)
    with own_work():
        route.certify()  # No tree can beat its share of the bound, so if all meet it, each does.
        if mode.has_plan:
            plans, costs = _plans(route, mode, first, moves)

    below = rooting.sizes()
    separated = np.add.reduceat(below * (np.repeat(sizes, sizes) - below), first)
    seconds = watch.seconds() / len(problems)
    facts = zip(problems, sizes.tolist(), moves.tolist(), separated.tolist(), costs, strict=True)
    stats = (
        sequential_stats(n, n - 1, len(each.starts), made, 2 * pairs / n**2, seconds=seconds, **own)
        for each, n, made, pairs, own in facts
    )
    return list(zip(stats, plans, strict=True))


def _side_by_side(problems: Sequence[Problem], first: Counts) -> Problem:
    """Node v of the i-th problem becomes first[i] + v."""

    def joined(name: str) -> Nodes:
        arrays = [getattr(problem, name) for problem in problems]
        shift = np.repeat(first.astype(np.int32), [array.size for array in arrays])
        shifted: Nodes = np.concatenate(arrays).ravel() + shift
        return shifted

    size, edges = first[-1] + problems[-1].size, joined("edges").reshape(-1, 2)
    ids = LateIds(int(size), lambda: np.concatenate([each.ids.values for each in problems]))
    return Problem(Layout(ids, edges, edges[:0]), joined("starts"), joined("targets"))


def _plans(
    route: Route, mode: Mode, first: Counts, fewest: Counts
) -> tuple[list[Chunk], list[dict[str, Any]]]:
    """Replay the forest's plan, and deal its moves out to the trees, with what they cost."""
    whole = Chunk.join(mode.load_solver()(route.forest).chunks())
    replay = replay_plan(route.problem, [whole], sequential=mode.is_sequential)
    tree = first.searchsorted(whole.moves[:, 0], "right") - 1
    if not np.array_equal(np.bincount(tree, minlength=len(first)), fewest):
        raise IllegalPlanError("A tree's plan does not have the fewest moves.")

    by_tree, ends = tree.argsort(kind="stable"), np.cumsum(fewest)
    moves = whole.moves[by_tree] - np.repeat(first, fewest).astype(np.int32)[:, None]
    spans = [slice(*span) for span in pairwise([0, *ends.tolist()])]
    if mode.is_sequential:
        steps = np.arange(fewest.max())
        return [Chunk(moves[s], steps[: s.stop - s.start]) for s in spans], [{}] * len(spans)
    steps, arrival = whole.steps[by_tree], np.maximum(replay.arrival, 0)
    lasts, sums = (each.reduceat(arrival, first).tolist() for each in (np.maximum, np.add))
    costs = [{"makespan": a, "sum_of_costs": b} for a, b in zip(lasts, sums, strict=True)]
    return [Chunk(moves[span], steps[span]) for span in spans], costs
