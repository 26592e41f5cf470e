"""Where the pebbles must end."""

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Flags, Nodes, flags
from pebbleplan.model.problem import Problem


def check_goal(problem: Problem, occupied: Flags) -> None:
    """Every target must be filled; or, if targets are spare, every pebble must be on one."""
    if len(problem.starts) >= len(problem.targets):
        wrong, fault = problem.targets[~occupied.take(problem.targets)], "these targets are empty"
    else:
        astray = occupied & ~flags(problem.size, problem.targets)
        wrong, fault = np.flatnonzero(astray).astype(np.int32), "these pebbles are on no target"
    if len(wrong):
        raise IllegalPlanError(
            f"The plan's moves are legal, but when it ends {fault}: "
            f"{problem.ids.describe(wrong)}. Is the plan cut short?"
        )


def check_cover(problem: Problem, node: Nodes, before: Flags, after: Flags) -> None:
    """Moving the pebbles on `node` from `before` to `after`, and no others, must be a solution."""
    occupied = flags(problem.size, problem.starts)
    is_distinct = np.count_nonzero(flags(problem.size, node)) == len(node)
    if not is_distinct or (occupied.take(node) != before).any():
        raise IllegalPlanError("The pieces overlap, or do not begin on the instance's starts.")
    occupied[node] = after
    check_goal(problem, occupied)
