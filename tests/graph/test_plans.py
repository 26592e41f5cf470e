"""Whole plans on any graph, replayed move by move against the layout itself."""

import pytest

import pebbleplan
from pebbleplan.errors import NoPlanError
from tests.graph.layouts import random_layout
from tests.oracles.flow import fewest_moves
from tests.oracles.rules import both_ways, play, rows_of


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_plans_are_legal_and_as_short_as_or_tools_says(mode):
    for seed in range(300):
        layout = random_layout(seed, 60)
        instance, moves = layout.instance(), fewest_moves(*layout)
        if moves is None:
            with pytest.raises(NoPlanError):
                pebbleplan.solve(instance, mode, allow_spare=True)
            continue
        plan = pebbleplan.solve(instance, mode, allow_spare=True)
        assert len(plan.moves) == moves
        arcs = both_ways(layout.edges) | set(map(tuple, layout.one_way))
        ends = play(arcs, layout.starts, rows_of(plan))
        assert ends is not None
        filled = ends.keys() & set(layout.targets)
        assert len(filled) == min(len(layout.starts), len(layout.targets))
        assert pebbleplan.check(instance, plan, allow_spare=True).optimal
