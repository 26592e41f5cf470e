"""Compiled kernels on disk. The cache never gives stale code, and never stops a run.

A file's name holds a digest of all that its code depends on, so a file is either right or never
asked for. It begins with a checksum, and one that fails it is compiled again and replaced. Saving
and loading use private parts of Numba, so any error in them only means compiling.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from pebbleplan.kernels.fingerprint import fingerprint
from pebbleplan.kernels.notices import Topic, tell_once

_CHECKSUM_BYTES = 32
_KEEP_SECONDS = 30 * 86400
"""How long a kernel's other files are kept, since another installation may share the folder."""


class KernelCache(NullCache):  # type: ignore[misc]
    """Stands in for Numba's own cache of one kernel."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._name = f"{kernel.__module__}.{kernel.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _or_compiling():
            if compiled := self._load(signature, context):
                return compiled
        tell_once(
            Topic.COMPILE,
            logging.INFO,
            "Compiling kernels on their first use. They are cached for later runs.",
        )
        context.refresh()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _or_compiling():
            self._save(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        # Running needs only the runtime. Numba would also load its compiler, for half a second.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in _folders()[0]:
            with suppress(OSError):
                data = (folder / name).read_bytes()
                checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, body):
                    return CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Its code holds addresses of this process.
            return
        name = self._file_name(signature, compiled.codegen)
        *code, environments = compiled._reduce()
        # Loading one imports its module, which for an empty one of Numba's own is time lost.
        needed = [e for e in environments if e.consts or e.globals["__name__"][:6] != "numba."]
        body = serialize.dumps((*code, needed))
        folder = cache_folder()
        try:
            _write(folder / name, _checksum(name, body) + body)
            for other in folder.glob(f"{self._name}-*"):
                with suppress(OSError):
                    if other.stat().st_atime < time.time() - _KEEP_SECONDS:
                        other.unlink()
        except OSError as error:
            tell_once(
                Topic.CACHE,
                logging.WARNING,
                f"Compiled kernels cannot be cached in {folder}: {error.strerror}. Every run will "
                "compile them again. Point NUMBA_CACHE_DIR at a writable folder.",
            )

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT, codegen.magic_tuple()
        key = fingerprint(self._kernel), _spelled(signature), versions, settings
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.nbc"


def cache_folder() -> Path:
    """Where newly compiled kernels go."""
    return _folders()[1]


@contextmanager
def _or_compiling() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        tell_once(
            Topic.CACHE,
            logging.WARNING,
            f"Compiled kernels cannot be cached with Numba {numba.__version__}: {error!r}. Every "
            "run will compile them again. Install pebbleplan again, to get a Numba that it knows.",
        )


def _spelled(kind: Any) -> Any:
    """A type in full. Numba's own name for a named tuple leaves out its module and its fields."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        names = getattr(kind, "instance_class", None), getattr(kind, "fields", None)
        return names, [_spelled(member) for member in kind]
    return str(kind)


@cache
def _folders() -> tuple[list[Path], Path]:
    """The folders to read, and the one to write: the first that is writable, or else the last."""
    folders = [Path(config.CACHE_DIR)] if config.CACHE_DIR else []
    folders += [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("pebbleplan")]
    for count, folder in enumerate(folders, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return folders[:count], folder
    return folders, folders[-1]


def _checksum(name: str, body: bytes) -> bytes:
    return hashlib.sha256(name.encode() + body).digest()


def _write(path: Path, data: bytes) -> None:
    """Whole or not at all, however many processes write it at once."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        temporary = Path(folder, path.name)
        temporary.write_bytes(data)
        temporary.replace(path)
