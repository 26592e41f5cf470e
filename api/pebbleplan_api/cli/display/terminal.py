"""Talking to the user. Whatever a file or a service supplied is shown as text, never obeyed."""

import io
import logging
import os
import sys
from pathlib import Path

from pebbleplan_worker.printable import printable


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def prepare_streams() -> None:
    """Send the library's notices to standard error, and let nothing fail to print."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # The caller has closed it.
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115
    logger = logging.getLogger("pebbleplan")
    logger.setLevel(logging.INFO)
    logger.addHandler(_NoticeHandler())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())
