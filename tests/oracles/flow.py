"""The fewest moves by OR-Tools' minimum-cost flow. Shares no code with the product."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


def flow_model(size, edges, one_way, starts, targets):
    """The unsolved model, for nodes numbered from 0 to size − 1."""
    edges = np.array(edges, np.int32).reshape(-1, 2)
    arcs = np.concatenate([edges, edges[:, ::-1], np.array(one_way, np.int32).reshape(-1, 2)])
    supply = np.zeros(size, np.int64)
    supply[np.array(starts, int)] += 1
    supply[np.array(targets, int)] -= 1

    model = SimpleMinCostFlow()
    ones = np.ones(len(arcs), np.int64)
    model.add_arcs_with_capacity_and_unit_cost(arcs[:, 0], arcs[:, 1], ones * len(starts), ones)
    model.set_nodes_supplies(np.arange(size), supply)
    return model


def fewest_moves(size, edges, one_way, starts, targets):
    """The fewest moves that match every start or every target, or None if no plan does."""
    parked = len(set(starts) & set(targets))
    model = flow_model(size, edges, one_way, starts, targets)
    if model.solve_max_flow_with_min_cost() != model.OPTIMAL:
        raise RuntimeError("OR-Tools failed")
    if parked + model.maximum_flow() < min(len(starts), len(targets)):
        return None
    return model.optimal_cost()
