"""What goes into the store and what comes out of it, as plain values."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Generic, Literal, TypeAlias, TypeVar, get_args

from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import LENGTH
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan.studies.recipes import Recipe

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
ACTIVE: tuple[State, ...] = ("queued", "running")
ENDED: tuple[State, ...] = ("succeeded", "failed", "cancelled")

SOLVER_STAT_NAMES = tuple(field.name for field in fields(Stats))
STAT_NAMES = (
    *SOLVER_STAT_NAMES,
    "objective_bound",
    "pieces",
    "largest_piece",
    "stored_bytes",
    "checked",
)


def stat_columns(stats: dict[str, Any]) -> list[Any]:
    """The values to store. The column `lower_bound` holds whole numbers, and so no length."""
    if stats["objective"] == LENGTH.name:
        stats = stats | {"lower_bound": None}
    return [stats[name] for name in STAT_NAMES]


def stats_of(row: Any, names: tuple[str, ...] = STAT_NAMES) -> dict[str, Any]:
    """Those of a job that has succeeded. Schema 0002 kept no bound that a length did not meet."""
    stats = {name: getattr(row, name) for name in names}
    if row.objective == LENGTH.name:
        stats["lower_bound"] = row.objective_bound or 0.0
    elif "objective_bound" in stats:
        stats["objective_bound"] = row.lower_bound
    return stats


Item = TypeVar("Item")


def is_batch_id(id: str) -> bool:
    """Batch ids start with `b`, and job ids with `j`."""
    return id.startswith("b")


@dataclass(frozen=True)
class Document:
    """One native record, still unparsed. `place`, such as `bulk.jsonl:14`, goes into errors."""

    data: bytes
    kind: Literal["json", "msgpack"]
    place: str


@dataclass(frozen=True)
class Placement:
    """Pebbles on a layout that is stored once for all its jobs, under `digest`. Both are packed."""

    digest: str
    nodes: int
    """For a guess at the work when it is submitted, and not stored."""
    pebbles: bytes
    place: str
    layout: bytes | None = None
    """None if it is stored already, or has come with an earlier job of the same submission."""


@dataclass(frozen=True)
class Rejected:
    """An input known to be bad at submission. It becomes a failed job."""

    error: str


Source: TypeAlias = Document | Placement | Recipe | Rejected


@dataclass(frozen=True)
class NewJob:
    """A job to submit. The instance's own name, if it has one, replaces `name`."""

    source: Source
    options: Options
    name: str | None = None


@dataclass(frozen=True)
class Progress:
    """Moves stored so far, and in a mode that searches the bounds on its objective."""

    done: int = 0
    total: int | None = None
    lower_bound: int | None = None
    upper_bound: int | None = None


@dataclass(frozen=True)
class Job:
    id: str
    batch: str | None
    name: str | None
    mode: ModeName
    state: State
    progress: Progress
    stats: dict[str, Any] | None
    error: str | None
    created_at: datetime
    finished_at: datetime | None
    recipe: Recipe | None
    by_length: bool = False
    """Whether `lower_bound` and `optimal` in its stats are about the length."""
    objective: str | None = None
    """What it makes least: `moves`, `length`, `makespan` or `sum_of_costs`."""

    @property
    def ended(self) -> bool:
        return self.state in ENDED


@dataclass(frozen=True)
class Batch:
    id: str
    state: State
    counts: dict[State, int]
    created_at: datetime

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def ended(self) -> bool:
        return self.state in ENDED


@dataclass(frozen=True)
class Deleted:
    """How many batches were deleted, and how many jobs, within those or on their own."""

    batches: int
    jobs: int


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    next_cursor: str | None


@dataclass(frozen=True)
class Totals:
    """The jobs stored now, and running sums over every job that ever succeeded."""

    jobs: dict[State, int]
    moves: int
    seconds: float
    durations: list[tuple[float, int]]
    """Pairs of a number of seconds and how many jobs took at most that long."""
