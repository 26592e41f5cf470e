"""The first stage of every mode: how many pebbles cross each edge."""

import time

from pebbleplan.errors import own_work
from pebbleplan.graph.flow.cheapest import NEVER, Deadline
from pebbleplan.graph.routing import Route, route
from pebbleplan.model.problem import Problem
from pebbleplan.modes.options import Options


def find_route(problem: Problem, options: Options) -> Route:
    """The cheapest route, or any if a time limit passes. A limit of 0 waits for the cheapest."""
    deadline = Deadline(time.monotonic() + options.time_limit) if options.time_limit else NEVER
    with own_work():
        return route(problem, options.allow_spare, options.by_length, deadline)


def checked_route(problem: Problem, options: Options) -> Route:
    """The same, with its bound confirmed by the checker."""
    found = find_route(problem, options)
    with own_work():
        found.certify()
    return found
