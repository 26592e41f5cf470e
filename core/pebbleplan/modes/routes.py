"""The first stage of every mode: how many pebbles cross each edge."""

import math
import time

from pebbleplan.errors import own_work
from pebbleplan.graph.routing import Route, route
from pebbleplan.model.problem import Problem
from pebbleplan.modes.options import Options

_GRACE_SECONDS = 1.0
"""How long a flow may outlast a time limit, since the cheapest one makes a far better plan."""


def find_route(problem: Problem, options: Options) -> Route:
    """The cheapest route, or any if a time limit passes. A limit of 0 waits for the cheapest."""
    seconds = options.time_limit + _GRACE_SECONDS if options.time_limit else math.inf
    with own_work():
        return route(problem, options.allow_spare, options.by_length, time.monotonic() + seconds)


def checked_route(problem: Problem, options: Options) -> Route:
    """The same, with its bound confirmed by the checker."""
    found = find_route(problem, options)
    with own_work():
        found.certify()
    return found
