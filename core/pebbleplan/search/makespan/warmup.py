"""Loads every kernel of the search, which no one small instance is sure to do."""

from pebbleplan.graph.routing import route
from pebbleplan.model.instance import Instance
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.assignment import Assignment
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.draft import Draft
from pebbleplan.search.makespan.explore import Costs
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.schedule import timed_schedule


def warm_up() -> None:
    problem = Instance([(0, 1), (1, 2)], [0, 1], [2]).problem
    network, budget = build_network(problem), Budget(None, 2**30, lambda: None)
    costs, horizon = (
        Costs(step=1, move=1, distance=1, displacement=1),
        quick_bound(problem, network).steps,
    )
    Assignment(network, budget).shortest(horizon)
    draft = Draft(network, budget)
    draft.load(timed_schedule(route(problem, allow_spare=True)))
    draft.withdraw_after(0)
    draft.place(horizon - 1, costs)
    draft.place(horizon, costs)
    draft.reroute(costs)
    draft.schedule()
