"""Follows each pebble through a plan."""

from itertools import pairwise
from typing import TypedDict

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.ids import Id, Ids

_LATEST, _BEFORE, _ARRIVAL = range(3)


class Path(TypedDict):
    """A pebble's nodes, and when it reaches each. It is on its start at time 0."""

    route: list[Id]
    times: list[int]


class Follower:
    """Tells which pebble makes each move of a plan that comes in parts."""

    def __init__(self, size: int, starts: Nodes) -> None:
        # Pebbles count from 1 here, since zeros cost nothing on a layout that is hardly used.
        self._visits = np.zeros((size, 3), np.int64)
        self._visits[starts, _LATEST] = np.arange(1, len(starts) + 1)

    def movers(self, moves: Pairs, steps: Counts) -> Nodes:
        """Counted from 0, in the order of the starts."""
        size = len(self._visits)
        is_sound = len(moves) == len(steps) and ((moves >= 0) & (moves < size)).all()
        if not is_sound or ((movers := _movers(moves, steps, self._visits)) < 0).any():
            raise IllegalPlanError("The plan is not legal, so it has no paths. Run check on it.")
        return movers


def pebble_paths(ids: Ids, starts: Nodes, moves: Pairs, steps: Counts) -> list[Path]:
    """One path per pebble, in the order of the starts."""
    everyone = np.arange(len(starts), dtype=np.int32)
    movers = Follower(len(ids), starts).movers(moves, steps)
    owners = np.concatenate([everyone, movers])
    order = np.argsort(owners, kind="stable")
    nodes = ids.values[np.concatenate([starts, moves[:, 1]])[order]].tolist()
    times = np.concatenate([np.zeros_like(everyone), steps + 1])[order].tolist()
    ends = [0, *np.cumsum(np.bincount(owners)).tolist()]
    return [Path(route=nodes[a:b], times=times[a:b]) for a, b in pairwise(ends)]


@kernel
def _movers(moves: Pairs, steps: Counts, visits: Counts) -> Nodes:
    """The pebble that makes each move, or −1. All of a step's pebbles leave before any arrives.

    So a pebble that is followed within a step is still found, as the one before. `visits` has an
    entry for each node, and the caller has made sure that every number in `moves` is a node.
    """
    movers = np.empty(len(moves), np.int32)
    for i in range(len(moves)):
        tail, head = moves[i, 0], moves[i, 1]
        which = _BEFORE if visits[tail, _ARRIVAL] == steps[i] + 1 else _LATEST
        pebble, visits[tail, which] = visits[tail, which], 0
        visits[head, _BEFORE], visits[head, _LATEST] = visits[head, _LATEST], pebble
        visits[head, _ARRIVAL], movers[i] = steps[i] + 1, pebble - 1
    return movers
