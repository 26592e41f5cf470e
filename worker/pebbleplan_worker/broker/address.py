"""Reading PEBBLEPLAN_BROKER_URL, in the forms that Celery's docs give."""

import logging
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from pebbleplan.errors import InputError
from pebbleplan_storage.settings import SOCKET_SCHEMES, split_urls

TIMEOUT_SECONDS = 2.0

_DEFAULT_PORTS = {"sentinel": 26379}
_CERTIFICATE_RULES = {"none": ssl.CERT_NONE, "optional": ssl.CERT_OPTIONAL}
_CERTIFICATE_RULES["required"] = ssl.CERT_REQUIRED
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _existing(path: str) -> str:
    if not Path(path).exists():
        raise ValueError(path)
    return path


def _seconds(text: str) -> float:
    if not 0 < float(text) < 3600:
        raise ValueError(text)
    return float(text)


_OPTIONS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("db", "virtual_host"), int),
    **dict.fromkeys(("username", "password", "client_name", "credential_provider"), str),
    **dict.fromkeys(("master_name", "sentinel_username", "sentinel_password"), str),
    **dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _seconds),
    **dict.fromkeys(("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile"), _existing),
    "ssl_password": str,
    "ssl_cert_reqs": lambda text: _CERTIFICATE_RULES[text.lower().removeprefix("cert_")],
    "ssl_check_hostname": lambda text: _TRUTHS[text.lower()],
}
# Celery's and redis-py's options for what leases and recovery see to here.
_WITHOUT_EFFECT = {
    *("ack_emulation", "visibility_timeout", "fanout_prefix", "fanout_patterns", "sep"),
    *("global_keyprefix", "priority_steps", "queue_order_strategy", "polling_interval"),
    *("max_connections", "max_retries", "retry_on_timeout", "health_check_interval", "timeout"),
    *("socket_keepalive", "connect_timeout", "heartbeat", "protocol", "decode_responses"),
    *("failover_strategy", "min_other_sentinels"),
}


@dataclass(frozen=True)
class Address:
    """One server, or a Sentinel that knows one. `path` is set for a Unix socket."""

    is_sentinel: bool
    host: str
    port: int
    path: str | None
    db: int
    username: str | None
    password: str | None = field(repr=False)
    tls: dict[str, Any] = field(repr=False)
    options: dict[str, Any] = field(repr=False)

    @property
    def timeouts(self) -> dict[str, Any]:
        names = ("socket_timeout", "socket_connect_timeout")
        return {name: self.options.get(name, TIMEOUT_SECONDS) for name in names}


@cache
def parse_addresses(urls: str) -> list[Address]:
    """The options in any one URL's query hold for all of them."""
    queries = (parse_qsl(urlsplit(url).query) for url in split_urls(urls))
    given = {name: text for query in queries for name, text in query}
    if idle := sorted(given.keys() & _WITHOUT_EFFECT):
        logging.getLogger("pebbleplan").warning(
            "In PEBBLEPLAN_BROKER_URL, these options have no effect: %s.", ", ".join(idle)
        )
    options = {name: _option(name, text) for name, text in given.items() if name not in idle}
    return [_address(url, options) for url in split_urls(urls)]


def _option(name: str, text: str) -> Any:
    if name not in _OPTIONS:
        raise _invalid(f"there is no option {name!r}. Choose from {', '.join(_OPTIONS)}")
    try:
        return _OPTIONS[name](text)
    except (ValueError, KeyError, OSError):
        fault = "names no file" if _OPTIONS[name] is _existing else "is not a value that it takes"
        raise _invalid(f"{name} is {text!r}, which {fault}") from None


def _address(url: str, options: dict[str, Any]) -> Address:
    parts = urlsplit(url)
    is_socket = parts.scheme in SOCKET_SCHEMES
    tls = {name: value for name, value in options.items() if name.startswith("ssl_")}
    if tls and parts.scheme not in ("rediss", "sentinel"):
        raise _invalid(f"{min(tls)} needs TLS, so the URL should begin with rediss://")
    if tls or parts.scheme == "rediss":
        tls.setdefault("ssl_cert_reqs", ssl.CERT_REQUIRED)  # Celery would take any certificate.
        tls.setdefault("ssl_check_hostname", tls["ssl_cert_reqs"] != ssl.CERT_NONE)
    db = 0 if is_socket else int(parts.path.strip("/") or 0)
    return Address(
        is_sentinel=parts.scheme == "sentinel",
        host=parts.hostname or "localhost",
        port=parts.port or _DEFAULT_PORTS.get(parts.scheme, 6379),
        path=unquote(parts.path) if is_socket else None,
        db=options.get("db", options.get("virtual_host", db)),
        username=unquote(parts.username or "") or options.get("username"),
        password=unquote(parts.password or "") or options.get("password"),
        tls=tls,
        options=options,
    )


def _invalid(cause: str) -> InputError:
    return InputError(f"PEBBLEPLAN_BROKER_URL is not valid: {cause}. Change or unset it.")
