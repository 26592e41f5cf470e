"""Follows each pebble through a plan."""

from itertools import pairwise
from typing import TypedDict

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Id, Ids


class Path(TypedDict):
    """A pebble's nodes, and when it reaches each. It is on its start at time 0."""

    route: list[Id]
    times: list[int]


def pebble_paths(ids: Ids, starts: Nodes, moves: Pairs, steps: Counts) -> list[Path]:
    """One path per pebble, in the order of the starts."""
    everyone = np.arange(len(starts), dtype=np.int32)
    pebble_at = np.full(len(ids), -1, np.int32)
    pebble_at[starts] = everyone
    is_sound = len(moves) == len(steps) and (moves >= 0).all()
    if not is_sound or ((movers := _movers(moves, steps, pebble_at)) < 0).any():
        raise IllegalPlanError("The plan is not legal, so it has no paths. Run check on it.")

    owners = np.concatenate([everyone, movers])
    order = np.argsort(owners, kind="stable")
    routes = ids.values[np.concatenate([starts, moves[:, 1]])[order]].tolist()
    times = np.concatenate([np.zeros_like(everyone), steps + 1])[order].tolist()
    ends = [0, *np.cumsum(np.bincount(owners)).tolist()]
    return [Path(route=routes[a:b], times=times[a:b]) for a, b in pairwise(ends)]


@kernel
def _movers(moves: Pairs, steps: Counts, pebble_at: Nodes) -> Nodes:
    """The pebble that makes each move. All of a step's pebbles leave before any arrives.

    The caller has made sure that every number in `moves` is a node.
    """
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
