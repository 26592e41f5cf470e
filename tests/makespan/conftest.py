from functools import partial

import numpy as np
import pytest

from pebbleplan.graph.routing import route
from pebbleplan.model.plan import Chunk
from pebbleplan.search.makespan import search
from tests.makespan.methods import METHODS
from tests.oracles.makespan import proves, replay


@pytest.fixture(params=METHODS)
def solve_each_way(request, solve):
    return partial(solve, effort=METHODS[request.param])


@pytest.fixture
def solve():
    """Solves a layout, and confirms that the plan is legal, its stats true and its bound proven."""

    def solve(layout, **options):
        problem = layout.instance().problem
        found = search.least_makespan(route(problem, True), **options)
        moves, steps = Chunk.join(found.chunks)
        rows = np.column_stack([steps, problem.ids.values[moves]]).tolist()
        stats = replay(*(array.tolist() for array in layout[1:]), rows)
        assert stats == (found.moves, found.makespan, found.sum_of_costs)
        nodes, times = found.certificate.T
        pairs = np.column_stack([problem.ids.values[nodes], times]).tolist()
        assert proves(pairs, found.lower_bound, *layout)
        return found._replace(chunks=rows, certificate=pairs)

    return solve
