"""Branch and bound on the targets' finishing times."""

import math
from typing import NamedTuple

import numpy as np

from pebbleplan.search.result import SearchResult
from pebbleplan.search.sum_of_costs.expansion import NONE, STEP
from pebbleplan.search.sum_of_costs.flow import RelaxedFlow
from pebbleplan.search.sum_of_costs.trips import plan_of


class GaveUpError(Exception):
    """A search has found neither a plan nor a proof that there is none."""


class _Branch(NamedTuple):
    target: int
    before: tuple[int, int]
    """The target's earliest and latest times without this branch."""
    untried: tuple[int, int] | None


class Brancher:
    """Searches depth first, and learns from one search to the next which targets are hard."""

    def __init__(self, flow: RelaxedFlow) -> None:
        self._flow = flow
        self._dead_ends = np.zeros(len(flow.targets), np.int64)

    def plan_within(
        self, sum_of_costs: int, slack: float = 0.5, patience: float = math.inf
    ) -> SearchResult | None:
        """A plan of this cost or less. None proves that there is no such plan.

        A side that adds no more than `slack` steps to the flow's cost is taken at once. After more
        dead ends than `patience`, it raises `GaveUpError`.
        """
        flow, ceiling = self._flow, self._flow.ceiling(sum_of_costs)
        path: list[_Branch] = []
        with flow.trial():
            is_open = flow.solve(ceiling)
            while is_open or self._backtrack(path, ceiling):
                if patience < 0:
                    raise GaveUpError
                if flow.survey() and flow.sum_of_costs <= sum_of_costs:
                    return plan_of(flow.problem, flow.graph)
                is_open = self._descend(path, ceiling, math.ceil(slack * STEP))
                patience -= not is_open
        return None

    def _choose(self) -> int:
        """A target that needs a branch. A flow within the ceiling has one, or is the answer."""
        overrun, split = self._flow.targets["overrun"], self._flow.targets["split"]
        return int(((1 + self._dead_ends) * (4 * overrun + (split != NONE))).argmax())

    def _descend(self, path: list[_Branch], ceiling: int, slack: int) -> bool:
        """Take the cheaper side of a new branch, if either is open.

        Both are tried with a slack that grows, as solving the dearer one could take far longer.
        """
        flow, target = self._flow, self._choose()
        earliest, latest, split = (
            int(flow.targets[field][target]) for field in ("earliest", "latest", "split")
        )
        before, early, late = (earliest, latest), (earliest, split), (split + 1, latest)
        value = flow.value
        while True:
            limit = min(value + slack, ceiling)
            for side, other in ((late, early), (early, late)):
                if self._try(target, side, limit):
                    is_forced = limit == ceiling and side is early
                    path.append(_Branch(target, before, None if is_forced else other))
                    return True
            if limit == ceiling:
                self._dead_ends[target] += 1
                path.append(_Branch(target, before, None))
                return False
            slack *= 2

    def _backtrack(self, path: list[_Branch], ceiling: int) -> bool:
        """Go to the nearest open side that has not been tried, if there is one."""
        while path:
            branch = path.pop()
            if branch.untried is None:
                self._flow.restrict(branch.target, *branch.before)
                continue
            path.append(branch._replace(untried=None))
            if self._try(branch.target, branch.untried, ceiling):
                return True
        return False

    def _try(self, target: int, times: tuple[int, int], ceiling: int) -> bool:
        self._flow.restrict(target, *times)
        return self._flow.solve(ceiling)
