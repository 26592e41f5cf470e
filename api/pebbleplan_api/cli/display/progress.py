"""How the work is going: a bar on a terminal, and a notice where nothing will move it."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

from pebbleplan.errors import UnavailableError
from pebbleplan_api.backends.backend import Backend, JobQuery
from pebbleplan_api.cli.display.tables import describe_counts, describe_progress
from pebbleplan_api.cli.display.terminal import notice
from pebbleplan_storage.records import ENDED, Batch, Job

if TYPE_CHECKING:
    from pebbleplan.model.plan import Chunk
    from pebbleplan_worker.stack import Stack

Bar: TypeAlias = Callable[[str, float, float | None], None]
"""Takes a caption, the amount done, and the total if it is known."""

_REFRESH_SECONDS = 0.25


@contextmanager
def progress_bar(caption: str, output: BinaryIO | None = None) -> Iterator[Bar]:
    """The bar vanishes at the end. There is none if `output` is being written to the terminal."""
    if not sys.stderr.isatty() or (output is not None and output.isatty()):
        yield lambda *_: None
        return

    # Slow to import, and only a terminal needs it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), text
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(caption, total=None)
        yield lambda text, done, total: display.update(
            task, description=text, completed=done, total=total
        )


def counted(chunks: Iterable["Chunk"], bar: Bar, verb: str, total: int | None) -> Iterator["Chunk"]:
    """Pass a plan's chunks on, and show how many moves have gone by."""
    done = 0
    for chunk in chunks:
        yield chunk
        done += len(chunk.steps)
        bar(f"{verb} {done:,} moves", done, total)


def wait_for(backend: Backend, id: str, stack: "Stack | None" = None) -> Job | Batch:
    """Show a job's or a batch's progress until it has ended, or the `stack` has failed."""
    with progress_bar("waiting") as bar:
        for found in backend.watch(id, _REFRESH_SECONDS):
            if stack is not None:
                stack.check()
            if isinstance(found, Job):
                bar(describe_progress(found), found.progress.done, found.progress.total)
            elif sys.stderr.isatty():
                with suppress(UnavailableError):
                    running = backend.jobs(JobQuery(batch=id, state="running", limit=16))
                    _show_batch(bar, found, running.items)
    return found


def explain_delay(backend: Backend, found: Job | Batch) -> bool:
    """Say what queued work is waiting for, if anything. True if there is no queue at all."""
    if not _is_queued(found) or (status := backend.status()).workers:
        return False
    if fault := status.faults.get("broker"):
        notice(f"{fault} The work is stored, and will start when that is put right.")
    elif status.broker:
        notice("No worker is live yet. `pebbleplan worker` starts one.")
    elif not backend.is_standalone:
        notice("The broker is unreachable. The work will start when it is back.")
    else:
        batch = found.id if isinstance(found, Batch) else found.batch
        resume = f", or solve the batch with: pebbleplan run --resume {batch}" if batch else "."
        notice(f"Nothing is running. Start `pebbleplan serve`{resume}")
    return backend.is_standalone and not status.broker


def _is_queued(found: Job | Batch) -> bool:
    if isinstance(found, Job):
        return found.state == "queued"
    return found.counts["queued"] > 0 and not found.counts["running"]


def _show_batch(bar: Bar, batch: Batch, running: list[Job]) -> None:
    """A running job counts for the share of its moves that is done."""
    ended = sum(batch.counts[state] for state in ENDED)
    begun = sum(job.progress.done / job.progress.total for job in running if job.progress.total)
    caption = describe_counts(batch.counts)
    if len(running) == 1:
        caption += f": {describe_progress(running[0])}"
    bar(caption, ended + begun, batch.total)
