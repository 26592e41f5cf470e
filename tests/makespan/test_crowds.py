import numpy as np
import pytest

from pebbleplan.graph.routing import route
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.crowd.greedy import follow_flow
from pebbleplan.search.makespan.crowd.spreading import Spread
from pebbleplan.search.makespan.crowd.walks import Walks
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.search import Effort
from pebbleplan.search.schedule import timed_schedule
from tests.graph.layouts import Layout
from tests.makespan.shapes import NO_LANES, layout_of, two_rooms
from tests.oracles.makespan import proves

AMPLE = Budget(None, 2**30, lambda: None)


@pytest.mark.parametrize(("pebbles", "targets"), [(300, 300), (300, 250), (250, 300)])
def test_the_spread_alone_comes_close_to_the_least_makespan(solve, pebbles, targets):
    layout = two_rooms(24, pebbles, [0, 2, 12], targets)
    instance = layout.instance()
    problem = instance.problem
    network = build_network(problem)
    spread = Spread(network, AMPLE)
    bounds = list(spread.bounds(quick_bound(problem, network).steps))
    for steps, certificate in bounds:
        assert proves(certificate, steps, *layout_of(instance))
    first = follow_flow(network, spread.flow, AMPLE).steps[-1] + 1
    least = solve(layout).makespan
    assert least - 1 <= bounds[-1].steps <= least <= first < 1.15 * least
    assert solve(layout, time_limit=0).makespan > 1.3 * first


def test_a_cycle_in_the_flow_is_not_followed():
    edges = np.array([(0, 1), (1, 2), (2, 3), (3, 1), (1, 4)])
    network = build_network(Layout(5, NO_LANES, edges, [0], [4]).instance().problem)
    moves, steps = follow_flow(network, np.ones(5, np.int32), AMPLE)
    assert (moves.tolist(), steps.tolist()) == ([[0, 1], [1, 4]], [0, 1])


def test_single_paths_take_over_where_the_copies_do_not_fit(solve, monkeypatch):
    layout, room = two_rooms(30, 300, [0, 29]), 5_900_000
    least, problem = solve(layout).makespan, layout.instance().problem
    walks = Walks(
        build_network(problem),
        timed_schedule(route(problem, False)),
        Budget(None, room, lambda: None),
    )
    with pytest.raises(MemoryError):
        walks.place(least)
    monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", str(room))
    found = solve(layout, effort=Effort(spreading=0, work_per_copy=0))
    assert found.makespan == found.lower_bound == least


def test_a_queue_at_two_hubs_is_spread_though_every_trip_is_short(solve):
    leaves = np.arange(2, 402)
    edges = np.array([(hub, leaf) for hub in (0, 1) for leaf in leaves])
    layout, bounds = Layout(402, edges, NO_LANES, leaves[:200], leaves[200:]), []
    found = solve(layout, progress=lambda lower, upper: bounds.append(lower))
    assert found.makespan == found.lower_bound == 101
    assert set(bounds) == {2, 101}
