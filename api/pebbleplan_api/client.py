"""The Python client of the HTTP service."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias, Unpack

from pydantic_core import PydanticSerializationError, to_json

from pebbleplan import formats
from pebbleplan.errors import InputError, PebbleplanError
from pebbleplan.formats.files import name_of
from pebbleplan.formats.options import READ_OPTION_NAMES
from pebbleplan.modes.options import Keywords, Options
from pebbleplan.modes.table import ModeName
from pebbleplan_api.backends.backend import Backend, Entry, Status
from pebbleplan_api.backends.remote import RETRIES, TIMEOUT_SECONDS, RemoteBackend
from pebbleplan_api.outputs.plan_files import PlanFile
from pebbleplan_storage.records import Batch, Document, Job, Progress, State

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import Plan, PlanStream

Submission: TypeAlias = "Instance | Mapping[str, Any] | str | os.PathLike[str]"

_LONG_POLL_SECONDS = 20


class WaitTimeoutError(PebbleplanError, TimeoutError):
    """A job or batch had not ended when the time was up. It goes on all the same."""


class _Handle:
    """Its attributes are those of the service's object, as of the last call on this handle."""

    id: str
    state: State
    ended: bool
    created_at: datetime

    def __init__(self, backend: Backend, record: Job | Batch) -> None:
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

    def retry(self) -> Self:
        return self._show(self._backend.retry(self.id))

    def delete(self) -> None:
        self._backend.delete(self.id)

    def _show(self, record: Job | Batch) -> Self:
        vars(self).update(vars(record), ended=record.ended)
        return self


class JobHandle(_Handle):
    batch: str | None
    name: str | None
    mode: ModeName
    progress: Progress
    stats: dict[str, Any] | None
    error: str | None
    finished_at: datetime | None

    def plan(self) -> "Plan":
        """The whole plan, as `pebbleplan.solve` gives it. If there is none, the error says why."""
        return self.stream().collect()

    def stream(self) -> "PlanStream":
        """The plan as `pebbleplan.stream` gives it. It raises if the download breaks off."""
        return self._backend.plan(self.id)

    def schedule(self, speed: float) -> str:
        """The CSV of `--format schedule`: when each move begins and ends, if no robot is late."""
        wanted, instance = PlanFile("schedule", speed), partial(self._backend.instance, self.id)
        return b"".join(wanted.blocks(self.stream(), instance)).decode()


class BatchHandle(_Handle):
    counts: dict[State, int]

    def jobs(self, state: State | None = None) -> Iterator[JobHandle]:
        """The batch's jobs in input order, or those of them in one state."""
        return (JobHandle(self._backend, job) for job in self._backend.each_job(self.id, state))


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
        idempotency_key: str | None = None,
        **keywords: Any,
    ) -> JobHandle:
        """Queue an Instance, a dict with the keys of one, or the path of a file to read here.

        The keywords are those of `pebbleplan.solve` and `pebbleplan.read`.
        """
        reading = {name: keywords.pop(name) for name in READ_OPTION_NAMES if name in keywords}
        options = Options(mode, **keywords)
        entry = _entry(instance, "instance", **reading)
        return JobHandle(self._backend, self._backend.submit_job(entry, options, idempotency_key))

    def submit_many(
        self,
        instances: Iterable[Submission],
        mode: ModeName = "sequential",
        *,
        idempotency_key: str | None = None,
        **keywords: Unpack[Keywords],
    ) -> BatchHandle:
        """Queue one batch. A malformed instance fails its own job, and the rest go on."""
        options = Options(mode, **keywords)
        entries = (_entry(each, f"instances[{i}]") for i, each in enumerate(instances))
        batch = self._backend.submit_batch(entries, options, idempotency_key)
        return BatchHandle(self._backend, batch)

    def job(self, id: str) -> JobHandle:
        if not isinstance(job := self._backend.find(id), Job):
            raise InputError(f"{id} is a batch. Look it up with Client.batch.")
        return JobHandle(self._backend, job)

    def batch(self, id: str) -> BatchHandle:
        if not isinstance(batch := self._backend.find(id), Batch):
            raise InputError(f"{id} is a job. Look it up with Client.job.")
        return BatchHandle(self._backend, batch)

    def status(self) -> Status:
        return self._backend.status()

    def close(self) -> None:
        self._backend.close()


def _entry(instance: Submission, place: str, **reading: Any) -> Entry:
    has_options = any(value is not None for value in reading.values())
    if isinstance(instance, Mapping) and not has_options:
        return Entry(Document(_as_json(instance, place), "json", place))
    # These load Numba, which whoever submits only dicts should not wait for.
    from pebbleplan.model.instance import Instance
    from pebbleplan_storage.inputs.instances import source_of

    if isinstance(instance, str | os.PathLike):
        place, instance = name_of(instance), formats.read(instance, **reading)
    elif isinstance(instance, Mapping):
        data = _as_json(instance, place)
        instance = formats.load_record(data, "json", place, local=True, **reading)
    elif not isinstance(instance, Instance):
        raise InputError(
            f"{place} is of type {type(instance).__name__}. Give an Instance, a dict with its "
            "keys, or a file's path."
        )
    elif has_options:
        data = formats.pack(instance)
        instance = formats.load_record(data, "msgpack", place, local=True, **reading)
    return Entry(source_of(instance, place), instance.name)


def _as_json(keys: Mapping[str, Any], place: str) -> bytes:
    try:
        return to_json(dict(keys), fallback=lambda array: array.tolist())
    except (PydanticSerializationError, AttributeError) as error:
        raise InputError(f"{place} cannot be written as JSON: {error}") from None
