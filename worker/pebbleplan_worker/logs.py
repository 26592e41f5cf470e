"""A worker's log. Whatever is logged while a job is worked on carries that job's id."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pebbleplan_storage.settings import redact
from pebbleplan_worker.activity import turn_to
from pebbleplan_worker.printable import printable

_current_job: ContextVar[str | None] = ContextVar("current_job", default=None)


@contextmanager
def working_on(job_id: str) -> Iterator[None]:
    """Name the job in the log, and to the supervisor."""
    token = _current_job.set(job_id)
    turn_to(job_id)
    try:
        yield
    finally:
        turn_to("")
        _current_job.reset(token)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        job = _current_job.get()
        record.job = f"job {job}: " if job else ""
        return redact(super().format(record))

    def formatMessage(self, record: logging.LogRecord) -> str:
        """The line without its traceback. No file's name can forge a second one."""
        return printable(super().formatMessage(record))


def configure_logging(quiet: bool) -> None:
    """Log to standard error. `quiet` keeps notices and warnings, and drops the line per job."""
    handler = logging.StreamHandler()
    stamp = "" if quiet else "%(asctime)s %(levelname)s [%(process)d] "
    handler.setFormatter(_Formatter(stamp + "%(job)s%(message)s"))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    for name in ("pebbleplan", "pebbleplan_worker"):
        logger = logging.getLogger(name)
        logger.handlers.clear()
        logger.propagate = True
        logger.setLevel(logging.WARNING if quiet and name != "pebbleplan" else logging.INFO)
