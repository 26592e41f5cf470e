"""The commands that make a batch: run, sweep and submit."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, NoReturn

from typer import Argument, Option

from pebbleplan.errors import InputError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan_api.backends.backend import Backend, Entry
from pebbleplan_api.cli.connection import connect
from pebbleplan_api.cli.display.progress import Bar, explain_delay, progress_bar, wait_for
from pebbleplan_api.cli.display.reports import conclude, report, report_failures
from pebbleplan_api.cli.display.terminal import notice
from pebbleplan_api.cli.exits import FAILED, UNREACHABLE
from pebbleplan_api.cli.inputs import read_entries
from pebbleplan_api.cli.options import CORES, BatchReading, BatchSolving, Filed, Json, Url, Workers
from pebbleplan_api.inputs.sweeps import Grid, sweep_entries
from pebbleplan_storage.records import Batch, Filing, Job

if TYPE_CHECKING:
    from pebbleplan_worker.stack import BatchStack

_INPUTS = Argument(metavar="INPUT...", help="Files, folders, or - for standard input.")
_Placements = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="A table with the columns placement, start and target: a job for each placement, on "
        "the layout that INPUT names. Other columns are labels.",
    ),
]


class _Submission(NamedTuple):
    entries: Iterable[Entry]
    options: list[Options]
    filing: Filing


def run(
    inputs: Annotated[list[str] | None, _INPUTS] = None,
    *,
    workers: Workers = CORES,
    resume: Annotated[
        str | None, Option(metavar="BATCH", help="Finish a submitted or interrupted batch.")
    ] = None,
    placements: _Placements = None,
    filed: Filed,
    solving: BatchSolving,
    reading: BatchReading,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Solve the inputs in parallel, and store the checked plans.

    A broker and workers are started for this, and stopped again. The mode is sequential unless
    another is given.
    """
    if resume is None and not inputs:
        raise InputError("There is nothing to run. Give an INPUT, or --resume BATCH.")
    if resume is not None and (inputs or placements or filed.given | solving.given | reading.given):
        raise InputError("--resume takes a batch as it was stored. Leave out inputs and options.")
    with connect(url) as backend:
        if resume is None:
            submission = _of_files(inputs or [], placements, filed, solving, reading)
            _solve(backend, submission, workers, as_json)
        batch = backend.batch(resume)
        with backend.start_workers(workers, batch.id) as stack:
            ended = _wait(backend, batch, stack, workers)
        conclude(backend, ended, as_json)


def sweep(
    *,
    family: Annotated[list[str], Option(metavar="LIST", help="Families, such as uniform,path.")],
    nodes: Annotated[list[str], Option(metavar="LIST", help="Sizes, such as 100,1000,1e6.")],
    pebbles: Annotated[
        list[str],
        Option(metavar="LIST", help="Counts or shares of the nodes, such as 10,0.25,50%."),
    ],
    repeats: Annotated[int, Option(metavar="R", help="Instances for each combination.")] = 1,
    seed: Annotated[int, Option(metavar="S", help="Each job's seed is derived from this.")] = 0,
    workers: Workers = CORES,
    filed: Filed,
    solving: BatchSolving,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Like run, on instances that the workers generate.

    The mode is count unless another is given.
    """
    options, filing = solving.options(default="count"), filed.filing()
    with connect(url) as backend:
        entries = sweep_entries(Grid(family, nodes, pebbles, repeats, seed), backend, filing.into)
        _solve(backend, _Submission(entries, options, filing), workers, as_json)


def submit(
    inputs: Annotated[list[str], _INPUTS],
    *,
    wait: Annotated[bool, Option("--wait", help="Wait until every job has ended.")] = False,
    placements: _Placements = None,
    filed: Filed,
    solving: BatchSolving,
    reading: BatchReading,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Queue the inputs as one batch, and print its id.

    The mode is sequential unless another is given.
    """
    submission = _of_files(inputs, placements, filed, solving, reading)
    with connect(url) as backend:
        batch = _store(backend, submission)
        is_stranded = explain_delay(backend, batch)
        if wait and not is_stranded:
            conclude(backend, wait_for(backend, batch.id), as_json)
        if as_json:
            report(backend, batch, as_json)
        else:
            print(batch.id)
            report_failures(backend, batch)
    if wait:
        sys.exit(UNREACHABLE)
    if batch.counts["failed"]:
        sys.exit(FAILED)


def _of_files(
    inputs: list[str],
    placements: str | None,
    filed: Filed,
    solving: BatchSolving,
    reading: BatchReading,
) -> _Submission:
    files = [path for path in (*inputs, placements) if path and path != "-"]
    filing = filed.filing().named_after([str(Path(path).absolute()) for path in files[:4]])
    return _Submission(read_entries(inputs, reading, placements), solving.options(), filing)


def _store(backend: Backend, submission: _Submission) -> Batch:
    entries, options, filing = submission
    before = None if filing.into is None else backend.batch(filing.into).total
    with progress_bar("reading") as bar:
        batch = backend.submit_batch(_counted(entries, bar), options, filing=filing)
    if before is None:
        notice(f"Stored batch {batch.id} with {_jobs(batch.total)}.")
    else:
        notice(f"Batch {batch.id} had {_jobs(before)}, and has {batch.total:,} now.")
    return batch


def _jobs(count: int) -> str:
    return f"{count:,} job{'' if count == 1 else 's'}"


def _counted(entries: Iterable[Entry], bar: Bar) -> Iterator[Entry]:
    for number, entry in enumerate(entries, 1):
        if number < 100 or number % 100 == 0:
            bar(f"submitting job {number:,}", 0, None)
        yield entry


def _solve(backend: Backend, submission: _Submission, workers: int, as_json: bool) -> NoReturn:
    with backend.start_workers(workers, submission.options) as stack:
        ended = _wait(backend, _store(backend, submission), stack, workers)
    conclude(backend, ended, as_json)


def _wait(backend: Backend, batch: Batch, stack: "BatchStack | None", workers: int) -> Job | Batch:
    try:
        if stack is not None:
            stack.work_on(batch.id)
        if stack is None or not workers:
            explain_delay(backend, batch)
        return wait_for(backend, batch.id, stack)
    except NotFoundError:
        raise NotFoundError(f"Batch {batch.id} was deleted while it ran.") from None
    except BaseException:
        notice(f"The batch is stored. Finish it with: pebbleplan run --resume {batch.id}")
        raise
