"""Loads every kernel of the search, which no one small instance is sure to do."""

from pebbleplan.graph.routing import route
from pebbleplan.model.instance import Instance
from pebbleplan.model.limits import default_limits
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.crowd.greedy import follow_flow
from pebbleplan.search.makespan.crowd.spreading import Spread
from pebbleplan.search.makespan.crowd.walks import Walks
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.sparse.assignment import Assignment
from pebbleplan.search.makespan.sparse.explore import CAREFUL
from pebbleplan.search.makespan.sparse.partial_plan import PartialPlan
from pebbleplan.search.makespan.trees.search import least_makespan_on_forest
from pebbleplan.search.schedule import timed_schedule


def warm_up() -> None:
    """Two of three pebbles cross a star. Each could in two steps, but they need three."""
    star = Instance([(0, leaf) for leaf in range(1, 6)], [1, 2, 3], [4, 5])
    # The quick bound settles the star, but this path needs an ascent that fails.
    path = Instance([(node, node + 1) for node in range(5)], [0, 1, 3], [1, 4, 5])
    with default_limits():
        for tree in (star.with_pebbles([1, 2], [4, 5]), path):
            least_makespan_on_forest(route(tree.problem, False))
    problem = star.problem
    network, budget = build_network(problem), Budget(None, 2**30, lambda: None)
    routed = route(problem, allow_spare=True)
    plan = timed_schedule(routed)
    Assignment(network, routed.potential, budget).shortest(2)
    spread = Spread(network, budget)
    list(spread.bounds(2))
    follow_flow(network, spread.flow, budget)
    partial = PartialPlan.of(network, budget, plan)
    partial.withdraw_after(0, CAREFUL)
    for each in (Walks(network, plan, budget), partial):
        each.place(2)
        each.place(3)
        each.schedule()
    partial.replan(routed.potential)
