"""The one place where errors become messages and exit statuses."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from pebbleplan.errors import (
    DamagedError,
    IllegalPlanError,
    InternalError,
    PebbleplanError,
    UnavailableError,
)
from pebbleplan_api.cli.display.terminal import notice

FAILED = 1
BAD_INPUT = 2
UNREACHABLE = 3
INTERRUPTED = 130
BROKEN_PIPE = 141


@contextmanager
def exit_status_for_errors() -> Iterator[None]:
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except (IllegalPlanError, DamagedError, InternalError) as error:
        _fail(FAILED, str(error))
    except UnavailableError as error:
        _fail(UNREACHABLE, str(error))
    except PebbleplanError as error:
        _fail(BAD_INPUT, str(error))
    except MemoryError:
        _fail(BAD_INPUT, "Out of memory. Use a smaller instance, or a machine with more memory.")
    except BrokenPipeError:
        _drop_output()
        sys.exit(BROKEN_PIPE)
    except OSError as error:
        _drop_output()
        _fail(BAD_INPUT, f"{error.filename or 'Reading or writing failed'}: {error.strerror}.")
    except SystemError as error:
        # Numba wraps what a signal handler raises while a kernel hands back its result.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None


def _fail(status: int, message: str) -> NoReturn:
    notice(f"error: {message}")
    sys.exit(status)


def _drop_output() -> None:
    """Python flushes standard output once more as it exits, which would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
