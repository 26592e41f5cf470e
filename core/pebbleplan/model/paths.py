"""Follows each pebble through a plan."""

from itertools import pairwise
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Id
from pebbleplan.model.limits import MAX_PATH_MOVES

if TYPE_CHECKING:
    from pebbleplan.model.plan import PlanStream


class Path(TypedDict):
    """A pebble's nodes, and when it reaches each. It is on its start at time 0."""

    route: list[Id]
    times: list[int]


def pebble_paths(plan: "PlanStream") -> list[Path]:
    """One path per pebble, in the order of the starts. Built in memory, so capped."""
    if plan.mode == "count":
        raise InputError("Mode count makes no plan, so it has no paths. Solve in another mode.")
    MAX_PATH_MOVES.enforce(
        plan.stats.moves,
        "Paths are built in memory and the plan has {} moves",
        "Read it as a stream of moves instead, such as CSV.",
    )
    chunks = list(plan.chunks)
    moves = np.concatenate([np.empty((0, 2), np.int32), *(chunk.moves for chunk in chunks)])
    steps = np.concatenate([np.empty(0, np.int64), *(chunk.steps for chunk in chunks)])
    everyone = np.arange(len(plan.starts), dtype=np.int32)
    pebble_at = np.full(len(plan.ids), -1, np.int32)
    pebble_at[plan.starts] = everyone
    is_sound = len(moves) == len(steps) and (moves >= 0).all()
    if not is_sound or ((movers := _movers(moves, steps, pebble_at)) < 0).any():
        raise IllegalPlanError("The plan is not legal, so it has no paths. Run check on it.")

    owners = np.concatenate([everyone, movers])
    order = np.argsort(owners, kind="stable")
    routes = plan.ids.values[np.concatenate([plan.starts, moves[:, 1]])[order]].tolist()
    times = np.concatenate([np.zeros_like(everyone), steps + 1])[order].tolist()
    ends = [0, *np.cumsum(np.bincount(owners)).tolist()]
    return [Path(route=routes[a:b], times=times[a:b]) for a, b in pairwise(ends)]


@kernel
def _movers(moves: Pairs, steps: Counts, pebble_at: Nodes) -> Nodes:
    """The pebble that makes each move. All of a step's pebbles lift off before any lands."""
    movers = np.empty(len(moves), np.int32)
    landed = 0
    for i in range(len(moves)):
        movers[i] = pebble_at[moves[i, 0]]
        pebble_at[moves[i, 0]] = -1
        if i + 1 == len(moves) or steps[i + 1] != steps[i]:
            for j in range(landed, i + 1):
                pebble_at[moves[j, 1]] = movers[j]
            landed = i + 1
    return movers
