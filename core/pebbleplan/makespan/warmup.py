"""Loads every kernel of the search, which no one small instance is sure to do."""

from pebbleplan.instance import Instance
from pebbleplan.makespan.budget import Budget
from pebbleplan.makespan.draft import Draft
from pebbleplan.makespan.network import build_network
from pebbleplan.makespan.search import least_makespan


def warm_up() -> None:
    problem = Instance([(0, 2), (1, 2), (2, 3), (2, 4), (2, 5)], [0, 1, 3], [4, 5]).problem
    draft = Draft(build_network(problem), Budget(None, lambda: None))
    draft.load(least_makespan(problem))
    draft.withdraw_after(0)
