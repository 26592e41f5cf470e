"""The one place where errors become responses."""

import json
import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from pebbleplan.errors import InputError, PebbleplanError
from pebbleplan_api.problems import PROBLEM_TYPE, ProblemDetails

_MOST_FAULTS = 5

log = logging.getLogger("pebbleplan.service")


def respond(problem: ProblemDetails, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps(asdict(problem)), problem.status, headers, PROBLEM_TYPE)


def _let_go_of_frames(error: Exception) -> None:
    """They hold all that was read, in a cycle that an idle service would not collect for long."""
    error.__traceback__ = error.__context__ = error.__cause__ = None


async def _on_purpose(request: Request, error: PebbleplanError) -> Response:
    _let_go_of_frames(error)
    problem = ProblemDetails.of(error)
    if problem.status >= 500:
        log.error("%s %r: %s", request.method, request.scope["path"], error)
    return respond(problem, {"Retry-After": "5"} if problem.status in (429, 503) else None)


async def _out_of_memory(request: Request, error: MemoryError) -> Response:
    _let_go_of_frames(error)
    log.warning("%s %r: The service ran out of memory.", request.method, request.scope["path"])
    cure = "Send less at once, or give the service more memory."
    status = 413 if request.method == "POST" else 503
    return respond(
        ProblemDetails.plain(status, f"The service ran out of memory on this request. {cure}")
    )


async def _invalid(request: Request, error: RequestValidationError | ValidationError) -> Response:
    _let_go_of_frames(error)
    faults = [
        f"{' '.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}."
        for fault in error.errors()[:_MOST_FAULTS]
    ]
    cure = "/openapi.json lists what this route takes."
    return await _on_purpose(request, InputError(" ".join([*faults, cure])))


async def _refused(_: Request, error: HTTPException) -> Response:
    _let_go_of_frames(error)
    cure = ". /openapi.json lists the routes." if error.status_code in (404, 405) else ""
    return respond(ProblemDetails.plain(error.status_code, error.detail + cure), error.headers)


async def _abandoned(_: Request, error: ClientDisconnect) -> Response:
    _let_go_of_frames(error)
    log.info("An upload broke off. Nothing of it was stored.")
    return respond(ProblemDetails.plain(400, "The upload broke off."))


async def _unexpected(_: Request, __: Exception) -> Response:
    return respond(ProblemDetails.plain(500, "The service has a bug. Its log has the details."))


HANDLERS: dict[Any, Any] = {
    PebbleplanError: _on_purpose,
    RequestValidationError: _invalid,
    ValidationError: _invalid,
    HTTPException: _refused,
    ClientDisconnect: _abandoned,
    MemoryError: _out_of_memory,
    Exception: _unexpected,
}
