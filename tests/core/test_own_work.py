"""A search that goes wrong is caught before its result is given out."""

from pkgutil import resolve_name

import numpy as np
import pytest

import pebbleplan
from pebbleplan.model.plan import Chunk
from pebbleplan.modes.kinds import Mode
from pebbleplan.modes.table import MODES

DOOR = pebbleplan.Instance([*map(list, ["AB", "AC", "BC", "CD", "CE"])], [*"AB"], [*"DE"])
SEARCHES = [name for name, mode in MODES.items() if mode.takes == "time_limit"]


def all_at_once(found):
    moves, steps = Chunk.join(found.chunks)
    return found._replace(chunks=[Chunk(moves, np.zeros_like(steps))])


FAULTS = {
    "(already moves|no pebble stands on 'C')": all_at_once,
    "targets are empty": lambda found: found._replace(chunks=[]),
    "costs are not": lambda found: found._replace(sum_of_costs=0),
    "below its lower bound": lambda found: found._replace(lower_bound=99),
}


def spoil(monkeypatch, change):
    def load_solver(mode):
        return lambda *given: change(resolve_name(mode.solver)(*given))

    monkeypatch.setattr(Mode, "load_solver", load_solver)


@pytest.mark.parametrize("way_in", [pebbleplan.solve, pebbleplan.stream])
@pytest.mark.parametrize("mode", SEARCHES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_result_is_an_internal_error(monkeypatch, way_in, mode, fault):
    spoil(monkeypatch, FAULTS[fault])
    with pytest.raises(pebbleplan.InternalError, match=fault):
        way_in(DOOR, mode)


def test_so_is_a_wrong_certificate(monkeypatch):
    spoil(monkeypatch, lambda found: found._replace(certificate=np.array([[0, 0]])))
    with pytest.raises(pebbleplan.InternalError, match="does not prove that 3 steps"):
        pebbleplan.solve(DOOR, "min-makespan")


def test_check_does_not_take_a_plans_word_for_its_bound():
    plan = pebbleplan.solve(DOOR, "min-makespan")
    assert plan.certificate == [("C", 1)]
    shortcut = pebbleplan.Instance([*DOOR.edges.tolist(), ["A", "D"]], DOOR.starts, DOOR.targets)
    assert pebbleplan.check(DOOR, plan).optimal
    stats = pebbleplan.check(shortcut, plan)
    assert (stats.makespan, stats.lower_bound, stats.optimal) == (3, 2, False)


@pytest.mark.parametrize("mode", [name for name in MODES if MODES[name].has_plan])
@pytest.mark.parametrize(
    "again", [list, lambda plan: plan.collect(), lambda plan: pebbleplan.check(DOOR, plan)]
)
def test_a_spent_stream_raises(mode, again):
    plan = pebbleplan.stream(DOOR, mode)
    assert isinstance(plan, pebbleplan.PlanStream)
    assert sum(len(moves) for moves, _ in plan) == 4
    with pytest.raises(pebbleplan.InputError, match="read already"):
        again(plan)
