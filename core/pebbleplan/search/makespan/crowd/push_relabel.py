"""A maximum flow in the time-expanded graph, by push-relabel (Goldberg and Tarjan, 1988).

A stuck pebble may go on to a free copy, or take one from another pebble, which is then stuck a step
earlier, or retreat along its own walk. Only the second counts as distance. So a copy's label is a
lower bound on the pebbles that must still be evicted, once the copy is taken, before a walk reaches
an empty target. All pebbles share the labels, and so share what each finds out about dead ends.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Flags, Nodes, Pairs
from pebbleplan.kernels.jit import kernel, prefetch, subkernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.makespan.crowd.copies import FREE, STUCK, Copies
from pebbleplan.search.makespan.network import Network

CUT_OFF = 2**30
"""The label of a copy from which no empty target can be reached."""

_RUN = np.dtype([(name, np.int32) for name in ("node", "first", "last")])
_TALLY = np.dtype([(name, np.int64) for name in ("label", "head", "tail", "deferred")])

_TURN = 50_000
"""How many arcs are looked at for one stuck pebble before the next has its turn."""

_RUNS_AHEAD = 6


class Labels(NamedTuple):
    """The labels, and the search that makes them exact. All but `tally` have an entry per copy."""

    label: Nodes
    can_leave: Flags
    """Whether the search has found a way on for a pebble that is stuck on this copy."""
    runs: NDArray[Any]
    """Copies of one node for consecutive times, labelled together. Each is in one run at most."""
    tally: NDArray[Any]


def new_labels(size: int) -> Labels:
    label, can_leave = np.empty(size, np.int32), np.empty(size, np.bool_)
    return Labels(label, can_leave, np.empty(size, _RUN), np.empty(1, _TALLY))


@kernel
def push_pebbles(
    network: Network, copies: Copies, label: Nodes, stuck: Pairs, count: int, allowed: int
) -> tuple[int, int]:
    """Give turns to the first `count` of `stuck`; return the new count and the work done.

    A pebble leaves the list when its walk is complete or it is cut off, and none joins it.
    """
    work = turn = 0
    while count > 0 and work < allowed:
        turn = turn if turn < count else 0
        node, time, effort = _take_turn(network, copies, label, stuck[turn, 0], stuck[turn, 1])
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
    network: Network, copies: Copies, label: Nodes, node: int, time: int
) -> tuple[int, int, int]:
    """Return where a pebble is stuck afterwards, with FREE for nowhere, and the work done."""
    first, heads = network.onward
    windows, before, after, horizon = copies
    work = 0
    while work < _TURN:
        # The two best ways on. Waiting comes first, and so wins a tie.
        choice, best, second = node, CUT_OFF, CUT_OFF
        for arc in range(first[node] - 1, first[node + 1]):
            other = node if arc < first[node] else heads[arc]
            if time < windows[other].last:
                copy = windows[other].offset + time + 1
                price = label[copy] + (before[copy] != FREE)
                if price < best:
                    choice, best, second = other, price, best
                else:
                    second = min(second, price)

        own = windows[node].offset + time
        retreat = label[own] if time > 0 else CUT_OFF
        if min(best, retreat) == CUT_OFF:
            return FREE, time, work
        work += 1 + first[node + 1] - first[node]
        if retreat < best:
            node, time = before[own], time - 1
            before[own], after[own], label[own] = FREE, FREE, best
        else:
            copy = windows[choice].offset + time + 1
            evicted = before[copy]
            after[own], before[copy], label[copy] = choice, node, min(second, retreat)
            if evicted != FREE:
                node = evicted
            elif time + 1 < horizon:
                node, time = choice, time + 1
            else:
                after[copy] = choice
                return FREE, horizon, work
        after[windows[node].offset + time] = STUCK
    return node, time, work


@kernel
def relabel(network: Network, copies: Copies, labels: Labels) -> bool:
    """Go on with a search back from the empty targets; return whether all labels are exact.

    It begins with every label CUT_OFF and the rest zero. Runs of free copies queue at the front of
    `runs`. Taken ones cost an eviction, so they wait at the back for the next label.
    """
    first, tails = network.backward
    windows, _, after, horizon = copies
    can_leave, runs, tally, work = labels.can_leave, labels.runs, labels.tally[0], 0
    if tally.label == 0 and tally.tail == 0:
        for target in network.targets:
            if windows[target].first <= horizon and after[windows[target].offset + horizon] == FREE:
                _label_free(copies, labels, target, horizon)
    while work < 4 * WORK_PER_CALL:
        if tally.head == tally.tail:
            if tally.deferred == 0:
                return True
            for i in range(tally.deferred):
                runs[i] = runs[len(runs) - tally.deferred + i]
            tally.label, tally.head, tally.tail = tally.label + 1, 0, tally.deferred
            tally.deferred = 0
        run, coming = runs[tally.head], runs[min(tally.head + _RUNS_AHEAD, tally.tail - 1)]
        tally.head += 1
        for arc in range(first[coming.node], min(first[coming.node + 1], first[coming.node] + 8)):
            prefetch(can_leave, windows[tails[arc]].offset + coming.last)
            prefetch(after, windows[tails[arc]].offset + coming.last)
        for arc in range(first[run.node] - 1, first[run.node + 1]):
            node = run.node if arc < first[run.node] else tails[arc]
            window = windows[node]
            earliest, time = max(run.first - 1, window.first), min(run.last - 1, window.last)
            work += 4 + run.last - run.first
            while time >= earliest:
                if not can_leave[window.offset + time]:
                    if after[window.offset + time] == FREE:
                        time = _label_free(copies, labels, node, time)
                    else:
                        _label_taken(copies, labels, node, time)
                time -= 1
    return False


@subkernel
def _label_free(copies: Copies, labels: Labels, node: int, time: int) -> int:
    """Label a free copy, and the earlier ones that can wait for it; return the earliest time."""
    window, tally = copies.windows[node], labels.tally[0]
    run = labels.runs[tally.tail]
    tally.tail += 1
    run.node, run.last = node, time
    while time >= window.first:
        copy = window.offset + time
        if labels.can_leave[copy] or copies.after[copy] != FREE:
            break
        labels.can_leave[copy], labels.label[copy] = True, tally.label
        time -= 1
    run.first = time + 1
    return time + 1


@subkernel
def _label_taken(copies: Copies, labels: Labels, node: int, time: int) -> None:
    """The pebble on this copy can turn off here. Label the rest of its walk, which it gives up."""
    windows, _, after, horizon = copies
    runs, tally = labels.runs, labels.tally[0]
    previous, copy = FREE, windows[node].offset + time
    while time < horizon and not labels.can_leave[copy] and after[copy] != STUCK:
        labels.can_leave[copy] = True
        node, time = after[copy], time + 1
        copy = windows[node].offset + time
        tally.deferred += node != previous
        run = runs[len(runs) - tally.deferred]
        if node != previous:
            run.node, run.first = node, time
        labels.label[copy], run.last, previous = tally.label, time, node


@kernel
def find_cut(copies: Copies, label: Nodes, pairs: Pairs) -> None:
    """Follow each walk from its start in `pairs` to its last copy that is cut off.

    With exact labels, those on complete walks are a minimum cut. The others get the node STUCK.
    """
    windows, _, after, horizon = copies
    for i in range(len(pairs)):
        node, time = pairs[i, 0], 0
        while time < horizon and node != STUCK:
            there = after[windows[node].offset + time]
            if there != STUCK and label[windows[there].offset + time + 1] != CUT_OFF:
                break
            node, time = there, time + 1
        pairs[i, 0], pairs[i, 1] = node, time
