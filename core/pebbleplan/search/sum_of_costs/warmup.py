"""Loads every kernel of the search, which an easy instance would not reach."""

from pebbleplan.checker.prices import check_prices
from pebbleplan.graph.routing import route
from pebbleplan.model.instance import Instance
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan import warmup as makespan
from pebbleplan.search.sum_of_costs.expansion import index_states
from pebbleplan.search.sum_of_costs.flow import RelaxedFlow
from pebbleplan.search.sum_of_costs.trips import plan_of


def warm_up() -> None:
    makespan.warm_up()
    problem = Instance([(0, 1)], [0], [1]).problem
    flow = RelaxedFlow(problem, route(problem, False).potential, Budget(None, 2**30, lambda: None))
    flow.break_ties(upper=1, horizon=1)
    flow.solve(flow.ceiling(1))
    flow.survey()
    flow.adjust_tolls(stride=0)
    index_states(flow.graph.states, flow.graph.slots, 0, 0)
    plan_of(problem, flow.graph)
    check_prices(problem, flow.prices())
