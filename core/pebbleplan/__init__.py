"""Collision-free plans for interchangeable pebbles, in the fewest moves or the fewest steps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pebbleplan.errors import (
    ConflictError,
    IllegalPlanError,
    InputError,
    InternalError,
    LimitError,
    NoPlanError,
    NotFoundError,
    PebbleplanError,
    UnavailableError,
)
from pebbleplan.model.bounds import average_bound, path_bound, uniform_bound, worst_case_bound
from pebbleplan.model.stats import Stats

if TYPE_CHECKING:
    from pebbleplan.fleet.dispatcher import Dispatcher
    from pebbleplan.formats import read
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import Plan, PlanStream
    from pebbleplan.solver import solve, stream
    from pebbleplan.studies.expectation import expected_moves
    from pebbleplan.studies.generators import generate
    from pebbleplan.verify import check

__version__ = "0.3.0"

__all__ = [
    "ConflictError",
    "Dispatcher",
    "IllegalPlanError",
    "InputError",
    "Instance",
    "InternalError",
    "LimitError",
    "NoPlanError",
    "NotFoundError",
    "PebbleplanError",
    "Plan",
    "PlanStream",
    "Stats",
    "UnavailableError",
    "average_bound",
    "check",
    "expected_moves",
    "generate",
    "path_bound",
    "read",
    "solve",
    "stream",
    "uniform_bound",
    "worst_case_bound",
]

# These names load Numba, which commands such as `status` should not wait for.
_LAZY_MODULES = {
    "Dispatcher": "fleet.dispatcher",
    "Instance": "model.instance",
    "Plan": "model.plan",
    "PlanStream": "model.plan",
    "check": "verify",
    "expected_moves": "studies.expectation",
    "generate": "studies.generators",
    "read": "formats",
    "solve": "solver",
    "stream": "solver",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
