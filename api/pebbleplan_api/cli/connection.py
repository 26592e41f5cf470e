"""Choosing between a service and the configured database and broker."""

from contextlib import closing

from pebbleplan_api.backends.backend import Backend


def connect(url: str | None) -> "closing[Backend]":
    # Pydantic, HTTPX and SQLAlchemy are slow to import, so each waits until it is needed.
    from pebbleplan_storage.settings import load_settings

    settings = load_settings()
    if url := url or settings.url:
        from pebbleplan_api.backends.remote import RemoteBackend

        return closing(RemoteBackend(url, settings.token))

    from pebbleplan_api.backends.local import LocalBackend

    return closing(LocalBackend(settings))
