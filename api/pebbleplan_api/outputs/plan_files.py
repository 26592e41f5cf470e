"""The formats in which a plan is written, for the commands, the HTTP service and the client."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Literal

from pebbleplan import formats
from pebbleplan.errors import InputError

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream

FileFormat = Literal[formats.PlanFormat, "schedule"]

SPEED_HELP = "For the format schedule: the robots' speed, in the layout's unit of length a second."


@dataclass(frozen=True)
class PlanFile:
    """How to write a plan, validated before any work is done."""

    format: FileFormat = "csv"
    speed: float | None = None

    def __post_init__(self) -> None:
        if self.format != "schedule":
            if self.speed is not None:
                raise InputError("--speed is for --format schedule. Give both, or neither.")
        elif self.speed is None:
            raise InputError("A schedule needs the robots' --speed, such as 1.5 metres a second.")
        elif not isinstance(self.speed, Real) or not 0 < self.speed < math.inf:
            raise InputError(f"--speed is {self.speed!r}. Give a number above 0.")

    @property
    def media_type(self) -> str:
        return formats.MEDIA_TYPES["csv" if self.format == "schedule" else self.format]

    def check_fit(self, instance: "Instance") -> None:
        """Refuse what `blocks` would, where that need not wait for a search."""
        if self.format == "schedule":
            # Imported here, since it loads Numba.
            from pebbleplan.fleet.schedule import require_lengths

            require_lengths(instance)

    def blocks(self, plan: "PlanStream", instance: "Callable[[], Instance]") -> Iterator[bytes]:
        """Whatever is refused is refused by this call. Only a schedule asks for the instance."""
        if self.format != "schedule":
            return formats.write_plan(plan, self.format)
        # Imported here, since it loads Numba.
        from pebbleplan.fleet.schedule import write_schedule

        return write_schedule(instance(), plan, float(self.speed or 0))
