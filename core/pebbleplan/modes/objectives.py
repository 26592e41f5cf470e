"""What a job can make least, and how the costs of a plan's independent parts make up its own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from pebbleplan.model.stats import Stats


@dataclass(frozen=True)
class Objective:
    name: str
    unit: str
    """As it follows a cost in a sentence."""
    cost: Callable[[Any], Any]
    """A plan's, from its stats."""
    combine: Callable[[Iterable[Any]], Any]
    """The whole's cost, or a bound on it, from those of parts that run side by side."""
    tolerance: float = 0
    """By what share two sums of the same numbers can differ."""

    def is_met(self, stats: Stats) -> bool:
        """Whether the plan costs no more than its lower bound."""
        cost = self.cost(stats)
        return cost is not None and bool(cost - stats.lower_bound <= cost * self.tolerance)


MOVES = Objective("moves", "moves", attrgetter("moves"), sum)
LENGTH = Objective("length", "units of length", attrgetter("length"), sum, tolerance=2e-11)
MAKESPAN = Objective("makespan", "steps", attrgetter("makespan"), max)
SUM_OF_COSTS = Objective(
    "sum_of_costs", "steps, summed over the pebbles", attrgetter("sum_of_costs"), sum
)

OBJECTIVES = {each.name: each for each in (MOVES, LENGTH, MAKESPAN, SUM_OF_COSTS)}
"""One for each stat that the checker's replay measures."""
