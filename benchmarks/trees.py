"""The tree solvers, from the edge array to moves in the user's ids, validation included."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph, csr_matrix

import pebbleplan
from benchmarks.harness import Figure, best_time, clocked
from benchmarks.yardstick import clocked_flow
from pebbleplan.modes.options import Options
from pebbleplan.pieces.table import split_up


def run():
    yield from against_scipy()
    yield from scaling()
    yield from spares()
    yield from corridor()
    yield from against_general_solvers()
    yield from splitting()


def arrays(family, nodes, pebbles, shuffled=False):
    instance = pebbleplan.generate(family, nodes, pebbles, seed=1)
    edges, starts, targets = instance.edges, instance.starts, instance.targets
    if not shuffled:
        return edges, starts, targets
    random = np.random.default_rng(1)
    name = random.permutation(nodes)
    return name[edges[random.permutation(len(edges))]], name[starts], name[targets]


def solve(given, mode="sequential", **options):
    return pebbleplan.solve(pebbleplan.Instance(*given), mode, **options)


def matrix(edges):
    size = len(edges) + 1
    return csr_matrix((np.ones(len(edges), np.int8), (edges[:, 0], edges[:, 1])), (size, size))


def beside(what, seconds, name, baseline, target=""):
    ratio = seconds / baseline
    text = f"{ratio:.2f}" if ratio > 0.1 else f"1/{1 / ratio:,.0f}"
    return Figure(what, _ms(seconds), f"{name}: {_ms(baseline)}", text, target)


def _ms(seconds):
    return f"{seconds * 1000:,.{0 if seconds > 0.01 else 2}f} ms"


def against_scipy():
    given = arrays("uniform", 10**6, 10**6 // 2)
    search = best_time(lambda: csgraph.breadth_first_order(matrix(given[0]), 0, directed=False))
    for mode, target in [("sequential", "≤ 1.0"), ("timed", "≤ 2.0"), ("count", "")]:
        seconds = best_time(partial(solve, given, mode))
        yield beside(f"`{mode}`, uniform, n = 10⁶", seconds, "SciPy's CSR and BFS", search, target)


def scaling():
    """A path gets 10 pebbles, since n/2 of them would make 10¹⁰ moves at n = 10⁷."""

    def nanoseconds(family, shuffled, mode, nodes):
        given = arrays(family, nodes, 10 if family == "path" else nodes // 2, shuffled)
        work = nodes + solve(given, "count").stats.moves
        return best_time(partial(solve, given, mode), repeats=3) / work * 1e9

    others = [(family, mixed) for mixed in (False, True) for family in ("path", "star", "balanced")]
    cases = [
        ("uniform", False, "timed"),
        *((*c, "sequential") for c in [("uniform", False), *others]),
    ]
    for family, shuffled, mode in cases:
        small, large = (nanoseconds(family, shuffled, mode, nodes) for nodes in (10**6, 10**7))
        yield Figure(
            f"per node + move, `{mode}`, {'shuffled ' * shuffled}{family}, n = 10⁷",
            f"{large:.1f} ns",
            f"n = 10⁶: {small:.1f} ns",
            f"{large / small:.2f}",
            "≤ 2",
        )


def spares():
    edges, starts, targets = given = arrays("uniform", 10**6, 10**5)
    for mode in ("sequential", "count"):
        none = best_time(partial(solve, given, mode))
        for kind, ends in {
            "targets": (starts[:90_000], targets),
            "pebbles": (starts, targets[:90_000]),
        }.items():
            seconds = best_time(partial(solve, (edges, *ends), mode, allow_spare=True))
            what = f"`{mode}`, uniform, n = 10⁶, 10,000 spare {kind}"
            yield beside(what, seconds, "no spares", none, "≤ 5")


def corridor():
    given = arrays("corridor", 10_000, 5000)
    copy = best_time(solve(given).moves.copy)
    for mode in ("sequential", "timed"):
        seconds = best_time(partial(solve, given, mode))
        yield beside(f"`{mode}`, corridor, 2.5·10⁷ moves", seconds, "NumPy's copy", copy, "≤ 4")


def against_general_solvers():
    """They find only the flow or the matching, where we make the whole plan."""
    for name, solver, nodes in [
        ("OR-Tools' flow", flow, 10**5),
        ("SciPy's assignment", match, 10**4),
    ]:
        given = arrays("uniform", nodes, nodes // 10)
        moves, baseline = clocked(partial(solver, *given))
        assert moves == solve(given).stats.moves
        what = f"`sequential`, uniform, n = {nodes:,}, k = {nodes // 10:,}"
        yield beside(what, best_time(partial(solve, given)), name, baseline)


def flow(edges, starts, targets):
    moves, _ = clocked_flow(len(edges) + 1, edges, [], starts, targets)
    return moves


def match(edges, starts, targets):
    distance = csgraph.dijkstra(matrix(edges), False, starts, unweighted=True)[:, targets]
    return distance[linear_sum_assignment(distance)].sum()


def split(problem):
    parts = split_up(problem, Options(), 2_000_000)
    return list(parts.pieces()), parts.confirm(), parts.names()


def splitting():
    for nodes in (10_000, 40_000):
        instance = pebbleplan.generate("corridor", nodes, nodes // 2)
        seconds = best_time(partial(split, instance.problem))
        yield Figure(f"split, corridor, n = {nodes:,} ({nodes**2 // 4:,} moves)", _ms(seconds))
