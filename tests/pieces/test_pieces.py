from itertools import chain
from random import Random

import numpy as np
import pytest

from pebbleplan import IllegalPlanError, Instance, InternalError, generate, solve
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.modes.options import Options
from pebbleplan.pieces import RegionSolver, interleave, merge, split
from tests.oracles.rules import both_ways, play, rows_of
from tests.tree.shapes import random_tree


def solve_pieces(parts, options):
    """Last to first, since no piece may depend on another. Gives the chunks and the receipts."""
    chunks, receipts = [[] for _ in parts.regions], []
    for piece in reversed(parts.pieces):
        own = []
        receipts.insert(
            0, RegionSolver(parts.regions[piece.region], options).solve(piece, own.append)
        )
        chunks[piece.region][:0] = own
    return chunks, receipts


def merged_plan(parts, options):
    chunks, receipts = solve_pieces(parts, options)
    stats = merge(parts.stats, options, parts.pieces, receipts)
    moves = interleave(chunks) if options.row.has_time else chain(*chunks)
    return PlanStream(parts.ids, parts.starts, options.mode, stats, moves).collect()


@pytest.mark.parametrize("mode", ["sequential", "timed"])
def test_pieces_of_any_size_make_a_legal_plan_with_the_fewest_moves(mode):
    random, options = Random(1), Options(mode, allow_spare=True)
    for _ in range(400):
        edges, starts, targets = random_tree(random, 40)
        edges += [random.sample(edges[0] + edges[-1], 2) for _ in range(random.choice([0, 0, 3]))]
        targets = targets[random.choice([0, 0, 2]) :]
        instance = Instance(edges, starts, targets)
        whole = solve(instance, mode, allow_spare=True)
        plan = merged_plan(split(instance, options, random.choice([1, 5, 30, 10**6])), options)
        assert play(both_ways(edges), starts, rows_of(plan)).keys() >= set(targets)
        assert [path["route"][0] for path in plan.paths()] == starts
        assert vars(plan.stats) | {"seconds": 0} == vars(whole.stats) | {"seconds": 0}
        assert np.array_equal(plan.steps, whole.steps)
        assert mode == "sequential" or np.array_equal(plan.moves, whole.moves)


@pytest.mark.parametrize("mode", ["sequential", "timed"])
@pytest.mark.parametrize("recipe", [("uniform", 200_000, 20_000), ("corridor", 2000, 1000)])
def test_no_piece_is_twice_the_aim_and_few_are_small(mode, recipe):
    instance, options = generate(*recipe), Options(mode)
    parts = split(instance, options, 30_000)
    sizes = [piece.moves for piece in parts.pieces]
    assert max(sizes) <= 60_000 and len(sizes) <= 2 * sum(sizes) / 30_000
    assert [receipt.moves for receipt in solve_pieces(parts, options)[1]] == sizes


def test_many_timed_regions_are_read_in_the_order_of_solve():
    edges = np.array([(v, v + 1) for v in range(30_000) if (v + 1) % 300])
    starts = np.flatnonzero(np.arange(30_000) % 300 < 150)
    instance, options = Instance(edges, starts, starts + 150), Options("timed")
    parts = split(instance, options, 10_000)
    assert len(parts.regions) == 100
    assert np.array_equal(merged_plan(parts, options).moves, solve(instance, "timed").moves)


def test_chunks_that_end_within_a_step_keep_their_place():
    def stream(name, *chunks):
        return [Chunk(np.full((len(steps), 2), name), np.array(steps, int)) for steps in chunks]

    merged = Chunk.join(interleave([stream(7, [0, 2], [], [2]), [], stream(8, [1], [2, 3])]))
    assert merged.steps.tolist() == [0, 1, 2, 2, 2, 3]
    assert merged.moves[:, 0].tolist() == [7, 8, 7, 7, 8, 8]


def test_the_least_makespan_is_split_between_components_only():
    edges = [(v, v + 1) for v in range(29) if v % 10 != 9]
    instance = Instance(edges, [0, 1, 10, 20], [8, 9, 15, 20])
    options = Options("min-makespan")
    parts = split(instance, options, 2)
    stats = merged_plan(parts, options).stats
    assert len(parts.pieces) == 2
    assert (stats.moves, stats.makespan, stats.lower_bound, stats.optimal) == (21, 8, 8, True)


@pytest.mark.parametrize("mode", ["sequential", "timed"])
@pytest.mark.parametrize("order", [[0, 2, 1, 3], [1, 2, 3], [0, 1, 3], [0, 1, 2], [0, 1, 1, 3], []])
def test_a_broken_seam_is_refused(mode, order):
    options = Options(mode)
    parts = split(generate("corridor", 16, 8), options, 16)
    receipts = solve_pieces(parts, options)[1]
    assert merge(parts.stats, options, parts.pieces, receipts).moves == 64 == 16 * len(receipts)
    with pytest.raises(IllegalPlanError):
        merge(parts.stats, options, [parts.pieces[i] for i in order], [receipts[i] for i in order])


def test_a_piece_is_checked_against_the_edges_and_not_against_its_own_forest():
    options = Options()
    parts = split(Instance([[0, 1], [1, 2]], [0], [2]), options, 100)
    shortcut = parts.regions[0]._replace(parent=np.array([-1, 0, 0], np.int32))
    with pytest.raises(InternalError, match="no edge"):
        RegionSolver(shortcut, options).solve(parts.pieces[0], lambda chunk: None)
