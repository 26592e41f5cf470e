"""Connected components, and the refusal of an instance whose pebbles are in the wrong ones."""

import numpy as np

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.clusters import cluster
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model.layout import Layout, per_layout
from pebbleplan.model.problem import Problem


def components(problem: Problem) -> Nodes:
    """Each node's component, numbered from 0 by lowest node. A one-way lane joins its two ends."""
    return _components(problem.layout)


@per_layout
def _components(layout: Layout) -> Nodes:
    return cluster(layout.size, layout.all_edges, limit=layout.size).component


def check_components(problem: Problem) -> None:
    """Raise `NoPlanError` if a component has a pebble or a target that must go unmatched.

    Unequal totals mean that spares are allowed, of the more numerous kind only. Without one-way
    lanes, a problem that passes has a plan.
    """
    label = components(problem)
    count = int(label.max(initial=0)) + 1
    if count == 1:
        return
    surplus = np.bincount(label[problem.starts], minlength=count)
    surplus -= np.bincount(label[problem.targets], minlength=count)
    faults = []
    if len(problem.starts) <= len(problem.targets) and surplus.max() > 0:
        faults.append(_describe(problem, label, int(surplus.argmax())))
    if len(problem.starts) >= len(problem.targets) and surplus.min() < 0:
        faults.append(_describe(problem, label, int(surplus.argmin())))
    if faults:
        raise NoPlanError(
            f"No plan exists: the graph has {count:,} components, and no pebble can leave its "
            f"own. {' '.join(faults)} Join the components with an edge, or move starts or targets."
        )


def name_nodes(problem: Problem, nodes: Nodes, noun: str) -> str:
    """A count with some of the ids, such as "2 pebbles ('A' and 'B')" or "no target"."""
    if len(nodes) == 0:
        return f"no {noun}"
    plural = "s" if len(nodes) > 1 else ""
    return f"{len(nodes):,} {noun}{plural} ({problem.ids.describe(nodes)})"


def _describe(problem: Problem, label: Nodes, component: int) -> str:
    starts = problem.starts[label[problem.starts] == component]
    targets = problem.targets[label[problem.targets] == component]
    if len(starts) > len(targets):
        verdict = "a pebble there is cut off from the other targets"
    else:
        verdict = "a target there is cut off from the other pebbles"
    return (
        f"One component has {name_nodes(problem, starts, 'pebble')} and "
        f"{name_nodes(problem, targets, 'target')}, so {verdict}."
    )
