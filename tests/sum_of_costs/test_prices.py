"""The checker of the bound on the sum of costs is checked."""

import numpy as np
import pytest

import pebbleplan
from pebbleplan.checker.prices import Prices, check_prices
from pebbleplan.errors import IllegalPlanError
from pebbleplan.search.sum_of_costs.flow import RelaxedFlow
from tests.oracles.rules import both_ways
from tests.oracles.sum_of_costs import least_sum_by_search
from tests.sum_of_costs.compare import packed_layout, solve
from tests.sum_of_costs.shapes import lists_of, small_layout
from tests.sum_of_costs.test_optimum import relaxed_flow

DOOR = pebbleplan.Instance([(0, 2), (1, 2), (2, 3), (2, 4)], [0, 1], [3, 4], nodes=range(5))


def door_prices(**changes):
    """Both pebbles want the door at time 1, and a price of one step on that proves the wait."""
    number = DOOR.problem.ids.find(np.arange(5))
    potential = np.empty(5, np.int32)
    potential[number] = 0, 0, 1, 2, 2
    listed = number[[2]], np.array([1], np.int32), np.array([10]), np.array([0])
    return Prices(5, potential, 10, 0, np.array([0, 0]), *listed)._replace(**changes)


def test_a_price_on_the_door_proves_the_wait():
    check_prices(DOOR.problem, door_prices())
    with pytest.raises(IllegalPlanError, match="does not prove a sum of costs of 6"):
        check_prices(DOOR.problem, door_prices(lower_bound=6))


def twice(dual):
    return {key: getattr(dual, key).repeat(2) for key in ("nodes", "times", "prices", "tolls")}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"prices": np.array([0])}, "add up to less"),
        ({"prices": np.array([20])}, "add up to less"),
        ({"times": np.array([2], np.int32)}, "add up to less"),
        ({"fees": np.array([10, 0])}, "add up to less"),
        ({"tolls": np.array([30])}, "add up to less"),
        ({"potential": 2 * door_prices().potential}, "more than 1"),
        (twice(door_prices()), "twice"),
        ({"tolls": np.array([-1])}, "out of range"),
        ({"fees": np.array([-1, 0])}, "out of range"),
        ({"prices": np.array([2**62])}, "out of range"),
        ({"nodes": np.array([5], np.int32)}, "out of range"),
        ({"fees": np.array([0])}, "out of range"),
        ({"step": 0}, "out of range"),
    ],
)
def test_a_broken_certificate_is_refused(changes, cause):
    with pytest.raises(IllegalPlanError, match=cause):
        check_prices(DOOR.problem, door_prices(**changes))


@pytest.mark.parametrize("seed", [2, 20, 91, 125])
def test_the_flows_prices_prove_its_bound_and_no_more_than_the_optimum(seed):
    layout = packed_layout(seed)
    least, flow = solve(layout)[0].sum_of_costs, relaxed_flow(layout)
    flow.break_ties(least, 20)
    for step in range(30):
        flow.solve(flow.ceiling(least))
        check_prices(flow.problem, flow.prices())
        with pytest.raises(IllegalPlanError):
            check_prices(flow.problem, flow.prices()._replace(lower_bound=least + 1))
        flow.adjust_tolls(5 / (10 + step))


def test_no_prices_at_all_prove_more_than_the_optimum():
    random, tried = np.random.default_rng(1), 0
    for layout in map(small_layout, range(60)):
        edges, lanes, starts, targets = lists_of(layout)
        least = least_sum_by_search(both_ways(edges) | set(map(tuple, lanes)), starts, targets)
        if least is None:
            continue
        flow = relaxed_flow(layout)
        nodes, times = np.indices((layout.size, 4), np.int32).reshape(2, -1)
        for _ in range(10):
            amounts = random.integers(3, size=(3, len(nodes))) * (random.random(len(nodes)) < 0.1)
            fees, listed = amounts[0, : len(targets)], (nodes, times, *amounts[1:])
            dual = Prices(least + 1, flow.graph.potential[:-1], 2, 1, fees, *listed)
            with pytest.raises(IllegalPlanError, match="add up to less"):
                check_prices(flow.problem, dual)
            tried += 1
    assert tried > 400


def test_a_bound_that_its_prices_do_not_prove_is_never_given_out(monkeypatch):
    prices = RelaxedFlow.prices
    monkeypatch.setattr(
        RelaxedFlow, "prices", lambda flow: (dual := prices(flow))._replace(prices=0 * dual.prices)
    )
    with pytest.raises(pebbleplan.InternalError, match="does not prove a sum of costs of 5"):
        pebbleplan.solve(DOOR, "min-sum-of-costs")
