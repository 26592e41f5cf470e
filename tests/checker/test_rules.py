from random import Random

import numpy as np
import pytest

from pebbleplan import IllegalPlanError, InputError, Instance, check, solve
from pebbleplan.checker.certificate import check_certificate
from pebbleplan.checker.goal import check_cover
from tests.oracles.rules import both_ways, play

# A - B - C - D, with E hanging off C, and a lane from D to A.
DEPOT = Instance([*map(list, ["AB", "BC", "CD", "CE"])], [*"BD"], [*"AE"], one_way=[["D", "A"]])


def one_by_one(rows):
    return [([[u, v]], [step]) for step, u, v in rows]


def all_at_once(rows):
    return [([row[1:] for row in rows], [row[0] for row in rows])]


def parse(text):
    return [(int(move[:-2]), move[-2], move[-1]) for move in text.split()]


@pytest.mark.parametrize("chunks", [one_by_one, all_at_once])
@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("0BC 1CA", r"Move 2 \(step 1, from 'C' to 'A'\).*no edge"),
        ("0BA 1AD", r"Move 2 .*no edge leads from 'A' to 'D'"),
        ("0BB", r"Move 1 .*no edge"),
        ("0CE", r"Move 1 .*no pebble stands on 'C'"),
        ("0BC 0CE", r"Move 2 .*no pebble stands on 'C'"),
        ("0BC 0BA", r"Move 2 .*already moves"),
        ("0BC 1DC 2CZ", r"Move 2 \(step 1, from 'D' to 'C'\).*'C' is occupied"),
        ("0BC 0DC", r"Move 2 .*'C' is occupied"),
        ("0BC 1CD 1DC 2CE", r"Move 2 .*swap"),
        ("1BC 0DA", r"Move 2 .*out of order"),
        ("-1BC", r"Move 1 .*out of order"),
        (f"{2**63 - 1}BC", r"Move 1 .*out of order"),
        ("0BC 1CZ", r"Move 2 .*no node 'Z'"),
        ("0BC 0DA", r"targets are empty: 'E'"),
        ("", r"targets are empty: 'A' and 'E'"),
    ],
)
def test_each_rule_names_the_first_move_that_breaks_it(chunks, plan, message):
    with pytest.raises(IllegalPlanError, match=message):
        check(DEPOT, chunks(parse(plan)))


def test_a_sequential_plan_has_one_move_per_step():
    plan = all_at_once(parse("0BC 0DA 1CE"))
    assert check(DEPOT, plan).optimal
    with pytest.raises(IllegalPlanError, match=r"Move 2 .*one move per step"):
        check(DEPOT, plan, mode="sequential")


def test_a_detour_is_measured_against_the_optimum():
    stats = check(DEPOT, all_at_once(parse("0DC 0BA 4CB 5BC 8CE")))
    assert (stats.moves, stats.lower_bound, stats.optimal) == (5, 3, False)
    assert (stats.makespan, stats.sum_of_costs) == (9, 10)


def test_the_makespan_is_measured_against_the_least():
    stats = check(DEPOT, all_at_once(parse("0DA 1BC 2CE")), mode="min-makespan")
    assert (stats.makespan, stats.lower_bound, stats.optimal) == (3, 2, False)


def test_spare_targets_need_every_pebble_on_one():
    instance = Instance([["A", "B"], ["B", "C"], ["C", "D"]], ["B"], ["A", "D"])
    with pytest.raises(InputError, match="--allow-spare"):
        check(instance, one_by_one(parse("0BA")))
    with pytest.raises(IllegalPlanError, match="on no target: 'C'"):
        check(instance, one_by_one(parse("0BC")), allow_spare=True)
    assert check(instance, solve(instance, allow_spare=True)).moves == 1


def test_an_edited_plan_is_replayed_and_not_believed():
    plan = solve(DEPOT)
    plan.moves[-1] = plan.moves[-1, ::-1]
    with pytest.raises(IllegalPlanError, match="Move 3"):
        check(DEPOT, plan)
    plan.moves = plan.moves[:-1]
    with pytest.raises(IllegalPlanError, match="for each move"):
        check(DEPOT, plan)


def test_random_plans_get_the_verdict_of_the_plain_rules():
    random, verdicts = Random(1), []
    for _ in range(3000):
        edges = [random.sample(range(5), 2) for _ in range(6)]
        arcs, starts = both_ways(edges[2:]) | set(map(tuple, edges[:2])), random.sample(range(5), 3)
        tries = sorted(both_ways(edges))
        rows = sorted((random.randrange(2), *random.choice(tries)) for _ in range(3))
        ends = play(arcs, starts, rows)
        instance = Instance(
            edges[2:], starts, [*(ends or starts)], one_way=edges[:2], nodes=range(5)
        )
        verdicts.append(ends is not None)
        if ends is None:
            with pytest.raises(IllegalPlanError, match="is illegal"):
                check(instance, all_at_once(rows))
        else:
            assert check(instance, one_by_one(rows)).sum_of_costs == sum(ends.values())
    assert sum(verdicts) > 20


@pytest.mark.parametrize(
    ("potential", "moves"),
    [([2, 0, 0, 0], 2), ([0, 1, 2, 4], 4), ([0, 1, 2, 3], 2), ([0, 1, 2], 2), ([0, 1, 1, 1], 3)],
)
def test_a_false_certificate_is_refused(potential, moves):
    problem = Instance([[0, 1], [1, 2]], [0], [3], one_way=[[2, 3]]).problem
    check_certificate(problem, np.array([0, 1, 2, 3], np.int32), 3)
    with pytest.raises(IllegalPlanError, match="certificate"):
        check_certificate(problem, np.array(potential, np.int32), moves)


@pytest.mark.parametrize(
    ("node", "before", "after"),
    [([0, 1, 1], [1, 0, 0], [0, 1, 1]), ([1, 2], [1, 0], [1, 0]), ([0, 2], [1, 0], [0, 1])],
)
def test_regions_that_overlap_or_miss_a_pebble_or_a_target_are_refused(node, before, after):
    problem = Instance([[0, 1], [1, 2]], [0], [1]).problem
    with pytest.raises(IllegalPlanError):
        check_cover(problem, np.array(node), np.array(before, bool), np.array(after, bool))
