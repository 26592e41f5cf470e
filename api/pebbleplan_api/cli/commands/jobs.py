"""The commands on what is stored: status, plan, export, cancel, retry and delete."""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pebbleplan.errors import InputError
from pebbleplan_api.backends.backend import Backend, BatchQuery, Retry
from pebbleplan_api.cli.connection import connect
from pebbleplan_api.cli.display.progress import counted, explain_delay, progress_bar, wait_for
from pebbleplan_api.cli.display.reports import conclude, print_json, report, report_matches
from pebbleplan_api.cli.display.tables import queue_overview, summary
from pebbleplan_api.cli.display.terminal import notice
from pebbleplan_api.cli.exits import FAILED
from pebbleplan_api.cli.options import Format, Id, Json, Output, Retrying, Speed, Url
from pebbleplan_api.cli.output import STANDARD_OUTPUT, whole_file, write_blocks
from pebbleplan_api.outputs.export import ExportFormat, export_stats
from pebbleplan_api.outputs.plan_files import PlanFile
from pebbleplan_storage.records import ACTIVE, Batch, Job

if TYPE_CHECKING:
    from pebbleplan.model.plan import PlanStream

_LATEST_BATCHES = 10
_WATCH_SECONDS = 1
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def status(
    id: Annotated[
        str | None, Argument(metavar="[ID]", help="A job or a batch; the queue if left out.")
    ] = None,
    *,
    find: Annotated[
        str | None, Option(metavar="TEXT", help="List the batches and jobs whose name holds this.")
    ] = None,
    watch: Annotated[bool, Option("--watch", help="Show each change until it has ended.")] = False,
    wait: Annotated[bool, Option("--wait", help="Wait until it has ended.")] = False,
    as_json: Json = False,
    url: Url = None,
) -> None:
    """Show a job, a batch and its jobs, or the queue and its workers."""
    if find is not None and (watch or wait or not find):
        raise InputError("--find needs some text, and goes with neither --watch nor --wait.")
    with connect(url) as backend:
        if find is not None:
            report_matches(backend, find, None if id is None else backend.batch(id).id, as_json)
            return
        if id is None:
            _show_queue(backend, watch, wait, as_json)
            return
        found = backend.find(id)
        if watch or wait:
            explain_delay(backend, found)
            ended = _watch(backend, id) if watch else wait_for(backend, id)
            conclude(backend, ended, as_json, notices=True)
        report(backend, found, as_json, notices=True)


def plan(
    job: Annotated[str, Argument(metavar="ID", help="A job that succeeded, or a batch.")],
    *,
    output: Output = STANDARD_OUTPUT,
    format: Format = "csv",
    speed: Speed = None,
    url: Url = None,
) -> None:
    """Write a stored plan, or all of a batch's as one table, in CSV or a .parquet file."""
    wanted = PlanFile(format, speed)
    with connect(url) as backend:
        if isinstance(found := backend.find(job), Batch):
            if format != "csv":
                raise InputError(f"--format {format} is for one job. Leave it out for a batch.")
            if output.suffix.lower() not in ("", ".csv", ".txt") and not _is_parquet(output):
                raise InputError(f"{output}: a batch's plans go in a .csv or a .parquet file.")
            _write_plans(backend, found, output)
            return
        if _is_parquet(output):
            raise InputError("Parquet is for a batch's plans. Give a batch, or another --output.")
        if found.state == "failed":
            notice(f"error: Job {job} failed, so it has no plan: {found.error}")
            sys.exit(FAILED)
        with whole_file(output) as file, progress_bar("opening", file) as bar:
            stored = backend.plan(job)
            chunks = counted(stored.chunks, bar, "wrote", stored.stats.moves)
            instance = partial(backend.instance, job)
            write_blocks(file, wanted.blocks(replace(stored, chunks=chunks), instance))


def export(
    batch: Annotated[
        str | None, Argument(metavar="[BATCH]", help="A batch; every job if left out.")
    ] = None,
    *,
    output: Output = STANDARD_OUTPUT,
    format: Annotated[
        ExportFormat | None,
        Option(help="By default csv, or what the file's suffix says."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="The same as --format jsonl.")] = False,
    url: Url = None,
) -> None:
    """Write one row of stats per job, as CSV, JSON Lines or Parquet."""
    is_lines = as_json or output.suffix.lower() == ".jsonl"
    format = format or ("jsonl" if is_lines else "parquet" if _is_parquet(output) else "csv")
    with connect(url) as backend, whole_file(output) as file:
        write_blocks(file, export_stats(backend, batch, format))


def cancel(id: Id, *, url: Url = None) -> None:
    """Stop a job, or a batch's unfinished jobs."""
    with connect(url) as backend:
        print(summary(backend.cancel(id)))


def retry(id: Id, *, retrying: Retrying, url: Url = None) -> None:
    """Queue a job or a batch's jobs again, if failed or cancelled, or else unproven."""
    with connect(url) as backend:
        retried = backend.retry(id, Retry(**retrying.given))
        print(summary(retried))
        explain_delay(backend, retried)


def delete(
    id: Annotated[str | None, Argument(metavar="[ID]", help="The id of a job or a batch.")] = None,
    *,
    older_than: Annotated[
        float | None,
        Option(metavar="DAYS", help="Instead, all that ended longer ago. Space is given back."),
    ] = None,
    url: Url = None,
) -> None:
    """Remove a job or a batch for good, with its plans."""
    if id is not None and older_than is None:
        with connect(url) as backend:
            backend.delete(id)
        print(f"Deleted {id}.")
    elif id is None and older_than is not None:
        with connect(url) as backend:
            deleted = backend.delete_older(older_than)
        print(f"Batches deleted: {deleted.batches:,}. Jobs deleted in all: {deleted.jobs:,}.")
    else:
        raise InputError("Give either an ID or --older-than DAYS.")


def _is_parquet(output: Path) -> bool:
    return output.suffix.lower() in (".parquet", ".pq")


def _write_plans(backend: Backend, batch: Batch, output: Path) -> None:
    # This loads Numba, which the other commands should not wait for.
    from pebbleplan_api.outputs.plan_tables import plan_table

    written = 0

    def plans() -> "Iterator[tuple[Job, PlanStream]]":
        nonlocal written
        for pair in backend.plans(batch.id):
            yield pair
            written += 1
            bar(f"wrote {written:,} plans", written, batch.total)

    with whole_file(output) as file, progress_bar("opening", file) as bar:
        write_blocks(file, plan_table(plans(), "parquet" if _is_parquet(output) else "csv"))
    if written < batch.total:
        notice(f"Jobs with a plan: {written:,} of {batch.total:,}. {summary(batch)}")


def _watch(backend: Backend, id: str) -> Job | Batch:
    """A terminal gets a bar. A log gets a line for each change."""
    if sys.stderr.isatty():
        return wait_for(backend, id)
    shown = None
    for found in backend.watch(id, _WATCH_SECONDS):
        if summary(found) != shown:
            notice(shown := summary(found))
    return found


def _show_queue(backend: Backend, watch: bool, wait: bool, as_json: bool) -> None:
    """`watch` goes on until Ctrl-C, and `wait` until no job is queued or running."""
    shown = None
    while True:
        now = backend.status()
        is_last = not any(map(now.jobs.get, ACTIVE)) if wait else not watch
        if now != shown and (watch or is_last):
            shown = now
            if as_json:
                print_json(now)
            else:
                overview = queue_overview(
                    now, backend.batches(BatchQuery(limit=_LATEST_BATCHES)).items
                )
                print(_CLEAR_SCREEN + overview if watch and sys.stdout.isatty() else overview)
            sys.stdout.flush()
        if is_last:
            return
        time.sleep(_WATCH_SECONDS)
