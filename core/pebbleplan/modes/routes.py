"""The first stage of every mode: how many pebbles cross each edge."""

from pebbleplan.errors import own_work
from pebbleplan.graph.routing import Route, route
from pebbleplan.model.problem import Problem
from pebbleplan.modes.options import Options


def checked_route(problem: Problem, options: Options) -> Route:
    """The cheapest route, with its proof confirmed by the checker."""
    with own_work():
        found = route(problem, options.allow_spare, options.by_length)
        found.certify()
    if options.row.has_plan:
        found.check_length()
    return found
