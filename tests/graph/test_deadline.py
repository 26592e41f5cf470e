"""A flow that runs out of time still gives a legal plan, and a bound that is proven."""

from itertools import islice

import pytest

import pebbleplan
from pebbleplan.checker.replay import replay_plan
from pebbleplan.errors import NoPlanError
from pebbleplan.graph.flow.cheapest import Deadline
from pebbleplan.graph.routing import route
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import find_route
from pebbleplan.tree.balance import sequential_chunks
from tests.graph.layouts import hard_layouts, random_layout, rounds_of
from tests.oracles.flow import fewest_moves


def route_within(sure_arcs, problem):
    found = route(problem, allow_spare=True, deadline=Deadline(0, sure_arcs))
    found.certify()
    replay = replay_plan(problem, sequential_chunks(found.forest), sequential=True)
    assert replay.moves == found.moves
    return found


@pytest.mark.parametrize("sure_arcs", [0, 300, 1000])
def test_random_layouts_get_a_legal_route_and_a_true_bound(sure_arcs):
    gaps = 0
    for seed in range(150):
        layout = random_layout(seed, 120)
        problem, moves = layout.instance().problem, fewest_moves(*layout)
        if moves is None:
            with pytest.raises(NoPlanError):
                route_within(sure_arcs, problem)
            continue
        found = route_within(sure_arcs, problem)
        assert 0 <= found.lower_bound <= moves <= found.moves
        assert found.stats().optimal == (found.lower_bound == found.moves)
        gaps += found.lower_bound < found.moves
    assert gaps


@pytest.mark.parametrize("name", hard_layouts(100))
@pytest.mark.parametrize("rounds", [2, 12])
def test_hard_shapes_are_finished_in_few_rounds(name, rounds):
    layout = hard_layouts(10_000)[name]
    route_within(rounds * 40_000, layout.instance().problem)
    solver = rounds_of(layout)
    list(islice(solver.solve(), rounds))
    assert len(list(solver.solve_anyhow())) <= 20


@pytest.mark.parametrize(("time_limit", "is_cut_short"), [(1e-9, True), (0, False)])
def test_only_a_positive_time_limit_cuts_a_large_flow_short(time_limit, is_cut_short):
    problem = hard_layouts(90_000)["grid, side to side"].instance().problem
    found = find_route(problem, Options("min-makespan", time_limit=time_limit))
    assert (found.lower_bound < found.moves) == is_cut_short


def test_a_small_flow_is_finished_however_long_the_kernels_took_to_load():
    layout = hard_layouts(1600)["grid, side to side"]
    stats = pebbleplan.solve(layout.instance(), "min-sum-of-costs", time_limit=1e-9).stats
    assert stats.lower_bound == stats.moves == fewest_moves(*layout)
