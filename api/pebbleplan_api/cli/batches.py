"""The commands that make a batch: run, sweep and submit."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, TypeGuard

from typer import Argument, Option

from pebbleplan.errors import InputError
from pebbleplan.options import Options
from pebbleplan_api.backend import Backend, Entry
from pebbleplan_api.cli.connection import connect
from pebbleplan_api.cli.exits import FAILED, UNREACHABLE
from pebbleplan_api.cli.inputs import read_entries
from pebbleplan_api.cli.options import CORES, Json, Reading, Solving, Url, Workers
from pebbleplan_api.cli.progress import progress_bar, wait_for
from pebbleplan_api.cli.reports import exit_unless_succeeded, report, report_failures
from pebbleplan_api.cli.terminal import notice
from pebbleplan_api.sweeps import sweep_entries
from pebbleplan_storage.records import Batch, Job

if TYPE_CHECKING:
    from pebbleplan_api.local import LocalBackend

_INPUTS = Argument(metavar="INPUT...", help="Files, folders, or - for standard input.")


def run(
    inputs: Annotated[list[str] | None, _INPUTS] = None,
    *,
    workers: Workers = CORES,
    resume: Annotated[
        str | None, Option(metavar="BATCH", help="Finish a submitted or interrupted batch.")
    ] = None,
    solving: Solving,
    reading: Reading,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Start a broker and workers, solve the inputs, store the plans, and stop.

    The mode is sequential unless another is given.
    """
    if resume is None and inputs:
        _run_batch(read_entries(inputs, reading), solving.options(), workers, as_json, url)
    elif resume is None:
        raise InputError("There is nothing to run. Give an INPUT, or --resume BATCH.")
    elif inputs or solving != Solving() or reading != Reading():
        raise InputError("--resume takes a batch as it was stored. Leave out inputs and options.")
    else:
        with connect(url) as backend:
            if isinstance(found := backend.find(resume), Job):
                raise InputError(f"{resume} is a job. Give its batch, which `status` shows.")
            _finish(backend, found, workers, as_json)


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
    solving: Solving,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Like run, on instances that the workers generate.

    The mode is count unless another is given.
    """
    entries = sweep_entries(family, nodes, pebbles, repeats, seed)
    _run_batch(entries, solving.options(default="count"), workers, as_json, url)


def submit(
    inputs: Annotated[list[str], _INPUTS],
    *,
    wait: Annotated[bool, Option("--wait", help="Wait until every job has ended.")] = False,
    solving: Solving,
    reading: Reading,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Queue the inputs as one batch, and print its id.

    The mode is sequential unless another is given.
    """
    options = solving.options()
    with connect(url) as backend:
        with _shown(read_entries(inputs, reading)) as entries:
            batch = backend.submit_batch(entries, options)
        notice(_receipt(batch))
        is_stranded = not batch.ended and _explain_if_unattended(backend, batch)
        if wait and not is_stranded:
            _conclude(backend, wait_for(backend, batch.id), as_json)
            return
        if as_json:
            report(backend, batch, as_json)
        else:
            print(batch.id)
            report_failures(backend, batch)
    if wait or batch.counts["failed"]:
        sys.exit(UNREACHABLE if wait else FAILED)


def _run_batch(
    entries: Iterable[Entry], options: Options, workers: int, as_json: bool, url: str | None
) -> None:
    with connect(url) as backend:
        with _shown(entries) as entries:
            if _is_local(backend):
                # Unpublished, so that the workers of a `serve` next door do not race ours.
                batch = backend.submit_batch(entries, options, publish=False)
            else:
                batch = backend.submit_batch(entries, options)
        notice(_receipt(batch))
        _finish(backend, batch, workers, as_json)


def _finish(backend: Backend, batch: Batch, workers: int, as_json: bool) -> None:
    """A service has workers of its own. Otherwise they are started here, and stopped again."""
    try:
        if _is_local(backend):
            from pebbleplan_worker.stack import solve_batch

            with solve_batch(backend.queue, batch.id, workers) as stack:
                ended = wait_for(backend, batch.id, stack.check)
        else:
            _explain_if_unattended(backend, batch)
            ended = wait_for(backend, batch.id)
    except BaseException:
        notice(f"The batch is stored. Finish it with: pebbleplan run --resume {batch.id}")
        raise
    _conclude(backend, ended, as_json)


def _conclude(backend: Backend, ended: Job | Batch, as_json: bool) -> None:
    report(backend, ended, as_json)
    exit_unless_succeeded(ended)


def _explain_if_unattended(backend: Backend, batch: Batch) -> bool:
    """Say what the batch is waiting for, if anything. True if no queue exists to wait on."""
    status = backend.status()
    if status.broker:
        if not status.workers:
            notice("No worker is live yet. `pebbleplan worker` starts one.")
    elif _is_local(backend) and not backend.queue.settings.broker_url:
        notice(
            f"Nothing is running. Solve the batch with `pebbleplan run --resume {batch.id}`, "
            "or start `pebbleplan serve`."
        )
        return True
    else:
        notice("The broker is unreachable. The batch will run when it is back.")
    return False


@contextmanager
def _shown(entries: Iterable[Entry]) -> Iterator[Iterator[Entry]]:
    def count() -> Iterator[Entry]:
        for number, entry in enumerate(entries, 1):
            if number < 100 or number % 100 == 0:
                bar(f"submitting job {number:,}", 0, None)
            yield entry

    with progress_bar("reading") as bar:
        yield count()


def _receipt(batch: Batch) -> str:
    return f"Stored batch {batch.id} with {batch.total:,} job{'' if batch.total == 1 else 's'}."


def _is_local(backend: Backend) -> TypeGuard["LocalBackend"]:
    return hasattr(backend, "queue")
