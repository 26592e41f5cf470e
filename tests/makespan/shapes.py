"""Layouts in which pebbles get in one another's way."""

import numpy as np

from tests.graph.layouts import Layout, grid_edges

NO_LANES = np.empty((0, 2), int)


def two_rooms(side, pebbles, doors, targets=None):
    """All pebbles must pass from one square room to the next, through doors in the given rows."""
    width = 2 * side + 1
    cell = np.arange(side * width).reshape(side, width)
    edges = grid_edges(width, side)
    edges = edges[~np.isin(edges, np.delete(cell[:, side], doors)).any(axis=1)]
    random = np.random.default_rng(1)
    starts = random.permutation(cell[:, :side].ravel())[:pebbles]
    ends = random.permutation(cell[:, side + 1 :].ravel())[: targets or pebbles]
    return Layout(cell.size, edges, NO_LANES, starts, ends)


def open_floor(side, pebbles):
    random = np.random.default_rng(1)
    starts, targets = (random.permutation(side * side)[:pebbles] for _ in range(2))
    return Layout(side * side, grid_edges(side, side), NO_LANES, starts, targets)


def corner_to_corner(side, block):
    cell = np.arange(side * side).reshape(side, side)
    starts, targets = cell[:block, :block].ravel(), cell[-block:, -block:].ravel()
    return Layout(cell.size, grid_edges(side, side), NO_LANES, starts, targets)


def layout_of(instance):
    problem = instance.problem
    return Layout(problem.size, problem.edges, problem.one_way, problem.starts, problem.targets)


FORESTS = ["scattered", "hubs", "packed runs", "clusters", "shared", "several trees", "lanes"]


def random_forest(random, shape, most_nodes):
    """One of FORESTS, with as many pebbles as targets in each tree, and shuffled ids."""
    size, reach = random.randint(2, most_nodes), random.choice([1, 2, 4, most_nodes])
    parent = [-1] + [random.randrange(max(0, v - reach), v) for v in range(1, size)]
    if shape == "hubs":
        hubs = [0, *random.sample(range(size), 2)]
        parent[1:] = [
            random.choice([v - 1, *(h for h in hubs * 2 if h < v)]) for v in range(1, size)
        ]
    if shape == "several trees":
        parent = [above if random.random() < 0.9 else -1 for above in parent]
    root, trees = {}, {}
    for v, above in enumerate(parent):
        root[v] = root.get(above, v)
        trees.setdefault(root[v], []).append(v)
    starts, targets = [], []
    for nodes in trees.values():
        count = random.randint(0, len(nodes))
        starts += (own := _placed(random, shape, nodes, count))
        kept = [v for v in own if shape == "shared" and random.random() < 0.8]
        targets += kept + _placed(random, shape, sorted({*nodes} - {*kept}), count - len(kept))

    demand = [(v in targets) - (v in starts) for v in range(size)]
    name, edges, lanes = random.sample(range(size), size), [], []
    for v in reversed(range(size)):
        if parent[v] >= 0:
            demand[parent[v]] += demand[v]
            along = [name[parent[v]], name[v]][:: int(np.sign(demand[v])) or random.choice([1, -1])]
            if shape == "lanes" and random.random() < 0.5:
                lanes += [along, along[::-1]][: random.choice([1, 1, 2])]
            else:
                edges.append(along)
    random.shuffle(edges)
    edges, lanes = (np.array(pairs, int).reshape(-1, 2) for pairs in (edges, lanes))
    return Layout(size, edges, lanes, np.array(name)[starts], np.array(name)[targets])


def _placed(random, shape, nodes, count):
    if shape == "packed runs":
        first = random.randint(0, len(nodes) - count)
        return nodes[first : first + count]
    if shape == "clusters":
        centres = random.choices(nodes, k=3)
        return sorted(nodes, key=lambda v: min(abs(v - c) for c in centres) * random.random())[
            :count
        ]
    return random.sample(nodes, count)
