"""Compiles or loads kernels once, before each solving process would."""

import fcntl
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from pkgutil import resolve_name

from pebbleplan.model.instance import Instance
from pebbleplan.model.limits import default_limits
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import MODES, ModeName
from pebbleplan.pieces.table import split_up

_PATH = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]
_CLIQUE = list(combinations(range(7), 2))


def warm_up(modes: Iterable[ModeName], everything: bool = True) -> None:
    """Do each kind of job in small. Of several processes, one compiles and the others wait.

    Short of `everything`, that is only a small tree, whose kernels nearly every job calls.
    """
    with Path(__file__).open("rb") as lock, default_limits():
        fcntl.flock(lock, fcntl.LOCK_EX)
        tree = Instance(_PATH, [0, 1], [4, 5])
        if not everything:
            for mode in modes:
                _solve_in_pieces(tree, Options(mode), piece_moves=100)
            return
        _read_and_generate()
        # Trees, sparse graphs and dense ones have their own kernels, and so have fractions.
        uneven = [
            Instance(edges, [0, 1], [4], lengths=[1 + step * u for u, _ in edges])
            for edges in (_PATH, [*_PATH, (5, 0)], _CLIQUE)
            for step in (0, 0.1)
        ]
        for instance in (*uneven, uneven[1].with_pebbles([0], [4])):
            split_up(instance.problem, Options("count", True, by_length=True), 2).confirm()
        graph = Instance([*_PATH, (1, 3), (6, 7)], [0, 1, 6], [4, 5, 7])
        for mode in modes:
            if search_warm_up := MODES[mode].warm_up:
                resolve_name(search_warm_up)()
            for instance in (tree, graph):
                _solve_in_pieces(instance, Options(mode), piece_moves=2)


def _read_and_generate() -> None:
    # Imported here, to keep a quick start quick.
    from pebbleplan.formats import reading
    from pebbleplan.studies.expectation import expected_moves
    from pebbleplan.studies.generators import generate
    from pebbleplan.studies.recipes import FAMILIES

    reading.warm_up()
    for family in FAMILIES:
        expected_moves(generate(family, 30, 3))


def _solve_in_pieces(instance: Instance, options: Options, piece_moves: int) -> None:
    split = split_up(instance.problem, options, piece_moves)
    split.confirm()
    split.names()
    for region, pieces in split.pieces():
        for piece in pieces:
            split.solver(region).solve(piece, lambda _: 0)
