"""The ways in: the command line, the HTTP service and its Python client."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pebbleplan_api.client import Client

__all__ = ["Client"]


def __getattr__(name: str) -> Any:
    # The command line lives in this package too, and should not wait for an HTTP library.
    if name != "Client":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pebbleplan_api.client import Client

    return Client
