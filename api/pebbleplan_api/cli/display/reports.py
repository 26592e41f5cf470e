"""Printing a job, or a batch and its jobs."""

import json
import sys
from datetime import datetime
from itertools import chain
from typing import Any, NoReturn

from pebbleplan_api.backends.backend import Backend, BatchQuery, JobQuery
from pebbleplan_api.cli.display.tables import batches_table, job_details, jobs_table, summary
from pebbleplan_api.cli.display.terminal import notice
from pebbleplan_api.cli.exits import FAILED
from pebbleplan_api.outputs.export import iso
from pebbleplan_storage.records import Batch, Job, Page
from pebbleplan_worker.printable import printable

_MOST_ROWS = 100
_MOST_ERRORS = 20


def print_json(record: Any) -> None:
    """A dataclass on one line, in the form that the HTTP service gives it."""
    print(json.dumps(record, default=_plain))


def report(backend: Backend, found: Job | Batch, as_json: bool, notices: bool = False) -> None:
    """`notices` is for a command that has not just given them, by reading the files."""
    if isinstance(found, Job):
        if as_json:
            print_json(found)
        else:
            print(job_details(found))
            _print_notices([found] if notices else [])
        return
    if as_json:
        for job in backend.each_job(found.id):
            print_json(job)
    else:
        jobs = backend.jobs(JobQuery(batch=found.id, limit=_MOST_ROWS)).items
        print(jobs_table(jobs))
        if (more := found.total - _MOST_ROWS) > 0:
            print(f"... and {more:,} more. `pebbleplan export {found.id}` lists them all.")
        _print_notices(jobs if notices else [])
        print(summary(found))
    report_failures(backend, found)


def report_matches(backend: Backend, text: str, batch: str | None, as_json: bool) -> None:
    """The batches and jobs whose name holds `text`, or one batch's jobs. JSON has them all."""
    if as_json:
        batches = () if batch else backend.each_batch(text, None)
        for found in chain(batches, backend.each_job(batch, name=text)):
            print_json(found)
        return
    jobs = backend.jobs(JobQuery(batch, limit=_MOST_ROWS, name=text))
    named = Page[Batch]([], None) if batch else backend.batches(BatchQuery(text, limit=_MOST_ROWS))
    tables = [batches_table(named.items)] if named.items else []
    tables += [jobs_table(jobs.items)] if jobs.items else []
    if tables:
        print(*tables, sep="\n\n")
    else:
        notice(f"No name holds {text!r}.")
    if jobs.next_cursor or named.next_cursor:
        notice(f"Only {_MOST_ROWS} are shown. Give more of the name, or add --json for all.")


def report_failures(backend: Backend, batch: Batch) -> None:
    if not (failures := batch.counts["failed"]):
        return
    sys.stdout.flush()
    for job in backend.jobs(JobQuery(batch=batch.id, state="failed", limit=_MOST_ERRORS)).items:
        notice(f"Job {job.id} failed: {job.error}")
    if (more := failures - _MOST_ERRORS) > 0:
        notice(f"{more:,} more failed. `pebbleplan export {batch.id}` gives every reason.")


def conclude(
    backend: Backend, ended: Job | Batch, as_json: bool, notices: bool = False
) -> NoReturn:
    """Report what has ended, and exit with its outcome."""
    report(backend, ended, as_json, notices)
    sys.exit(0 if ended.state == "succeeded" else FAILED)


def _print_notices(jobs: list[Job]) -> None:
    """Each once, as many jobs may come from one file."""
    texts = list(dict.fromkeys(text for job in jobs for text in job.notices))
    for text in texts[:_MOST_ERRORS]:
        print(f"Notice: {printable(text)}")
    if (more := len(texts) - _MOST_ERRORS) > 0:
        print(f"... and {more:,} more notices. --json gives every job's.")


def _plain(value: Any) -> Any:
    return iso(value) if isinstance(value, datetime) else vars(value)
