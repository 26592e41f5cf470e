"""`pebbleplan serve`: the HTTP server, with its workers and broker around it."""

import signal
import socket
import sys
import threading
import time
from contextlib import closing, suppress
from functools import partial
from typing import Any

import uvicorn

from pebbleplan.errors import InputError, LimitError, UnavailableError
from pebbleplan.formats import load_record
from pebbleplan.model.resources import return_free_memory, settle_collector
from pebbleplan_api.addresses import is_loopback
from pebbleplan_api.backends.local import LocalBackend
from pebbleplan_api.http.app import create_app
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.service import Service
from pebbleplan_api.http.stalls import WatchedProtocol
from pebbleplan_storage.settings import Settings
from pebbleplan_worker.logs import configure_logging
from pebbleplan_worker.stack import serve_queue

_SECONDS_TO_FINISH_REQUESTS = 5
# Longer than clients and proxies keep an idle connection, so that none is closed as it is reused.
_IDLE_SECONDS = 75


def run_service(settings: Settings, host: str, port: int, workers: int) -> None:
    """Serve until SIGTERM, SIGINT or a newer schema. Call it from the main thread."""
    token = (settings.token or "").strip() or None
    if token is None and not is_loopback(host):
        raise InputError(
            f"Other machines could reach the service on {host!r}, and PEBBLEPLAN_TOKEN is not set. "
            "Set it to a long random secret, or leave --host out."
        )
    configure_logging(quiet=False)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    with _bind(host, port) as listener, closing(LocalBackend(settings)) as backend:
        backend.queue.database.open()
        with serve_queue(backend.queue, workers):
            _load_reader()
            server = Server(Service(backend), token)
            settle_collector()
            server.run([listener])
    if server.refusal:
        raise server.refusal


class Server(uvicorn.Server):
    def __init__(self, service: Service, token: str | None) -> None:
        protocol: Any = partial(WatchedProtocol, service.backend.queue.settings.stall_seconds)
        config = uvicorn.Config(
            create_app(service, token),
            http=protocol,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_IDLE_SECONDS,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH_REQUESTS,
        )
        super().__init__(config)
        self._service = service
        self.refusal: InputError | None = None

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        threading.Thread(target=self._keep_house, daemon=True).start()
        for listener in sockets or []:
            host, port, *_ = listener.getsockname()
            log.info("Serving on http://%s:%d", f"[{host}]" if ":" in host else host, port)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.end_polls()
        await super().shutdown(sockets)

    def _keep_house(self) -> None:
        while not self.should_exit:
            return_free_memory()
            try:
                with suppress(UnavailableError):
                    self._service.backend.queue.database.check_schema()
            except InputError as error:
                self.refusal, self.should_exit = error, True
            time.sleep(1)


def _load_reader() -> None:
    """Numba takes a moment over its first kernel, which the first request should not wait for."""
    with suppress(LimitError):
        load_record(b'{"edges": [[0, 1]], "starts": [0], "targets": [1]}', "json", "warm-up")


def _bind(host: str, port: int) -> socket.socket:
    """Claim the port first, so that a clash is found before any worker has started."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns Nagle's delay off only on sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, TypeError) as error:
        listener.close()
        raise InputError(
            f"The service cannot listen on {host}, port {port}: {error}. "
            "Choose another --host or --port."
        ) from None
    return listener
