"""Finding the server that takes writes, connecting to it, and saying what is wrong with it."""

import pkgutil
from dataclasses import replace
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pebbleplan.errors import InputError
from pebbleplan_storage.faults import Condition
from pebbleplan_worker.broker.address import Address

PREFIX = "pebbleplan."
"""Every key and channel begins with this."""

_PROBE = f"{PREFIX}probe"
_GRANT = "Check the password, and give its user `~pebbleplan* &pebbleplan* +@all -@dangerous`."


def connect(address: Address) -> Any:
    place: dict[str, Any] = (
        {"unix_socket_path": address.path} if address.path else {"host": address.host}
    )
    return redis.Redis(
        **place,
        **address.timeouts,
        **_credentials(address),
        **address.tls,
        port=address.port,
        db=address.db,
        ssl=bool(address.tls),
        client_name=address.options.get("client_name"),
        # One more try replaces a connection that a restart has closed. A time-out is final.
        retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        decode_responses=True,
        protocol=2,
    )


def locate(addresses: list[Address]) -> Address:
    """The first address that leads to a server that takes writes, or the only one there is.

    A Sentinel that is cut off from the others goes on naming a master that they have replaced.
    """
    errors: list[Exception] = []
    tried: list[Address] = []
    for address in addresses:
        try:
            server = _master(address) if address.is_sentinel else address
            if server not in tried:
                tried.append(server)
                if len(addresses) > 1:
                    with connect(server) as client:
                        probe(client)
                return server
        except (redis.RedisError, OSError) as error:
            if address.is_sentinel and isinstance(error, redis.OutOfMemoryError):
                return server  # It is the master, and consumers can still drain it.
            errors.append(error)
    # A server that answered tells more than one that is down.
    raise min(errors, key=lambda error: diagnose(error)[0] is Condition.UNREACHABLE)


def probe(client: Any) -> None:
    """Send a message and take it back, which fails wherever the queue's own would."""
    client.set(f"{_PROBE}.lock", 1, px=1)
    client.lpush(_PROBE, 1)
    client.brpop([_PROBE, f"{_PROBE}:1"], 1)
    client.time()


def diagnose(error: BaseException) -> tuple[Condition, str]:
    """The condition that an error shows, and its cure."""
    kinds, reason = redis.exceptions, str(error)
    if isinstance(error, kinds.AuthenticationError | kinds.NoPermissionError):
        return Condition.REFUSING, _GRANT
    if "CERTIFICATE_VERIFY_FAILED" in reason:
        return Condition.REFUSING, "Add ?ssl_ca_certs=FILE to PEBBLEPLAN_BROKER_URL."
    if isinstance(error, kinds.OutOfMemoryError):
        return Condition.FULL, "Free some of its memory, or raise its maxmemory."
    if isinstance(error, kinds.ReadOnlyError | kinds.MasterDownError) or "UNBLOCKED" in reason:
        return Condition.READ_ONLY, "Name the master, or its Sentinels, in PEBBLEPLAN_BROKER_URL."
    if any(word in reason for word in ("MISCONF", "NOREPLICAS", "BUSY")):
        return Condition.READ_ONLY, "Its log has the details."
    if isinstance(error, redis.ResponseError):
        return (
            Condition.REFUSING,
            "Check PEBBLEPLAN_BROKER_URL. It needs Redis 6.0 or later, and not a cluster.",
        )
    return Condition.UNREACHABLE, "Check PEBBLEPLAN_BROKER_URL, and that Redis is up."


def _master(sentinel: Address) -> Address:
    """The URL's password is the master's, and that of a Sentinel that demands one and has none."""
    options = sentinel.options
    own = options.get("sentinel_username"), options.get("sentinel_password")
    for username, password in [own] if any(own) else [own, (sentinel.username, sentinel.password)]:
        address = replace(sentinel, username=username, password=password)
        try:
            with connect(replace(address, db=0, options=sentinel.timeouts)) as client:
                host, port = _ask_for_master(client, options.get("master_name"))
            return replace(sentinel, is_sentinel=False, host=host, port=int(port))
        except redis.AuthenticationError as error:
            refusal = f"?sentinel_password is {'wrong' if any(own) else 'needed'}: {error}"
    raise redis.ResponseError(refusal)


def _ask_for_master(client: Any, name: str | None) -> Any:
    """Its host and port. With no master named, the Sentinel's only one is meant."""
    names = [name] if name else client.sentinel_masters()
    ask = "SENTINEL", "GET-MASTER-ADDR-BY-NAME"  # In redis-py 6.4, its method is broken.
    if len(names) == 1 and (found := client.execute_command(*ask, *names)):
        return found
    known = ", ".join(client.sentinel_masters()) or "none"
    raise redis.ResponseError(f"?master_name should be one that it watches: {known}")


def _credentials(address: Address) -> dict[str, Any]:
    if not (name := address.options.get("credential_provider")):
        return {"username": address.username, "password": address.password}
    try:
        return {"credential_provider": pkgutil.resolve_name(name)()}
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(
            f"PEBBLEPLAN_BROKER_URL's credential_provider cannot be made: {error}. "
            "Name a class of redis.CredentialProvider that takes no arguments."
        ) from None
