"""The queue behind an HTTP service."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaValidator

from pebbleplan import formats
from pebbleplan.errors import InputError, NotFoundError
from pebbleplan.modes.options import Options
from pebbleplan_api.backends.backend import (
    Backend,
    BatchQuery,
    Entry,
    JobQuery,
    Retry,
    Status,
    with_shared_layouts,
)
from pebbleplan_api.backends.transport import Transport
from pebbleplan_api.backends.wire import ENTRIES_TYPE, PackedEntries, unpack_plan
from pebbleplan_storage.records import (
    NEW,
    Batch,
    Deleted,
    Document,
    Endings,
    Filing,
    Job,
    Page,
    is_batch_id,
)

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream
    from pebbleplan_storage.results.batch_plans import EncodedPlan

Answer = TypeVar("Answer")

TIMEOUT_SECONDS = 30.0
RETRIES = 4

_SPOOLED_BYTES = 16 << 20
_DIGESTS_PER_URL = 50


def _reader(kind: type[Answer]) -> Callable[[bytes], Answer]:
    """Reads JSON that a newer service may have written, with other fields, modes or states."""

    def opened(schema: Any) -> Any:
        if isinstance(schema, list):
            return list(map(opened, schema))
        if not isinstance(schema, dict):
            return schema
        if schema.get("type") == "literal":
            return {"type": "str"}
        return {key: opened(value) for key, value in schema.items() if key != "post_init"}

    return SchemaValidator(opened(TypeAdapter(kind).core_schema)).validate_json


_JOB, _JOBS = _reader(Job), _reader(Page[Job])
_BATCH, _BATCHES = _reader(Batch), _reader(Page[Batch])
_STATUS, _DIGESTS, _ENDINGS = _reader(Status), _reader(list[str]), _reader(Endings)


class RemoteBackend(Backend):
    def __init__(
        self, url: str, token: str | None, timeout: float = TIMEOUT_SECONDS, retries: int = RETRIES
    ) -> None:
        self._transport = Transport(url, token, timeout, retries)
        self._request = self._transport.request

    def submit_job(
        self, entry: Entry, options: Options, key: str | None = None, filing: Filing = NEW
    ) -> Job:
        send = partial(self._upload, "/v1/jobs", vars(options) | vars(filing), key)
        if isinstance(source := entry.source, Document):
            if not (entry.layout or entry.notices):
                return self._read(_JOB, send(f"application/{source.kind}", [source.data]))
            entry = entry._replace(source=replace(source, place="body"))  # As if sent as one.
        return self._read(_JOB, self._send_entries([entry], send))

    def submit_batch(
        self,
        entries: Iterable[Entry],
        options: Sequence[Options],
        key: str | None = None,
        filing: Filing = NEW,
    ) -> Batch:
        query = vars(filing) | {"mode": [each.mode for each in options]}
        for each in options:  # The service hands these out to the modes again.
            query |= {k: v for k, v in vars(each).items() if _is_unset(query.get(k))}
        send = partial(self._upload, "/v1/batches", query, key)
        return self._read(_BATCH, self._send_entries(with_shared_layouts(entries), send))

    def start_workers(
        self, count: int, batch: str | Sequence[Options]
    ) -> AbstractContextManager[None]:
        return nullcontext()

    def find(self, id: str, wait: float = 0) -> Job | Batch:
        return self._either(id, self._request("GET", _path(id), {"wait": wait}, wait=wait))

    def jobs(self, query: JobQuery) -> Page[Job]:
        return self._read(_JOBS, self._request("GET", "/v1/jobs", query._asdict()))

    def batches(self, query: BatchQuery) -> Page[Batch]:
        return self._read(_BATCHES, self._request("GET", "/v1/batches", query._asdict()))

    def endings(self, batch: str, cursor: str | None, wait: float) -> Endings:
        """Those after the `cursor`, as soon as there is one or `wait` seconds are up."""
        path, query = f"/v1/batches/{_segment(batch)}/ended", {"cursor": cursor, "wait": wait}
        return self._read(_ENDINGS, self._request("GET", path, query, wait=wait))

    def status(self) -> Status:
        return self._read(_STATUS, self._request("GET", "/v1/status"))

    def instance(self, job: str) -> "Instance":
        query = {"layout": False, "details": True}
        response = self._request("GET", f"/v1/jobs/{_segment(job)}/instance", query)
        return formats.load_record(response.content, "json", f"job {job}")

    def plan(self, job: str) -> "PlanStream":
        path = f"/v1/jobs/{_segment(job)}/plan"
        return unpack_plan(self._transport.download(path, {"format": "chunks"}))

    def encoded_plans(self, batch: str, after: str | None = None) -> "Iterator[EncodedPlan]":
        # This loads Numba, which whoever only submits should not wait for.
        from pebbleplan_api.backends.plan_wire import unpack_plans

        path, query = f"/v1/batches/{_segment(batch)}/plans", {"format": "chunks", "after": after}
        return unpack_plans(self._transport.download(path, query), _JOB)

    def cancel(self, id: str) -> Job | Batch:
        return self._either(id, self._request("POST", f"{_path(id)}/cancel"))

    def retry(self, id: str, how: Retry) -> Job | Batch:
        return self._either(id, self._request("POST", f"{_path(id)}/retry", vars(how)))

    def delete(self, id: str) -> None:
        self._request("DELETE", _path(id))

    def delete_older(self, days: float) -> Deleted:
        response = self._request("DELETE", "/v1/batches", {"older_than": days}, wait=3600)
        return self._read(_reader(Deleted), response)

    def close(self) -> None:
        self._transport.close()

    def _send_entries(
        self, entries: Iterable[Entry], send: Callable[[str, Iterable[bytes]], httpx.Response]
    ) -> httpx.Response:
        """Without the layouts that the service has, or with all if one is deleted meanwhile."""
        with SpooledTemporaryFile(max_size=_SPOOLED_BYTES) as file:
            packed = PackedEntries(entries, file)
            if stored := self._stored_layouts(list(packed.layouts)):
                with suppress(NotFoundError):
                    return send(ENTRIES_TYPE, packed.blocks(left_out=stored))
            return send(ENTRIES_TYPE, packed.blocks())

    def _stored_layouts(self, digests: list[str]) -> set[str]:
        stored: set[str] = set()
        for first in range(0, len(digests), _DIGESTS_PER_URL):
            query = {"digest": digests[first : first + _DIGESTS_PER_URL]}
            stored.update(self._read(_DIGESTS, self._request("GET", "/v1/layouts", query)))
        return stored

    def _upload(
        self,
        path: str,
        query: dict[str, Any],
        key: str | None,
        media_type: str,
        blocks: Iterable[bytes],
    ) -> httpx.Response:
        """The body is spooled and given a key, so that it can be sent again but counts once."""
        if key is not None and not (key.isascii() and key.isprintable() and key.strip()):
            raise InputError(f"The idempotency key is {key!r}. Use printable ASCII characters.")
        headers = {"Content-Type": media_type, "Idempotency-Key": key or secrets.token_hex()}
        with SpooledTemporaryFile(max_size=_SPOOLED_BYTES) as body:
            for block in blocks:
                body.write(block)
            headers["Content-Length"] = str(body.tell())
            return self._request("POST", path, query, headers=headers, body=body)

    def _either(self, id: str, response: httpx.Response) -> Job | Batch:
        return self._read(_BATCH, response) if is_batch_id(id) else self._read(_JOB, response)

    def _read(self, reader: Callable[[bytes], Answer], response: httpx.Response) -> Answer:
        try:
            return reader(response.content)
        except ValidationError:
            raise self._transport.stranger(response) from None


def _is_unset(option: object) -> bool:
    return option is None or option is False


def _path(id: str) -> str:
    return f"/v1/{'batches' if is_batch_id(id) else 'jobs'}/{_segment(id)}"


def _segment(id: str) -> str:
    """An id must not lead to another route, as `..` or `a/b` would."""
    if not id.strip(".") or "/" in id:
        raise NotFoundError(f"There is no job or batch {id!r}. Give an id that `status` shows.")
    return quote(id, errors="replace")
