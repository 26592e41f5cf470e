"""Thresholds that send any instance down one of the search's ways."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from pebbleplan.graph.routing import route
from pebbleplan.model.plan import Chunk
from pebbleplan.modes.searches import checked_search
from pebbleplan.modes.table import MODES
from pebbleplan.search.makespan.search import Effort
from tests.oracles.makespan import replay

METHODS = {
    "from below": Effort(crowd=10**9, jam=10**9),
    "as if large": Effort(crowd=10**9, jam=10**9, small_build=0, glance=3),
    "as a crowd": Effort(crowd=0, copies_per_move=10**9),
    "push-relabel alone": Effort(crowd=10**9, jam=10**9, optional=0, copies_per_move=10**9),
    "single paths": Effort(crowd=0, spreading=0, copies_per_move=0, work_per_copy=10**9),
}


def search_with(effort, mode, layout, time_limit=None):
    """A mode's general search: its stats, confirmed by the checker and a replay, and its rows."""
    problem, search = layout.instance().problem, partial(MODES[mode].load_solver(), effort=effort)
    tuned = SimpleNamespace(
        shortcut=None, objective=MODES[mode].objective, load_solver=lambda: search
    )
    found, stats = checked_search(tuned, route(problem, True), time_limit, None)
    moves, steps = Chunk.join(found.chunks)
    rows = np.column_stack([steps, problem.ids.values[moves]]).tolist()
    costs = replay(*(np.asarray(part).tolist() for part in layout[1:]), rows)
    assert costs == (stats.moves, stats.makespan, stats.sum_of_costs)
    return stats, rows
