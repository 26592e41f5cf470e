import numpy as np
import pytest

import pebbleplan
from pebbleplan.graph.routing import route
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import Budget
from pebbleplan.search.sum_of_costs.branching import Brancher
from pebbleplan.search.sum_of_costs.flow import RelaxedFlow
from pebbleplan.search.sum_of_costs.trips import plan_of
from tests.graph.layouts import Layout, grid_edges, hard_layouts
from tests.oracles.makespan import replay
from tests.sum_of_costs.compare import (
    compare_packed,
    compare_small,
    packed_layout,
    solve,
    solve_with,
)
from tests.sum_of_costs.shapes import NO_LANES, lists_of, rooms

FIGURES = {
    2: ("AB BD CD DF EF FG", "ACE", "DFG", 6),
    3: ("AB AC AD BE DF", "CE", "DF", 6),
    5: ("AB BC CD DE EF FG GH", "ABC", "FGH", 15),
}


def relaxed_flow(layout):
    found = route(layout.instance().problem, True)
    return RelaxedFlow(found.problem, found.potential, Budget(None, 2**30, lambda: None))


def cost_of(layout, found):
    moves, steps = Chunk.join(found.chunks)
    ids = layout.instance().problem.ids.values
    return replay(*lists_of(layout), np.column_stack([steps, ids[moves]]).tolist())[2]


@pytest.mark.parametrize("figure", FIGURES)
def test_the_papers_figures(figure):
    edges, starts, targets, least = FIGURES[figure]
    instance = pebbleplan.Instance([*map(list, edges.split())], [*starts], [*targets])
    plan = pebbleplan.solve(instance, "min-sum-of-costs")
    assert (plan.stats.sum_of_costs, plan.stats.lower_bound) == (least, least)
    assert pebbleplan.check(instance, plan).optimal


def test_small_layouts_agree_with_a_search_of_every_configuration():
    assert {compare_small(seed) for seed in range(400)} >= {None, 0, 1, 2, 3}


@pytest.mark.parametrize("seed", [2, 5, 20, 37, 70, 91, 125, 135])
def test_packed_rooms_agree_with_an_integer_program(seed):
    """On each of these, the flow through time alone gives too low a bound."""
    layout = packed_layout(seed)
    flow = relaxed_flow(layout)
    flow.solve(flow.ceiling(10**4))
    fewest = pebbleplan.solve(layout.instance(), "count", allow_spare=True).stats.moves
    assert fewest <= flow.lower_bound < fewest + compare_packed(layout)


@pytest.mark.parametrize("seed", [2, 5, 20, 37, 70, 91, 125, 135])
def test_branching_is_exact_whatever_the_tolls(seed):
    layout = packed_layout(seed)
    least, flow = solve(layout)[0].sum_of_costs, relaxed_flow(layout)
    flow.break_ties(least, 20)
    for stride in (0.3, 0.2, 0.1):
        flow.solve(flow.ceiling(least))
        flow.adjust_tolls(stride)
    assert flow.targets["tolls"].any()
    assert Brancher(flow).plan_within(least - 1) is None
    assert cost_of(layout, Brancher(flow).plan_within(least)) == least


def test_a_spare_pebble_in_the_flows_way_takes_over():
    """Pebble 0 is made to walk through the two others, which the flow takes for spare."""
    layout = Layout(5, grid_edges(5, 1), NO_LANES, np.array([0, 1, 2]), np.array([4]))
    problem, budget = layout.instance().problem, Budget(None, 2**30, lambda: None)
    flow = RelaxedFlow(problem, np.zeros(5, np.int32), budget)
    states = flow.graph.states
    states["next"][flow.graph.first_start + 1 : flow.graph.first_start + 3] = 1, 2
    trip = [flow.graph.first_start, *range(6, 10)]
    states["node"][trip], states["time"][trip] = range(5), range(5)
    states["next"][trip], states["previous"][0] = [*trip[1:], 0], trip[-1]
    assert cost_of(layout, plan_of(problem, flow.graph)) == 2


@pytest.mark.parametrize(("targets", "lanes"), [(200, 0), (200, 0.2), (170, 0), (230, 0.2)])
def test_middling_rooms_come_within_a_hundredth_of_the_bound(targets, lanes):
    layout = rooms(1, 4, 6, 200, targets, lanes)
    stats, _ = solve_with(layout, limit=4_000_000)
    timed, fastest = (
        pebbleplan.solve(layout.instance(), mode, allow_spare=True).stats
        for mode in ("timed", "min-makespan")
    )
    assert timed.moves <= stats.lower_bound <= stats.sum_of_costs <= 1.01 * stats.lower_bound
    assert stats.sum_of_costs < min(timed.sum_of_costs, fastest.sum_of_costs)


@pytest.mark.parametrize("name", hard_layouts(196))
def test_lopsided_layouts_are_proven(name):
    assert solve(hard_layouts(196)[name])[0].optimal


@pytest.mark.parametrize("free", [0, 1, 5])
def test_a_full_or_nearly_full_floor(free):
    assert solve(rooms(3, 3, 4, 144 - free))[0].optimal


def test_a_hub_with_more_neighbours_than_the_first_buffers_hold():
    leaves = np.arange(1, 3000)
    edges = np.column_stack([np.zeros_like(leaves), leaves])
    stats, _ = solve(Layout(3000, edges, NO_LANES, leaves[:3], leaves[-3:]))
    assert stats.sum_of_costs == stats.lower_bound == 2 + 3 + 4


def test_a_queue_longer_than_one_search_may_reach():
    leaves = np.arange(1, 201)
    edges = np.column_stack([np.zeros_like(leaves), leaves])
    stats, _ = solve(Layout(201, edges, NO_LANES, leaves[:100], leaves[100:]))
    assert stats.sum_of_costs == stats.lower_bound == sum(range(2, 102))
