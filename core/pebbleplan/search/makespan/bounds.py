"""Lower bounds on the makespan with their proofs, and the ones that take linear time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.components import components
from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.model.layout import Layout
from pebbleplan.model.problem import Problem
from pebbleplan.search.makespan.network import Network


class Bound(NamedTuple):
    """No plan takes fewer `steps`."""

    steps: int
    certificate: Counts
    """Pairs of a node and a time, fewer than the starts and than the targets, which meet every walk
    from a start at time 0 to a target at time `steps` − 1."""

    def reversed(self) -> "Bound":
        """The same bound, for the problem with time reversed."""
        nodes, times = self.certificate.T
        return bound_of(self.steps, (nodes, self.steps - 1 - times))


def bound_of(steps: int, *parts: tuple[NDArray[Any], NDArray[Any] | int]) -> Bound:
    """Each part of the certificate is nodes and their times, or one time for them all."""
    pairs, end = np.empty((sum(len(nodes) for nodes, _ in parts), 2), np.int64), 0
    for nodes, times in parts:
        begin, end = end, end + len(nodes)
        pairs[begin:end, 0], pairs[begin:end, 1] = nodes, times
    return Bound(int(steps), pairs)


class Survey(NamedTuple):
    """What a quick bound needs of a `Network`. There are no more starts than targets."""

    starts: Nodes
    targets: Nodes
    since: Nodes
    until: Nodes
    forced_entries: Nodes


def quick_bound(problem: Problem, network: Network) -> Bound:
    if network.has_spare_pebbles:
        return quick_bound(problem, network.reversed()).reversed()
    survey = Survey(
        network.starts, network.targets, network.since, network.until, network.forced_entries
    )
    return surveyed_bound(survey, partial(_in_surplus_parts, problem, network))


def surveyed_bound(survey: Survey, in_surplus_parts: Callable[[int], Flags]) -> Bound:
    """The longest way to a nearest partner, or the time that the queue at a cut node takes."""
    starts, targets, since, until, entries = survey
    bounds = [_farthest(starts, until)]
    if len(starts) == len(targets):
        bounds.append(_farthest(targets, since).reversed())
    bound = max(bounds, key=lambda bound: bound.steps)

    # The pebbles that must enter a node do so one a step, and the last has yet to reach a target.
    opening = np.maximum(since, 1, dtype=np.int64)
    queues = np.where(entries > 0, opening + (entries - 1) + until, 0)
    if queues.max(initial=0) <= bound.steps:
        return bound
    node = int(queues.argmax())
    steps, times = int(queues[node]), opening[node] + np.arange(entries[node] - 1)
    is_queueing = in_surplus_parts(node)
    return bound_of(
        steps,
        (np.full(len(times), node), times),
        (starts[~is_queueing[starts]], 0),
        (targets[is_queueing[targets]], steps - 1),
    )


def _farthest(starts: Nodes, until: Nodes) -> Bound:
    """In fewer steps, only walks from the other starts can reach a target."""
    distances = until[starts]
    if not distances.any():
        return bound_of(0)
    return bound_of(distances.max(), (np.delete(starts, distances.argmax()), 0))


def _in_surplus_parts(problem: Problem, network: Network, node: int) -> Flags:
    """The nodes whose component, once `node` is removed, has more starts than targets."""
    edges = problem.all_edges
    edges = edges[(edges[:, 0] != node) & (edges[:, 1] != node)]
    part = components(replace(problem, layout=Layout(problem.ids, edges, edges[:0])))
    surplus = np.bincount(part[network.starts], minlength=network.size)
    surplus -= np.bincount(part[network.targets], minlength=network.size)
    surplus[part[node]] = 0
    return surplus[part] > 0
