"""Compiles the kernels once, before workers would each do it."""

import fcntl
from collections.abc import Iterable
from pathlib import Path

from pebbleplan.formats import reading
from pebbleplan.model.instance import Instance
from pebbleplan.model.limits import default_limits
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan.pieces.solving import ComponentSolver, RegionSolver
from pebbleplan.pieces.splitting import Split
from pebbleplan.search.makespan import warmup as makespan
from pebbleplan.studies.expectation import expected_moves
from pebbleplan.studies.generators import generate
from pebbleplan.studies.recipes import FAMILIES

_PATH = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]


def warm_up(modes: Iterable[ModeName]) -> None:
    """Do each kind of job in small. Of several processes, one compiles and the others wait."""
    with Path(__file__).open("rb") as lock, default_limits():
        fcntl.flock(lock, fcntl.LOCK_EX)
        reading.warm_up()
        for family in FAMILIES:
            expected_moves(generate(family, 30, 3))
        tree = Instance(_PATH, [0, 1], [4, 5])
        graph = Instance([*_PATH, (1, 3), (6, 7)], [0, 1, 6], [4, 5, 7])
        spares = Instance(_PATH, [0, 1], [4], lengths=[0.1, 0.2, 0.3, 0.4, 1000])
        for instance in (spares, spares.with_pebbles([0], [4])):
            Split(instance.problem, Options("count", True, by_length=True), 2).confirm()
        for options in map(Options, modes):
            if options.mode == "min-makespan":
                makespan.warm_up()
            for instance in (tree, graph):
                _solve_in_pieces(instance, options)


def _solve_in_pieces(instance: Instance, options: Options) -> None:
    split = Split(instance.problem, options, piece_moves=2)
    split.confirm()
    ids, _ = split.names()
    for region, pieces in split.pieces():
        solver = (
            RegionSolver(region, options, lambda: ids)
            if region
            else ComponentSolver(instance.problem, options)
        )
        for piece in pieces:
            solver.solve(piece, lambda _: 0)
