"""libMultiRobotPlanning's output: a `schedule` of `{x, y, t}` or `{v, t}` for each agent."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.files import gather, limited
from pebbleplan.formats.pebbles import find_typed
from pebbleplan.formats.plans.paths import LATEST, moves_along
from pebbleplan.formats.text.spreadsheet import whole_number
from pebbleplan.formats.text.values import as_mapping, as_objects
from pebbleplan.formats.text.yaml_document import parse_yaml
from pebbleplan.model.ids import show
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem


def read_schedule(blocks: Iterable[bytes], problem: Problem) -> Iterator[Chunk]:
    """A state's `t` says when it is reached. Waits may be left out, and the order is free."""
    document = as_mapping(parse_yaml(gather(limited(blocks))), "The file")
    if not document.get("schedule"):
        raise InputError("The file has no schedule. Did the planner find a solution?")
    times, ids = [], []
    for agent, given in as_mapping(document["schedule"], "schedule").items():
        where = f"schedule.{agent}"
        states = as_objects(given, where, "t")
        path = sorted({_visit(state, f"{where}[{at}]") for at, state in enumerate(states)})
        if not path or path[0][0] != 0 or len(dict(path)) < len(path):
            raise InputError(
                f"{where} must begin at t: 0, and have one place for each t. "
                "Did the planner find a solution?"
            )
        times += [time for time, _ in path]
        ids += [id for _, id in path]
    nodes = find_typed(problem.ids, ids)
    yield from moves_along(nodes, np.array(times, np.int64), problem, lambda at: show(ids[at]))


def _visit(state: dict[str, Any], where: str) -> tuple[int, str]:
    """A time and an id."""
    keys = ("t",) if "v" in state else ("t", "x", "y")
    numbers = [whole_number(str(state.get(key))) for key in keys]
    if None in numbers or not 0 <= (time := numbers[0] or 0) < LATEST:
        raise InputError(f"{where} is {show(state)}. Give whole numbers t, x and y, or t and v.")
    return time, str(state["v"]) if "v" in state else f"{numbers[1]},{numbers[2]}"
