"""What a worker is told when it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from pebbleplan.modes.table import MODES, ModeName


@dataclass(frozen=True)
class WorkerConfig:
    """How many processes to run, the modes to compile for, and the only batch to look after."""

    concurrency: int
    modes: Sequence[ModeName] = tuple(MODES)
    scope: str | None = None
    quiet: bool = False
    loads_all: bool = True
    """Whether to load every kernel at the start, or only those that every job calls."""
