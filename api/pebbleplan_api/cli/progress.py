"""A progress bar on standard error, where that is a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

from pebbleplan.errors import UnavailableError
from pebbleplan_api.backend import Backend
from pebbleplan_api.cli.tables import describe_counts, describe_progress
from pebbleplan_storage.records import ENDED, Batch, Job

if TYPE_CHECKING:
    from pebbleplan.plan import Chunk

Bar: TypeAlias = Callable[[str, float, float | None], None]
"""Takes a caption, the amount done, and the total if it is known."""

_REFRESH_SECONDS = 0.25


@contextmanager
def progress_bar(caption: str, output: BinaryIO | None = None) -> Iterator[Bar]:
    """The bar vanishes at the end. There is none if `output` is being written to the terminal."""
    if not sys.stderr.isatty() or (output is not None and output.isatty()):
        yield lambda *_: None
        return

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


def wait_for(backend: Backend, id: str, check: Callable[[], None] = lambda: None) -> Job | Batch:
    """Show a job's or a batch's progress until it has ended, or until `check` raises."""
    with progress_bar("waiting") as bar:
        for found in backend.watch(id, _REFRESH_SECONDS):
            check()
            if isinstance(found, Job):
                bar(describe_progress(found), found.progress.done, found.progress.total)
            elif sys.stderr.isatty():
                with suppress(UnavailableError):
                    _show_batch(bar, found, backend.jobs(batch=id, state="running", limit=16).items)
    return found


def _show_batch(bar: Bar, batch: Batch, running: list[Job]) -> None:
    """A running job counts for the share of its moves that is done."""
    ended = sum(batch.counts[state] for state in ENDED)
    begun = sum(job.progress.done / job.progress.total for job in running if job.progress.total)
    caption = describe_counts(batch.counts)
    if len(running) == 1:
        caption += f": {describe_progress(running[0])}"
    bar(caption, ended + begun, batch.total)
