"""Where an embedded broker listens: on a socket in a folder that only this user can enter."""

import hashlib
import os
import stat
import tempfile
from pathlib import Path
from urllib.parse import quote

from pebbleplan.errors import UnavailableError
from pebbleplan_storage.database import Database
from pebbleplan_storage.settings import Settings

SOCKET_NAME = "broker.sock"

# A socket's whole path has to fit about 100 bytes, so a deep folder gives way to a shallow one.
_LONGEST_PARENT = 60
_SHALLOW = Path("/tmp")


def broker_url(settings: Settings, database: Database) -> str:
    """The broker that is set, or else the place of the one that `serve` embeds."""
    return settings.broker_url or socket_url(service_folder(settings, database))


def socket_url(folder: Path) -> str:
    return f"redis+socket://{quote(str(folder / SOCKET_NAME))}"


def service_folder(settings: Settings, database: Database) -> Path:
    """The same for every process of this user on this database, so that they find each other."""
    digest = hashlib.sha256(os.fsencode(f"{os.getuid()} {database.address}")).hexdigest()
    folder = _short_enough(settings.home) / f"pebbleplan-{digest[:12]}"
    _refuse_if_shared(folder)
    return folder


def make_service_folder(settings: Settings, database: Database) -> Path:
    folder = service_folder(settings, database)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise UnavailableError(
            f"{folder}: the embedded broker's folder cannot be made: {error.strerror}. "
            "Set PEBBLEPLAN_HOME to a folder that you can write to, or set PEBBLEPLAN_BROKER_URL."
        ) from None
    _refuse_if_shared(folder)
    return folder


def make_private_folder() -> Path:
    parent = _short_enough(Path(tempfile.gettempdir()))
    return Path(tempfile.mkdtemp(prefix="pebbleplan-", dir=parent))


def _short_enough(parent: Path) -> Path:
    return parent if len(os.fsencode(parent)) <= _LONGEST_PARENT else _SHALLOW


def _refuse_if_shared(folder: Path) -> None:
    try:
        status = folder.lstat()
    except OSError:
        return
    if status.st_uid != os.getuid() or stat.S_IMODE(status.st_mode) & 0o077:
        raise UnavailableError(
            f"{folder}: the embedded broker's folder is open to other users. "
            "Remove it, or set PEBBLEPLAN_BROKER_URL."
        )
