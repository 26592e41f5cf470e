"""The one table of modes. The library, the pieces, the commands, HTTP and the page all read it."""

from typing import TYPE_CHECKING, Literal, TypeAlias

from pebbleplan.modes.kinds import ForestMode, Mode, SearchMode
from pebbleplan.modes.objectives import MAKESPAN, SUM_OF_COSTS

_MODES = (
    ForestMode("sequential", "fewest moves, one at a time", "pebbleplan.modes.forests:Sequential"),
    ForestMode(
        "timed", "fewest moves, many in a step", "pebbleplan.modes.forests:Timed", has_time=True
    ),
    SearchMode(
        "min-makespan",
        "fewest steps",
        "pebbleplan.search.makespan.search:least_makespan",
        MAKESPAN,
        has_time=True,
        warm_up="pebbleplan.search.makespan.warmup:warm_up",
        shortcut="pebbleplan.search.makespan.trees.search:least_makespan_on_forest",
    ),
    SearchMode(
        "min-sum-of-costs",
        "least total time of all pebbles",
        "pebbleplan.search.sum_of_costs.search:least_sum_of_costs",
        SUM_OF_COSTS,
        has_time=True,
        warm_up="pebbleplan.search.sum_of_costs.warmup:warm_up",
    ),
    Mode("count", "the number of moves, no plan"),
)
MODES = {mode.name: mode for mode in _MODES}

if TYPE_CHECKING:
    ModeName: TypeAlias = str
else:  # Typer and Pydantic read the choices off this type.
    ModeName = Literal[tuple(MODES)]
