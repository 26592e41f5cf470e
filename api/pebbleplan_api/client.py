"""The Python client of the HTTP service."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from pebbleplan.errors import DamagedError, InputError, PebbleplanError
from pebbleplan.formats.files import name_of
from pebbleplan.model.labels import LabelKinds, Labels
from pebbleplan.modes.options import Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.backends.backend import Outage, Retry, Status
from pebbleplan_api.backends.remote import RETRIES, TIMEOUT_SECONDS, RemoteBackend
from pebbleplan_api.inputs.lists import agent_counts, options_for
from pebbleplan_api.inputs.python import Submission, entries_of, entries_on, one_entry, take_reading
from pebbleplan_api.outputs.plan_files import PlanFile
from pebbleplan_storage.records import Batch, Filing, Job, Priority, Progress, State

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import Plan, PlanStream

_LONG_POLL_SECONDS = 20


class WaitTimeoutError(PebbleplanError, TimeoutError):
    """A job or batch had not ended when the time was up. It goes on all the same."""


class _Handle:
    """Its attributes are those of the service's object, as of the last call on this handle."""

    id: str
    state: State
    ended: bool
    created_at: datetime
    name: str | None
    priority: Priority

    def __init__(self, backend: RemoteBackend, record: Job | Batch) -> None:
        self._backend = backend
        self._show(record)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}: {self.state}>"

    def refresh(self) -> Self:
        return self._show(self._backend.find(self.id))

    def wait(self, timeout: float | None = None) -> Self:
        """Return once it has ended, in whatever state. Raise TimeoutError after `timeout`."""
        limit = math.inf if timeout is None else timeout
        for record in self._backend.watch(self.id, _LONG_POLL_SECONDS, limit):
            self._show(record)
        if not self.ended:
            raise WaitTimeoutError(f"{self.id} is still {self.state} after {limit:g} s.")
        return self

    def cancel(self) -> Self:
        return self._show(self._backend.cancel(self.id))

    def retry(
        self,
        *,
        unproven: bool = False,
        time_limit: float | None = None,
        priority: Priority | None = None,
    ) -> Self:
        """Queue what failed or was cancelled, or else the searches that ended without a proof."""
        return self._show(self._backend.retry(self.id, Retry(unproven, time_limit, priority)))

    def delete(self) -> None:
        self._backend.delete(self.id)

    def _show(self, record: Job | Batch) -> Self:
        vars(self).update(vars(record), ended=record.ended)
        return self


class JobHandle(_Handle):
    batch: str | None
    mode: ModeName
    progress: Progress
    stats: dict[str, Any] | None
    error: str | None
    finished_at: datetime | None
    labels: Labels
    layout: str | None
    version: str | None

    def plan(self) -> "Plan":
        """The whole plan, as `pebbleplan.solve` gives it. If there is none, the error says why."""
        return self.stream().collect()

    def stream(self) -> "PlanStream":
        """The plan as `pebbleplan.stream` gives it. It raises if the download breaks off."""
        return self._backend.plan(self.id)

    def instance(self) -> "Instance":
        """What the job was given, with all that a `Dispatcher` puts in its orders."""
        return self._backend.instance(self.id)

    def schedule(self, speed: float) -> str:
        """The CSV of `--format schedule`: when each move begins and ends, if no robot is late."""
        return b"".join(PlanFile("schedule", speed).blocks(self.stream(), self.instance)).decode()


class BatchHandle(_Handle):
    counts: dict[State, int]
    labels: LabelKinds
    cursor: str | None = None
    """Where `as_completed` would go on, after the job that it gave last."""

    def jobs(self, state: State | None = None, *, name: str | None = None) -> Iterator[JobHandle]:
        """The batch's jobs in input order, or those in one state, or whose name holds a text."""
        return map(partial(JobHandle, self._backend), self._backend.each_job(self.id, state, name))

    def as_completed(
        self, timeout: float | None = None, *, cursor: str | None = None
    ) -> Iterator[JobHandle]:
        """Each job as it ends, once for each time that it does, until the batch has ended.

        It begins with the first that ended, or at a `cursor` that any process has kept. It sits
        out a short outage, and raises TimeoutError after `timeout`.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        outage, self.cursor = Outage(), cursor
        while True:
            wait, page = min(max(deadline - time.monotonic(), 0), _LONG_POLL_SECONDS), None
            with outage:
                page = self._backend.endings(self.id, cursor, wait)
            if page is not None:
                for job, self.cursor in zip(page.items, page.cursors, strict=True):
                    yield JobHandle(self._backend, job)
                cursor = self.cursor = page.next_cursor
                if page.is_complete:
                    self.refresh()
                    return
            if not (page and page.items) and time.monotonic() >= deadline:
                raise WaitTimeoutError(f"{self.id} has not ended after {timeout:g} s.")

    def plans(self) -> "Iterator[tuple[JobHandle, Plan]]":
        """Every job that has a plan, with that plan, in input order and in one download.

        If that breaks off, as when the caller is slow, it goes on where it was.
        """
        last = None
        while True:
            begun_at = last
            try:
                for job, stream in self._backend.plans(self.id, last):
                    yield JobHandle(self._backend, job), stream.collect()
                    last = job.id
                return
            except DamagedError:
                if last == begun_at:
                    raise


class Client:
    """A connection to `pebbleplan serve`, which threads may share.

    `token` defaults to PEBBLEPLAN_TOKEN. A request fails after `timeout` seconds of silence. After
    a lost connection it is sent up to `retries` more times where that is safe: a submission never
    counts twice.
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        timeout: float = TIMEOUT_SECONDS,
        retries: int = RETRIES,
    ) -> None:
        token = token or os.environ.get("PEBBLEPLAN_TOKEN") or None
        self._backend = RemoteBackend(url, token, timeout, max(retries, 0))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        instance: Submission,
        mode: ModeName = "sequential",
        *,
        priority: Priority | None = None,
        idempotency_key: str | None = None,
        **keywords: Any,
    ) -> JobHandle:
        """Queue an Instance, a dict with the keys of one, or the path of a file to read here.

        The keywords are those of `pebbleplan.solve` and `pebbleplan.read`.
        """
        reading = take_reading(keywords)
        options, filing = Options(mode, **keywords), Filing(priority=priority)
        entry = one_entry(instance, "instance", reading)
        job = self._backend.submit_job(entry, options, idempotency_key, filing)
        return JobHandle(self._backend, job)

    def submit_many(
        self,
        instances: "Iterable[Submission] | Submission",
        mode: str | Sequence[str] = "sequential",
        *,
        name: str | None = None,
        priority: Priority | None = None,
        into: "BatchHandle | str | None" = None,
        placements: str | os.PathLike[str] | None = None,
        agents: int | str | Iterable[int] | None = None,
        idempotency_key: str | None = None,
        **keywords: Any,
    ) -> BatchHandle:
        """Queue one batch. A malformed instance fails its own job, and the rest go on.

        There is a job for each instance, mode and count of `agents`; or with a table of
        `placements`, for each of those on the one layout. `into` adds to a batch only the jobs that
        it lacks. The other keywords are those of `submit`.
        """
        reading = take_reading(keywords)
        options = options_for(mode, **keywords)
        filing = Filing(name, priority, into.id if isinstance(into, BatchHandle) else into)
        is_one = isinstance(instances, str | Mapping) or not isinstance(instances, Iterable)
        inputs: Any = [instances] if is_one else instances
        if placements is None:
            entries = entries_of(inputs, agent_counts(agents), reading)
        else:
            others = reading if agents is None else reading | {"agents": agents}
            entries = entries_on(list(inputs), placements, others)
            filing = filing.named_after([name_of(placements)])
        batch = self._backend.submit_batch(entries, options, idempotency_key, filing)
        return BatchHandle(self._backend, batch)

    def job(self, id: str) -> JobHandle:
        if not isinstance(job := self._backend.find(id), Job):
            raise InputError(f"{id} is a batch. Look it up with Client.batch.")
        return JobHandle(self._backend, job)

    def batch(self, id: str) -> BatchHandle:
        if not isinstance(batch := self._backend.find(id), Batch):
            raise InputError(f"{id} is a job. Look it up with Client.job.")
        return BatchHandle(self._backend, batch)

    def jobs(self, state: State | None = None, *, name: str | None = None) -> Iterator[JobHandle]:
        """The stored jobs, oldest first; with `name`, those whose name holds it, in any case."""
        return map(partial(JobHandle, self._backend), self._backend.each_job(None, state, name))

    def batches(
        self, state: State | None = None, *, name: str | None = None
    ) -> Iterator[BatchHandle]:
        """The same for batches, newest first."""
        return map(partial(BatchHandle, self._backend), self._backend.each_batch(name, state))

    def status(self) -> Status:
        return self._backend.status()

    def close(self) -> None:
        self._backend.close()
