"""Stats, jobs and batches, laid out for people."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from pebbleplan.modes.table import MODES
from pebbleplan_api.backends.backend import Status
from pebbleplan_storage.records import Batch, Job, State
from pebbleplan_worker.printable import printable

_JOB_STATS = ("nodes", "pebbles", "moves", "makespan", "optimal", "pieces", "seconds")
_WIDEST_NAME = 40


def fields_table(fields: Mapping[str, Any]) -> str:
    """One name and value a line, but for those that have no value."""
    rows = [(name.replace("_", " "), value) for name, value in fields.items() if value is not None]
    return _align([(name, _cell(value)) for name, value in rows], left_columns=2)


def job_details(job: Job) -> str:
    progress = describe_progress(job) if job.state == "running" else None
    heading = {"job": job.id, "batch": job.batch, "name": job.name, "mode": job.mode}
    outcome = {"state": job.state, "progress": progress, "error": job.error}
    times = {"created": job.created_at, "finished": job.finished_at}
    labels = ", ".join(f"{key}={value}" for key, value in job.labels.items())
    about = {"layout": job.layout, "labels": labels or None, "version": job.version}
    return fields_table(heading | about | outcome | times | (job.stats or {}))


def jobs_table(jobs: Sequence[Job]) -> str:
    stats = [job.stats or {} for job in jobs]
    shown = [name for name in _JOB_STATS if any(each.get(name) is not None for each in stats)]
    mode = ["mode"] if len({job.mode for job in jobs}) > 1 else []
    rows = [
        (job.id, _shorten(job.name), *[job.mode][: len(mode)], _state(job), *map(each.get, shown))
        for job, each in zip(jobs, stats, strict=True)
    ]
    return _table(("job", "name", *mode, "state", *shown), rows, left_columns=3 + len(mode))


def batches_table(batches: Iterable[Batch]) -> str:
    rows = [
        (each.id, _shorten(each.name), each.state, each.created_at, describe_counts(each.counts))
        for each in batches
    ]
    return _table(("batch", "name", "state", "created", "jobs"), rows, left_columns=5)


def queue_overview(status: Status, latest: Sequence[Batch]) -> str:
    overview = fields_table(
        {
            "database": status.faults.get("database"),
            "broker": "up" if status.broker else status.faults.get("broker", "not running"),
            "queue depth": status.queue_depth,
            "workers": len(status.workers),
            "jobs": describe_counts(status.jobs),
        }
    )
    return f"{overview}\n\n{batches_table(latest)}" if latest else overview


def summary(found: Job | Batch) -> str:
    if isinstance(found, Batch):
        return f"Batch {found.id}: {describe_counts(found.counts)}."
    return f"Job {found.id}: {describe_progress(found)}."


def describe_counts(counts: Mapping[State, int]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in counts.items() if count) or "none"


def describe_bounds(mode: str, lower: int, upper: int) -> str:
    objective = MODES[mode].objective.name if mode in MODES else "cost"  # Of a newer service.
    return f"{objective.replace('_', ' ')} between {lower:,} and {upper:,}"


def describe_progress(job: Job) -> str:
    progress = job.progress
    if job.state == "running" and progress.done == 0 and progress.upper_bound is not None:
        return describe_bounds(job.mode, progress.lower_bound or 0, progress.upper_bound)
    if job.state == "running" and progress.total:
        return f"{progress.done:,} of {progress.total:,} moves"
    return job.state


def _state(job: Job) -> str:
    if job.state == "running" and job.progress.total:
        return f"running {job.progress.done / job.progress.total:.0%}"
    return job.state


def _shorten(name: str | None) -> str | None:
    return name if name is None or len(name) <= _WIDEST_NAME else f"...{name[3 - _WIDEST_NAME :]}"


def _table(heading: Sequence[str], rows: Iterable[Sequence[Any]], left_columns: int) -> str:
    return _align([heading, *([*map(_cell, row)] for row in rows)], left_columns)


def _cell(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.3f}" if value < 1000 else f"{value:,.0f}"
        case datetime():
            return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
    return printable(value)


def _align(rows: Sequence[Sequence[str]], left_columns: int) -> str:
    """No cell is wrapped or cut, so that ids can be copied and lines can be searched."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pattern = "  ".join(
        f"{{:{'<' if column < left_columns else '>'}{width}}}"
        for column, width in enumerate(widths)
    )
    return "\n".join(pattern.format(*row).rstrip() for row in rows)
