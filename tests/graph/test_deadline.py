"""A flow that runs out of time still gives a legal plan, and a bound that is proven."""

import itertools
from types import SimpleNamespace

import pytest

import pebbleplan
from pebbleplan.checker.replay import replay_plan
from pebbleplan.errors import NoPlanError
from pebbleplan.graph import primal_dual
from pebbleplan.graph.routing import route
from pebbleplan.tree.balance import sequential_chunks
from tests.graph.layouts import hard_layouts, random_layout
from tests.oracles.flow import fewest_moves


def route_within(rounds, problem, monkeypatch):
    """The clock ticks once in a round."""
    monkeypatch.setattr(primal_dual, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    monkeypatch.setattr(primal_dual, "_SURE_WORK", 0)
    found = route(problem, allow_spare=True, deadline=rounds)
    found.certify()
    replay = replay_plan(problem, sequential_chunks(found.forest), sequential=True)
    assert replay.moves == found.moves
    return found


@pytest.mark.parametrize("rounds", [0, 1, 3])
def test_random_layouts_get_a_legal_route_and_a_true_bound(rounds, monkeypatch):
    gaps = 0
    for seed in range(150):
        layout = random_layout(seed, 120)
        problem, moves = layout.instance().problem, fewest_moves(*layout)
        if moves is None:
            with pytest.raises(NoPlanError):
                route_within(rounds, problem, monkeypatch)
            continue
        found = route_within(rounds, problem, monkeypatch)
        assert 0 <= found.lower_bound <= moves <= found.moves
        assert found.stats().optimal == (found.lower_bound == found.moves)
        gaps += found.lower_bound < found.moves
    assert gaps


@pytest.mark.parametrize("name", hard_layouts(100))
@pytest.mark.parametrize("rounds", [2, 12])
def test_hard_shapes_are_finished_in_few_rounds(name, rounds, monkeypatch, count_rounds):
    route_within(rounds, hard_layouts(10_000)[name].instance().problem, monkeypatch)
    assert count_rounds() <= rounds + 20


@pytest.mark.parametrize(("time_limit", "is_cut_short"), [(0.01, True), (0, False)])
def test_only_a_positive_time_limit_cuts_the_flow_short(time_limit, is_cut_short, monkeypatch):
    layout = hard_layouts(1600)["grid, side to side"]
    monkeypatch.setattr(primal_dual, "time", SimpleNamespace(monotonic=lambda: 1e300))
    monkeypatch.setattr(primal_dual, "_SURE_WORK", 0)
    plan = pebbleplan.solve(layout.instance(), "min-makespan", time_limit=time_limit)
    assert (plan.stats.moves > fewest_moves(*layout)) == is_cut_short


def test_a_small_flow_is_finished_however_long_the_kernels_took_to_load(monkeypatch):
    layout = hard_layouts(1600)["grid, side to side"]
    monkeypatch.setattr(primal_dual, "time", SimpleNamespace(monotonic=lambda: 1e300))
    stats = pebbleplan.solve(layout.instance(), "min-sum-of-costs", time_limit=1e-9).stats
    assert stats.lower_bound == stats.moves == fewest_moves(*layout)
