import numpy as np
import pytest

from pebbleplan import Instance, LimitError, check, generate, solve, stream

MILLION = 10**6
MODES = ["sequential", "timed"]


@pytest.mark.parametrize("mode", MODES)
def test_a_path_of_a_million_nodes(mode):
    line = np.arange(MILLION)
    instance = Instance(np.c_[line[:-1], line[1:]], [0, 1], line[-2:], root=MILLION // 2)
    assert check(instance, solve(instance, mode)).moves == 2 * (MILLION - 2)


@pytest.mark.parametrize("mode", MODES)
def test_a_star_of_a_million_nodes(mode):
    leaves = np.arange(1, MILLION + 1)
    instance = Instance(np.c_[leaves, 0 * leaves], leaves[::2], leaves[1::2])
    assert check(instance, solve(instance, mode)).moves == MILLION


@pytest.mark.parametrize("mode", MODES)
def test_a_forest_of_single_edges(mode):
    edges = np.arange(MILLION).reshape(-1, 2)
    stats = solve(Instance(edges, edges[:, 1], edges[:, 0]), mode).stats
    assert (stats.moves, stats.edges, stats.mean_distance) == (MILLION // 2, MILLION // 2, None)
    assert stats.makespan == (1 if mode == "timed" else None)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("recipe", [("uniform", 300_000, 150_000), ("corridor", 3000, 1500)])
def test_the_stream_is_the_plan_in_chunks(mode, recipe):
    instance = generate(*recipe)
    plan, chunks = solve(instance, mode), list(stream(instance, mode))
    assert len(chunks) > 1
    assert np.array_equal(np.concatenate([moves for moves, _ in chunks]), plan.moves)
    assert np.array_equal(np.concatenate([steps for _, steps in chunks]), plan.steps)


def test_counts_are_64_bit_and_long_plans_are_refused_before_solving():
    corridor = generate("corridor", MILLION, MILLION // 2)
    assert solve(corridor, "count").stats.moves == MILLION**2 // 4
    for solver in (solve, stream):
        with pytest.raises(LimitError, match=r"250,000,000,000 moves.*PEBBLEPLAN_MAX_MOVES is"):
            solver(corridor)


def test_a_plan_too_large_for_memory_points_to_the_stream():
    corridor = generate("corridor", 140_000, 70_000)
    with pytest.raises(LimitError, match=r"pebbleplan\.stream"):
        solve(corridor, "timed")
    assert stream(corridor, "timed").stats.sum_of_costs == 70_000**2
    moves, _ = next(iter(stream(corridor)))
    assert moves[0].tolist() == [69_999, 70_000]
