import inspect
from dataclasses import fields

import pytest

import pebbleplan
from pebbleplan.formats.options import ReadOptions
from pebbleplan.modes.options import Options

PATH = pebbleplan.Instance([(0, 1), (1, 2)], [0], [2], lengths=[0.5, 1])


@pytest.mark.parametrize(
    ("name", "options"),
    [("solve", Options), ("stream", Options), ("check", Options), ("read", ReadOptions)],
)
def test_a_signature_shows_every_option(name, options):
    parameters = inspect.signature(getattr(pebbleplan, name)).parameters
    assert {field.name for field in fields(options)} <= set(parameters)
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())


def test_the_command_gives_the_packages_version(cli):
    assert cli("--version").out == f"pebbleplan {pebbleplan.__version__}\n"


@pytest.mark.parametrize(
    ("options", "objective", "bound"),
    [
        ({}, "moves", 2),
        ({"mode": "timed", "by_length": True}, "length", 1.5),
        ({"mode": "min-makespan"}, "makespan", 2),
        ({"mode": "min-sum-of-costs"}, "sum_of_costs", 2),
    ],
)
def test_a_result_names_its_objective(options, objective, bound):
    plan = pebbleplan.solve(PATH, **options)
    for stats in (plan.stats, pebbleplan.check(PATH, plan)):
        assert (stats.objective, stats.lower_bound, stats.optimal) == (objective, bound, True)


def test_a_plan_by_length_can_be_judged_by_its_moves():
    plan = pebbleplan.solve(PATH, by_length=True)
    assert pebbleplan.check(PATH, plan, by_length=False).objective == "moves"
