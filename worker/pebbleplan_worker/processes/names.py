"""The name of a solving process, which owns its leases, and what it tells of where that runs."""

import hashlib
import os
import socket
import uuid
from pathlib import Path


def new_name() -> str:
    """For a process that this one supervises."""
    return f"{socket.gethostname()}:{os.getpid()}:{_place()}{os.urandom(3).hex()}"


def is_local(name: str) -> bool:
    """Whether its supervisor was started on this machine, and in this container."""
    return name.rpartition(":")[2].startswith(_place())


def is_orphan(name: str) -> bool:
    """Whether it is local, and its supervisor is gone."""
    if not is_local(name):
        return False
    try:
        os.kill(int(name.split(":")[-2]), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _place() -> str:
    """Where process ids mean the same. A host name will not do, as many machines may share it."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        place = f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        place = str(uuid.getnode())
    return hashlib.sha256(f"{socket.gethostname()} {place}".encode()).hexdigest()[:8]
