"""A maximum flow in the time-expanded graph, by push-relabel (Goldberg and Tarjan, 1988).

A stuck pebble may go on to a free copy, or take one from another pebble, which is then stuck a step
earlier, or retreat along its own walk. Only the second counts as distance. So a copy's label is a
lower bound on the pebbles that must still be evicted, once the copy is taken, before a walk reaches
an empty target. All pebbles share the labels, and so share what each finds out about dead ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Pairs
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.makespan.crowd.copies import FREE, STUCK, Expansion
from pebbleplan.search.makespan.network import Network

CUT_OFF = 2**30
"""The label of a copy from which no empty target can be reached."""

RUN = np.dtype([(name, np.int32) for name in ("node", "first", "last")])
"""Copies of one node, for consecutive times, that got their label together."""

SWEEP = np.dtype([(name, np.int64) for name in ("label", "head", "tail", "deferred")])

_TURN = 50_000
"""How many arcs are looked at for one stuck pebble before the next has its turn."""


@kernel
def push_pebbles(
    network: Network, expansion: Expansion, stuck: Pairs, count: int, allowed: int
) -> tuple[int, int]:
    """Give turns to the first `count` of `stuck`; return the new count and the work done.

    A pebble leaves the list when its walk is complete or it is cut off, and none joins it.
    """
    work = turn = 0
    while count > 0 and work < allowed:
        turn = turn if turn < count else 0
        node, time, effort = _take_turn(network, expansion, stuck[turn, 0], stuck[turn, 1])
        work += effort
        if node == FREE:
            count -= 1
            stuck[turn, 0], stuck[turn, 1] = stuck[count, 0], stuck[count, 1]
        else:
            stuck[turn, 0], stuck[turn, 1] = node, time
            turn += 1
    return count, work


@subkernel
def _take_turn(
    network: Network, expansion: Expansion, node: int, time: int
) -> tuple[int, int, int]:
    """Return where a pebble is stuck afterwards, with FREE for nowhere, and the work done."""
    first, heads = network.onward
    copies, windows, horizon = expansion
    work = 0
    while work < _TURN:
        own = copies[windows[node].offset + time]
        # The two best ways on. Waiting comes first, and so wins a tie.
        choice, best, second = node, CUT_OFF, CUT_OFF
        for arc in range(first[node] - 1, first[node + 1]):
            other = node if arc < first[node] else heads[arc]
            window = windows[other]
            if time < window.last:
                copy = copies[window.offset + time + 1]
                price = copy.label + (copy.before != FREE)
                if price < best:
                    choice, best, second = other, price, best
                else:
                    second = min(second, price)

        retreat = own.label if time > 0 else CUT_OFF
        if min(best, retreat) == CUT_OFF:
            return FREE, time, work
        work += 1 + first[node + 1] - first[node]
        if retreat < best:
            node, time = own.before, time - 1
            own.before, own.after, own.label = FREE, FREE, best
        else:
            taken = copies[windows[choice].offset + time + 1]
            evicted = taken.before
            own.after, taken.before, taken.label = choice, node, min(second, retreat)
            if evicted != FREE:
                node = evicted
            elif time + 1 < horizon:
                node, time = choice, time + 1
            else:
                taken.after = choice
                return FREE, horizon, work
        copies[windows[node].offset + time].after = STUCK
    return node, time, work


@kernel
def relabel(
    network: Network, expansion: Expansion, runs: NDArray[Any], sweeps: NDArray[Any]
) -> bool:
    """Go on with a search back from the empty targets, which makes all labels exact.

    Return whether it has ended. Before the first call, all labels are CUT_OFF and `sweeps[0]` is
    zero. Runs of free copies queue at the front of `runs`. Taken ones cost an eviction, so they
    wait at the back for the next label. A copy is in one run at most, so a row for each is enough.
    """
    first, tails = network.backward
    copies, windows, horizon = expansion
    sweep, work = sweeps[0], 0
    if sweep.label == 0 and sweep.tail == 0:
        for target in network.targets:
            window = windows[target]
            if window.first <= horizon and copies[window.offset + horizon].before == FREE:
                _label(expansion, runs, sweep, target, horizon)
    while work < 4 * WORK_PER_CALL:
        if sweep.head == sweep.tail:
            if sweep.deferred == 0:
                return True
            for i in range(sweep.deferred):
                runs[i] = runs[len(runs) - sweep.deferred + i]
            sweep.label, sweep.head, sweep.tail = sweep.label + 1, 0, sweep.deferred
            sweep.deferred = 0
        run = runs[sweep.head]
        sweep.head += 1
        for arc in range(first[run.node] - 1, first[run.node + 1]):
            node = run.node if arc < first[run.node] else tails[arc]
            window = windows[node]
            work += 4 + run.last - run.first
            for time in range(
                min(run.last - 1, window.last), max(run.first - 1, window.first) - 1, -1
            ):
                # A pebble here could enter the run. Label the copy that it would give up for that.
                after = copies[window.offset + time].after
                if after == FREE:
                    if copies[window.offset + time].label == CUT_OFF:
                        _label(expansion, runs, sweep, node, time)
                elif after != STUCK and copies[windows[after].offset + time + 1].label == CUT_OFF:
                    _label(expansion, runs, sweep, after, time + 1)
    return False


@subkernel
def _label(expansion: Expansion, runs: NDArray[Any], sweep: Any, node: int, time: int) -> None:
    """Label a free copy and those that can wait for it, or a taken one and the rest of its walk."""
    copies, windows, horizon = expansion
    offset = windows[node].offset
    if copies[offset + time].before == FREE:
        run = runs[sweep.tail]
        sweep.tail += 1
        run.node, run.last = node, time
        while time >= windows[node].first:
            copy = copies[offset + time]
            if copy.before != FREE or copy.label != CUT_OFF:
                break
            copy.label, run.first = sweep.label, time
            time -= 1
        return
    previous = FREE
    while node != STUCK and time <= horizon:
        copy = copies[windows[node].offset + time]
        if copy.label != CUT_OFF:
            break
        sweep.deferred += node != previous
        run = runs[len(runs) - sweep.deferred]
        if node != previous:
            run.node, run.first = node, time
        copy.label, run.last = sweep.label, time
        previous, node, time = node, copy.after, time + 1


@kernel
def find_cut(expansion: Expansion, pairs: Pairs) -> None:
    """Follow each walk from its start in `pairs` to its last copy that is cut off.

    With exact labels, those on complete walks are a minimum cut. The others get the node STUCK.
    """
    copies, windows, horizon = expansion
    for i in range(len(pairs)):
        node, time = pairs[i, 0], 0
        while time < horizon and node != STUCK:
            after = copies[windows[node].offset + time].after
            if after != STUCK and copies[windows[after].offset + time + 1].label != CUT_OFF:
                break
            node, time = after, time + 1
        pairs[i, 0], pairs[i, 1] = node, time
