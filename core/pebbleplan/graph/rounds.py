"""The primal-dual method: lift and push in rounds, first pebble by pebble and then in lots."""

from collections.abc import Iterator

import numpy as np

from pebbleplan.graph.lift import Search
from pebbleplan.graph.network import Network
from pebbleplan.graph.push import push
from pebbleplan.kernels.arrays import Nodes

_PATIENCE = 64
"""If more rounds than this seem to lie ahead, it pays to start again in lots."""
_CORRIDOR_DEGREE = 2.5
_SCALE = 8
"""How much smaller each size of lot is than the last."""
_WANDERING = 1 / 12
"""The share of all arcs that stuck excess may look at in a round."""
_POOR_ROUND = 0.97
"""A round is poor if it leaves more than this share of the excess."""
_MOST_EFFORT = 64


def settle(network: Network) -> None:
    """Send the supply along a cheapest flow. Excess is left only if no flow can carry it all."""
    search = Search(network)
    if not _settles_quickly(network, search):
        network.flow[:] = network.excess[:] = 0
        for part in _in_lots(network.supply):
            network.excess += part * network.direction
            for _ in _rounds(network, search):
                pass
    if network.direction < 0:
        network.reverse()


def _settles_quickly(network: Network, search: Search) -> bool:
    """Try all pebbles at once, and give up if the later half of the rounds sets too slow a pace."""
    network.excess += network.supply
    # Lots need far fewer rounds among corridors than on open floors, so they pay sooner there.
    patience = _PATIENCE if network.mean_degree > _CORRIDOR_DEGREE else _PATIENCE // 8
    history = []
    for left in _rounds(network, search):
        history.append(left)
        recent = len(history) // 2
        if recent > 1 and left > patience * (history[-1 - recent] - left) / recent:
            return False
    return True


def _in_lots(supply: Nodes) -> Iterator[Nodes]:
    """Parts that add up to `supply`: the broad picture in large lots, and then finer corrections.

    Single pebbles leave a maze of thin flows, which a crowd may be able to take back only one in
    a round. After large lots, each correction is local, and fits through any flow that is there.
    Rounding the running total gathers a lot from nodes close in number, and so in the graph.
    """
    total = np.cumsum(supply, dtype=np.int32)
    lot, largest = 1, np.abs(total).max()
    while lot * _SCALE <= largest:
        lot *= _SCALE
    given = np.zeros_like(total)
    while lot:
        rounded = (total + lot // 2) // lot * lot
        yield np.diff(rounded - given, prepend=np.int32(0))
        given, lot = rounded, lot // _SCALE


def _rounds(network: Network, search: Search) -> Iterator[int]:
    """Yield the excess that is left before each round, until none of it can reach a deficit.

    Rounds search from the targets and from the pebbles in turns, because a crowd shields its rear
    from a search that starts on its own side. After a poor round, excess wanders twice as far.
    """
    effort, left = 1, network.unsettled
    while left:
        yield left
        if not search.lift():
            return
        push(network, search.reached, int(effort * _WANDERING * len(network.head)))
        network.reverse()
        before, left = left, network.unsettled
        effort = min(2 * effort, _MOST_EFFORT) if left > _POOR_ROUND * before else 1
