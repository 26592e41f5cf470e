import pytest

import pebbleplan
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.network import build_network
from tests.graph.layouts import random_layout
from tests.makespan.shapes import corner_to_corner, layout_of, open_floor, two_rooms
from tests.oracles.makespan import fits_in, makespan_by_flow

CROWDS = {
    "one door": lambda: two_rooms(10, 70, [4]),
    "three doors": lambda: two_rooms(14, 150, [0, 2, 13]),
    "spare pebbles": lambda: two_rooms(12, 120, [0, 5], targets=80),
    "spare targets": lambda: two_rooms(12, 80, [0, 5], targets=120),
    "packed floor": lambda: open_floor(20, 350),
    "corners": lambda: corner_to_corner(20, 8),
    **{
        family: lambda family=family: layout_of(pebbleplan.generate(family, 1000, 300, seed=1))
        for family in ("uniform", "path", "balanced", "maze", "warehouse")
    },
}


@pytest.mark.parametrize(("most_nodes", "count"), [(7, 120), (20, 200), (60, 80)])
def test_random_layouts(solve_each_way, most_nodes, count):
    solved = 0
    for seed in range(count):
        layout = random_layout(seed, most_nodes)
        least = makespan_by_flow(*layout)
        if least is None:
            with pytest.raises(pebbleplan.NoPlanError):
                solve_each_way(layout)
            continue
        found = solve_each_way(layout)
        assert found.makespan == found.lower_bound == least, seed
        solved += 1
    assert count / 2 < solved < count


@pytest.mark.parametrize("name", CROWDS)
def test_crowds(solve_each_way, name):
    layout = CROWDS[name]()
    found = solve_each_way(layout)
    assert found.lower_bound == found.makespan
    assert not fits_in(found.makespan - 1, *layout)


@pytest.mark.parametrize("family", ["star", "corridor"])
def test_the_quick_bound_is_tight_for_a_plain_queue(family):
    instance = pebbleplan.generate(family, 60, 25, seed=1)
    bound = quick_bound(instance.problem, build_network(instance.problem))
    assert bound.steps == makespan_by_flow(*layout_of(instance))
