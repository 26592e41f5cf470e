from random import Random

import numpy as np
import pytest

from pebbleplan import Instance, InternalError, generate, solve
from pebbleplan.model.plan import Chunk
from pebbleplan.modes import forests
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES
from pebbleplan.pieces.joining import may_join, solve_joined
from tests.tree.shapes import random_tree

PATH = Instance([(0, 1), (1, 2), (2, 3)], [0], [3])


@pytest.mark.parametrize("mode", ["sequential", "timed", "count"])
def test_each_tree_gets_the_plan_and_the_stats_that_it_gets_alone(mode):
    random = Random(3)
    trees = [Instance(*random_tree(random, 40)) for _ in range(150)]
    trees += [generate(family, 1000, 400) for family in ("uniform", "corridor")]
    trees += [Instance([], ["a"], ["a"], nodes=["a"]), PATH.with_pebbles([], []), PATH]
    trees = [tree for tree in trees if may_join(tree.problem, Options(mode))]
    assert len(trees) > 140
    solved = solve_joined([tree.problem for tree in trees], MODES[mode], 10**6)
    for tree, (stats, plan) in zip(trees, solved, strict=True):
        alone = solve(tree, mode)
        assert stats.with_costs(seconds=0) == alone.stats.with_costs(seconds=0)
        assert (plan is None) == (mode == "count")
        if plan:
            assert np.array_equal(tree.nodes[plan.moves], alone.moves)
            assert np.array_equal(plan.steps, alone.steps)


@pytest.mark.parametrize(
    "edges", [[(0, 1), (1, 2), (2, 0)], [(0, 1), (1, 0), (2, 3)], [(0, 1), (1, 1), (2, 3)]]
)
def test_what_only_looks_like_a_tree_is_not_solved(edges):
    other = Instance(edges, [0], [3], nodes=[3])
    assert may_join(other.problem, Options())
    assert solve_joined([PATH.problem, other.problem], MODES["timed"], 100) is None


def test_nor_is_a_plan_that_is_to_be_split_or_refused(monkeypatch):
    assert solve_joined([PATH.problem], MODES["timed"], 2) is None
    monkeypatch.setenv("PEBBLEPLAN_MAX_MOVES", "2")
    assert solve_joined([PATH.problem], MODES["timed"], 100) is None


def test_a_wrong_plan_is_withheld(monkeypatch):
    solve = forests.sequential_chunks
    monkeypatch.setattr(
        forests, "sequential_chunks", lambda *a: (Chunk(m[:-1], s[:-1]) for m, s in solve(*a))
    )
    with pytest.raises(InternalError, match="targets are empty"):
        solve_joined([PATH.problem] * 2, MODES["sequential"], 100)
