"""What goes into the store and what comes out of it, as plain values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import PurePath
from typing import Any, Generic, Literal, TypeAlias, TypeVar, get_args

from pebbleplan.errors import InputError
from pebbleplan.model.labels import LabelKinds, Labels
from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import LENGTH
from pebbleplan.modes.options import Options, option
from pebbleplan.modes.table import ModeName
from pebbleplan.studies.recipes import Recipe
from pebbleplan_storage.unjoined import Unjoined

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
ACTIVE: tuple[State, ...] = ("queued", "running")
ENDED: tuple[State, ...] = ("succeeded", "failed", "cancelled")
Priority = Literal["high", "normal", "low"]
PRIORITY_HELP = "high, normal or low: what gets the next free worker."

SOLVER_STAT_NAMES = tuple(each.name for each in fields(Stats))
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


def name_after(names: Sequence[str]) -> str:
    """A batch's name, from the first few of its inputs' names."""
    shown = [name if len(name) <= 200 else f"{name[:199]}…" for name in names[:3]]
    return ", ".join(shown) + (" and more" if len(names) > 3 else "")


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
    layout: bytes | Unjoined | None = None
    """None if it is stored already, or has come with an earlier job of the same submission."""


@dataclass(frozen=True)
class Rejected:
    """An input known to be bad at submission. It becomes a failed job."""

    error: str


Source: TypeAlias = Document | Placement | Recipe | Rejected


@dataclass(frozen=True)
class NewJob:
    """A job to submit. The instance's own name and labels, if it has any, replace these."""

    source: Source
    options: Options
    name: str | None = None
    labels: Labels | None = None
    layout: str | None = None
    """The name of its layout."""
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Filing:
    """Where a submission goes. What is added to a batch has its priority, unless one is given."""

    name: str | None = option(None, "The batch's name. By default, from the inputs' names.", "TEXT")
    priority: Priority | None = option(None, PRIORITY_HELP, "LEVEL")  # noqa: RUF009
    into: str | None = option(None, "Add to this batch only the jobs that it lacks.", "BATCH")

    def __post_init__(self) -> None:
        if self.priority is not None and self.priority not in get_args(Priority):
            raise InputError(f"The priority is {self.priority!r}. Give high, normal or low.")
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"The name is {self.name!r}. Give some text, or leave it out.")
        if self.into is not None and not (isinstance(self.into, str) and self.into):
            raise InputError(f"The batch to add to is {self.into!r}. Give its id, or leave it out.")

    def named_after(self, paths: Sequence[str]) -> "Filing":
        """With a name made of these files' names, if it is for a new batch that has none."""
        if self.name or self.into or not paths:
            return self
        names = [PurePath(path).name.strip() or path for path in paths[:4]]
        return replace(self, name=name_after(names))


NEW = Filing()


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
    allow_spare: bool = False
    time_limit: float | None = None
    priority: Priority = "normal"
    labels: Labels = field(default_factory=dict)
    """The user's own columns."""
    layout: str | None = None
    """The name of its layout: a map's or another file's, or a sweep's family."""
    notices: list[str] = field(default_factory=list)
    """What its file says that is not honoured."""
    version: str | None = None
    """Of the pebbleplan that solved it."""

    @property
    def ended(self) -> bool:
        """A newer service may have a state that is unknown here."""
        return self.state in ENDED or (self.state not in ACTIVE and self.finished_at is not None)


@dataclass(frozen=True)
class Batch:
    id: str
    state: State
    counts: dict[State, int]
    created_at: datetime
    name: str | None = None
    priority: Priority = "normal"
    labels: LabelKinds = field(default_factory=dict)
    """The type of each label that its jobs have."""

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def ended(self) -> bool:
        return self.state in ENDED or (
            self.state not in ACTIVE and not any(map(self.counts.get, ACTIVE))
        )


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
class Endings:
    """Some of a batch's jobs as they ended. It `is_complete` if the batch has, and none follow."""

    items: list[Job]
    cursors: list[str]
    """For each of the items, the cursor that follows it."""
    next_cursor: str
    is_complete: bool


@dataclass(frozen=True)
class Totals:
    """The jobs stored now, and running sums over every job that ever succeeded."""

    jobs: dict[State, int]
    moves: int
    seconds: float
    durations: list[tuple[float, int]]
    """Pairs of a number of seconds and how many jobs took at most that long."""
