"""Two modes, added as the contributors' guide says. Run as a module, it is the command with them.

Each has an objective of its own: the waits of all pebbles, which add up over components, and the
number of the last step, which does not. Their search settles for the `timed` plan.
"""

from typing import Literal

from pebbleplan.modes import table
from pebbleplan.modes.kinds import SearchMode
from pebbleplan.modes.objectives import Objective

WAITS = Objective("waits", "waits", lambda stats: stats.sum_of_costs - stats.moves, sum)
LAST_STEP = Objective("last_step", "steps", lambda stats: stats.makespan - 1, max)


def _timed_plan(route, lower_bound):
    from pebbleplan.model.plan import Chunk
    from pebbleplan.modes.forests import Timed
    from pebbleplan.search.result import SearchResult

    solver = Timed(route.forest)
    chunks = [Chunk(*solver.whole(route.forest.node))]
    return SearchResult(route.moves, **solver.costs(), lower_bound=lower_bound, chunks=chunks)


def fewest_waits(route, time_limit, progress):
    return _timed_plan(route, 0)


def soonest_end(route, time_limit, progress):
    """An edge takes one pebble a step."""
    return _timed_plan(route, int(abs(route.forest.demand).max()) - 1)


if __name__ == "__main__":
    for mode in (
        SearchMode("min-waits", "fewest waits", "__main__:fewest_waits", WAITS, True),
        SearchMode("min-last-step", "soonest end", "__main__:soonest_end", LAST_STEP, True),
    ):
        table.MODES[mode.name] = mode
    table.ModeName = Literal[tuple(table.MODES)]

    from pebbleplan_api.cli import main

    main()
