"""HTTP requests with time-outs and safe retries, whose failures are all PebbleplanErrors."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

import httpx
from pydantic import TypeAdapter, ValidationError

from pebbleplan.errors import DamagedError, InputError, PebbleplanError, UnavailableError
from pebbleplan_api.addresses import is_loopback
from pebbleplan_api.problems import ProblemDetails
from pebbleplan_storage.settings import redact

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 5
# The service answers a large upload only once it has stored it.
_SLOWEST_BYTES_PER_SECOND = 1e6
_PASSING_FAULTS = (502, 503, 504)
_PROBLEM = TypeAdapter(ProblemDetails)


class Transport:
    def __init__(self, url: str, token: str | None, timeout: float, retries: int) -> None:
        address = _parse_url(url)
        self.url = redact(url)
        self._timeout, self._retries = timeout, retries
        self._http = httpx.Client(
            base_url=address,
            headers={} if token is None else {b"Authorization": _bearer(token)},
            limits=httpx.Limits(max_connections=None),
            # A proxy would look for "localhost" on its own machine.
            trust_env=not is_loopback(address.host),
        )

    def request(
        self,
        method: str,
        path: str,
        query: dict[str, Any] | None = None,
        *,
        headers: dict[str, str] | None = None,
        body: IO[bytes] | None = None,
        wait: float = 0,
        stream: bool = False,
    ) -> httpx.Response:
        """A successful response, for which the service may take `wait` seconds longer than usual.

        A request that may have arrived is sent again only if a repeat can do no harm. One that
        timed out is not: the caller has said how long it will wait.
        """
        is_repeatable = method == "GET" or "Idempotency-Key" in (headers or {})
        timeout = self._timeout + wait + (body.tell() / _SLOWEST_BYTES_PER_SECOND if body else 0)
        params = {name: value for name, value in (query or {}).items() if value is not None}
        for attempt in range(self._retries + 1):
            if attempt:
                time.sleep(min(_FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), _LONGEST_PAUSE_SECONDS))
            request = self._http.build_request(
                method,
                path,
                params=params,
                headers=headers,
                content=None if body is None else _from_start(body),
                timeout=httpx.Timeout(timeout, connect=self._timeout),
            )
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                failure = self._unreachable(error)
                is_harmless = is_repeatable or isinstance(error, httpx.ConnectError)
                may_retry = is_harmless and not isinstance(error, httpx.TimeoutException)
            else:
                failure = self._refusal(response)
                may_retry = is_repeatable and response.status_code in _PASSING_FAULTS
            if not may_retry:
                break
        raise failure

    def download(self, path: str, query: dict[str, Any]) -> Iterator[bytes]:
        """The blocks of a body that is compressed already."""
        headers = {"Accept-Encoding": "identity"}
        with closing(self.request("GET", path, query, headers=headers, stream=True)) as response:
            try:
                yield from response.iter_bytes()
            except httpx.RequestError as error:
                raise DamagedError(
                    f"The download from {self.url} broke off: {_cause(error)}. "
                    "Try again. If the stored plan is damaged, the service's log says so."
                ) from None

    def close(self) -> None:
        self._http.close()

    def stranger(self, response: httpx.Response) -> UnavailableError:
        return UnavailableError(
            f"{self.url} answered {response.status_code} {response.reason_phrase}, but not as a "
            "pebbleplan service does. Check the URL, and any proxy on the way."
        )

    def _unreachable(self, error: httpx.RequestError) -> PebbleplanError:
        return UnavailableError(
            f"The service at {self.url} cannot be reached: {_cause(error)}. "
            "Check the URL, and that `pebbleplan serve` is running there."
        )

    def _refusal(self, response: httpx.Response) -> PebbleplanError:
        try:
            return _PROBLEM.validate_json(response.content).as_error()
        except ValidationError:
            return self.stranger(response)


def _parse_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InputError(
        f"{redact(url)!r} is not a service's URL. Give one like http://localhost:8000."
    )


def _bearer(token: str) -> bytes:
    if not token.strip().isprintable():
        raise InputError("The token has a control character in it. Check PEBBLEPLAN_TOKEN.")
    return f"Bearer {token}".strip().encode()


def _from_start(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    yield from iter(lambda: file.read(1 << 20), b"")


def _cause(error: httpx.RequestError) -> str:
    return redact(str(error)).rstrip(".") or type(error).__name__
