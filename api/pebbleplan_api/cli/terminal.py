"""Talking to the user. Whatever a file or a service supplied is shown as text, never obeyed."""

import io
import logging
import sys


def printable(text: str) -> str:
    """Spell out line breaks, escape sequences and other characters that act on a terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show_notices() -> None:
    """Send the library's notices to standard error, and let no character fail to print."""
    logger = logging.getLogger("pebbleplan")
    logger.setLevel(logging.INFO)
    logger.addHandler(_NoticeHandler())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())
