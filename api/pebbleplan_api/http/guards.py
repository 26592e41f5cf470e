"""Who may ask: the holder of the token, and never a web page from elsewhere."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pebbleplan_api.addresses import is_loopback
from pebbleplan_api.http.refusals import respond
from pebbleplan_api.problems import ProblemDetails

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


def is_public(path: str) -> bool:
    return path in ("/", "/docs", "/healthz") or path.startswith("/static/")


class Guards:
    """Refuses a request before its body is read, and completes each response's headers."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = None if token is None else token.strip().encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                answer = MutableHeaders(scope=message)
                answer.update(_HEADERS)
                if answer.get("location", "").startswith("/"):
                    answer["location"] = prefix + answer["location"]
            await send(message)

        headers = Headers(scope=scope)
        refusal = self._refusal(scope["method"], scope["path"], headers)
        if prefix := _proxy_prefix(headers):
            scope = {**scope, "root_path": prefix, "path": prefix + scope["path"]}
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, method: str, path: str, headers: Headers) -> Response | None:
        if self._token is None:
            # A foreign page can point its own name at this machine, and so pass as same-origin.
            if not is_loopback(_host_name(headers.get("host", "localhost"))):
                cure = "Use localhost, or set PEBBLEPLAN_TOKEN on the service."
                return respond(
                    ProblemDetails.plain(403, f"This is not the service's own name. {cure}")
                )
        elif not is_public(path) and not _bears(headers, self._token):
            cure = "Set PEBBLEPLAN_TOKEN, or send the header `Authorization: Bearer TOKEN`."
            problem = ProblemDetails.plain(401, f"The token is missing or wrong. {cure}")
            return respond(problem, {"WWW-Authenticate": "Bearer"})
        if method not in _SAFE_METHODS and _is_cross_origin(headers):
            cure = "Use the service's own page, or a program."
            return respond(
                ProblemDetails.plain(403, f"A page from another origin cannot do this. {cure}")
            )
        return None


def _proxy_prefix(headers: Headers) -> str:
    """The path that a proxy serves us under, and has taken off. It can name no other host."""
    prefix = headers.get("x-forwarded-prefix", "").rstrip("/")
    return prefix if re.fullmatch(r"(/[\w.~@:+-]+)+", prefix, re.ASCII) else ""


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _bears(headers: Headers, token: bytes) -> bool:
    scheme, _, given = headers.get("authorization", "").encode("latin-1").partition(b" ")
    return scheme.lower() == b"bearer" and secrets.compare_digest(given.strip(), token)


def _is_cross_origin(headers: Headers) -> bool:
    """Browsers send at least one of these two headers, and no page can change them."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")
