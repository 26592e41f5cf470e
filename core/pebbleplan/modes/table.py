"""The one table of modes. The library, the pieces, the commands, HTTP and the page all read it."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, TypeAlias


@dataclass(frozen=True)
class Mode:
    name: str
    summary: str
    objective: Literal["moves", "makespan", "sum_of_costs"]
    """The stat that the mode makes least, and that `lower_bound` is about."""
    has_time: bool
    """Whether many pebbles may move in one step."""
    solver: str | None
    """A `ForestSolver` if the objective is the moves, and otherwise a `Search`. It is named here
    and not imported, to keep start-up quick: a solver loads Numba."""
    warm_up: str | None = None
    """A function that calls each of the solver's kernels, if no one small instance is sure to."""

    @property
    def has_plan(self) -> bool:
        return self.solver is not None

    @property
    def is_search(self) -> bool:
        """A search reports two bounds as it goes, and takes a time limit."""
        return self.objective != "moves"

    def load_solver(self) -> Any:
        return resolve_name(f"pebbleplan.{self.solver}")


_ROWS = (
    Mode(
        "sequential",
        "fewest moves, one at a time",
        objective="moves",
        has_time=False,
        solver="modes.forests:Sequential",
    ),
    Mode(
        "timed",
        "fewest moves, many in a step",
        objective="moves",
        has_time=True,
        solver="modes.forests:Timed",
    ),
    Mode(
        "min-makespan",
        "fewest steps",
        objective="makespan",
        has_time=True,
        solver="search.makespan.search:least_makespan",
        warm_up="search.makespan.warmup:warm_up",
    ),
    Mode(
        "min-sum-of-costs",
        "least total time of all pebbles",
        objective="sum_of_costs",
        has_time=True,
        solver="search.sum_of_costs.search:least_sum_of_costs",
        warm_up="search.sum_of_costs.warmup:warm_up",
    ),
    Mode("count", "the number of moves, no plan", objective="moves", has_time=False, solver=None),
)
MODES = {mode.name: mode for mode in _ROWS}

if TYPE_CHECKING:
    ModeName: TypeAlias = str
else:  # Typer and Pydantic read the choices off this type.
    ModeName = Literal[tuple(MODES)]
