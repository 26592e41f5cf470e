"""Reading PEBBLEPLAN_DATABASE_URL."""

import re
from pathlib import Path

from sqlalchemy import URL, exc, make_url

from pebbleplan.errors import InputError
from pebbleplan_storage.settings import Settings

_SEVERAL_HOSTS = re.compile(r"([^/]*//(?:[^@]*@)?)([^@/?]*,[^@/?]*)((?:[/?].*)?)")


def parse_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home / "pebbleplan.db"))
    try:
        url = _with_hosts_in_query(settings.database_url)
    except (exc.ArgumentError, ValueError):
        url = URL.create("malformed")
    backend = url.get_backend_name()
    # An @ in the host is the tail of a password that was not encoded, and must not be shown.
    if backend in ("postgresql", "postgres") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return URL.create("sqlite", database=str(Path(url.database).absolute()))
    raise InputError(
        "PEBBLEPLAN_DATABASE_URL is not valid: it should be sqlite:///PATH or "
        "postgresql://USER:PASSWORD@HOST/NAME, with special characters percent-encoded. "
        "Change or unset it."
    )


def _with_hosts_in_query(text: str) -> URL:
    """PostgreSQL's docs list a primary and its standbys as `a:5432,b:5432`. SQLAlchemy cannot."""
    if not (parts := _SEVERAL_HOSTS.fullmatch(text)):
        return make_url(text)
    servers = [make_url(f"postgresql://{server}") for server in parts[2].split(",")]
    hosts = ",".join(server.host or "" for server in servers)
    ports = ",".join(str(server.port or 5432) for server in servers)
    return make_url(parts[1] + parts[3]).update_query_dict({"host": hosts, "port": ports})
