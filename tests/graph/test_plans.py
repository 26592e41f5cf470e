"""Whole plans on any graph, replayed move by move against the layout itself."""

import pytest

import pebbleplan
from pebbleplan.errors import NoPlanError
from tests.graph.layouts import random_layout
from tests.oracles.flow import fewest_moves


def replay(layout, plan):
    """Where the pebbles end, if every step is legal."""
    arcs = {(u, v) for u, v in [*layout.edges, *layout.edges[:, ::-1], *layout.one_way]}
    occupied, steps = set(layout.starts), {}
    for step, (u, v) in zip(plan.steps, plan.moves, strict=True):
        steps.setdefault(step, []).append((u, v))
    for moves in steps.values():
        left, entered = map(set, zip(*moves, strict=True))
        assert len(left) == len(entered) == len(moves)
        assert all((u, v) in arcs and (v, u) not in moves for u, v in moves)
        assert left <= occupied and not entered & (occupied - left)
        occupied = occupied - left | entered
    return occupied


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
        filled = replay(layout, plan) & set(layout.targets)
        assert len(filled) == min(len(layout.starts), len(layout.targets))
        assert pebbleplan.check(instance, plan, allow_spare=True).optimal
