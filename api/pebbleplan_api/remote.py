"""The queue behind an HTTP service."""

import secrets
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from pebbleplan.errors import InputError, NotFoundError
from pebbleplan.formats import load_record
from pebbleplan.modes.options import Options
from pebbleplan_api.backend import LARGEST_PAGE, Backend, Entry, Status
from pebbleplan_api.transport import Transport
from pebbleplan_api.wire import ENTRIES_TYPE, pack_entries, unpack_plan
from pebbleplan_storage.records import Batch, Deleted, Document, Job, Page, State, is_batch_id

if TYPE_CHECKING:
    from pebbleplan.model.instance import Instance
    from pebbleplan.model.plan import PlanStream

Answer = TypeVar("Answer")

TIMEOUT_SECONDS = 30.0
RETRIES = 4

_JOB, _JOBS = TypeAdapter(Job), TypeAdapter(Page[Job])
_BATCH, _BATCHES = TypeAdapter(Batch), TypeAdapter(Page[Batch])
_EITHER: TypeAdapter[Job | Batch] = TypeAdapter(Job | Batch)
_STATUS = TypeAdapter(Status)


class RemoteBackend(Backend):
    def __init__(
        self, url: str, token: str | None, timeout: float = TIMEOUT_SECONDS, retries: int = RETRIES
    ) -> None:
        self._transport = Transport(url, token, timeout, retries)
        self._request = self._transport.request

    def submit_job(self, document: Document, options: Options, key: str | None = None) -> Job:
        media_type = f"application/{document.kind}"
        return self._read(_JOB, self._upload("/v1/jobs", [document.data], media_type, options, key))

    def submit_batch(
        self, entries: Iterable[Entry], options: Options, key: str | None = None
    ) -> Batch:
        blocks = pack_entries(entries)
        return self._read(_BATCH, self._upload("/v1/batches", blocks, ENTRIES_TYPE, options, key))

    def start_workers(self, batch: str, count: int) -> AbstractContextManager[None]:
        return nullcontext()

    def find(self, id: str, wait: float = 0) -> Job | Batch:
        return self._read(_EITHER, self._request("GET", _path(id), {"wait": wait}, wait=wait))

    def jobs(
        self,
        *,
        batch: str | None = None,
        state: State | None = None,
        limit: int = LARGEST_PAGE,
        cursor: str | None = None,
        oldest_first: bool = False,
    ) -> Page[Job]:
        query = {"batch": batch, "state": state, "limit": limit, "cursor": cursor}
        query["oldest_first"] = oldest_first
        return self._read(_JOBS, self._request("GET", "/v1/jobs", query))

    def batches(self, *, limit: int, cursor: str | None = None) -> Page[Batch]:
        query = {"limit": limit, "cursor": cursor}
        return self._read(_BATCHES, self._request("GET", "/v1/batches", query))

    def status(self) -> Status:
        return self._read(_STATUS, self._request("GET", "/v1/status"))

    def instance(self, job: str) -> "Instance":
        response = self._request("GET", f"/v1/jobs/{_segment(job)}/instance", {"layout": False})
        return load_record(response.content, "json", f"job {job}")

    def plan(self, job: str) -> "PlanStream":
        path = f"/v1/jobs/{_segment(job)}/plan"
        return unpack_plan(self._transport.download(path, {"format": "chunks"}))

    def cancel(self, id: str) -> Job | Batch:
        return self._read(_EITHER, self._request("POST", f"{_path(id)}/cancel"))

    def retry(self, id: str) -> Job | Batch:
        return self._read(_EITHER, self._request("POST", f"{_path(id)}/retry"))

    def delete(self, id: str) -> None:
        self._request("DELETE", _path(id))

    def delete_older(self, days: float) -> Deleted:
        response = self._request("DELETE", "/v1/batches", {"older_than": days}, wait=3600)
        return self._read(TypeAdapter(Deleted), response)

    def close(self) -> None:
        self._transport.close()

    def _upload(
        self, path: str, blocks: Iterable[bytes], media_type: str, options: Options, key: str | None
    ) -> httpx.Response:
        """The body is spooled and given a key, so that it can be sent again but counts once."""
        if key is not None and not (key.isascii() and key.isprintable() and key.strip()):
            raise InputError(f"The idempotency key is {key!r}. Use printable ASCII characters.")
        headers = {"Content-Type": media_type, "Idempotency-Key": key or secrets.token_hex()}
        with SpooledTemporaryFile(max_size=16 << 20) as body:
            for block in blocks:
                body.write(block)
            headers["Content-Length"] = str(body.tell())
            return self._request("POST", path, asdict(options), headers=headers, body=body)

    def _read(self, adapter: TypeAdapter[Answer], response: httpx.Response) -> Answer:
        try:
            return adapter.validate_json(response.content)
        except ValidationError:
            raise self._transport.stranger(response) from None


def _path(id: str) -> str:
    return f"/v1/{'batches' if is_batch_id(id) else 'jobs'}/{_segment(id)}"


def _segment(id: str) -> str:
    """An id must not lead to another route, as `..` or `a/b` would."""
    if not id.strip(".") or "/" in id:
        raise NotFoundError(f"There is no job or batch {id!r}. Give an id that `status` shows.")
    return quote(id, errors="replace")
