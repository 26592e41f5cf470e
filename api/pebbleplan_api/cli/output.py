"""Writing results. An output file is whole or absent, however the command ends."""

import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pebbleplan.errors import InputError

STANDARD_OUTPUT = Path("-")

_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]|\xc2[\x80-\x9f]|\r(?!\n)")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Open `path` for writing. It changes only if the block ends without an error."""
    if path == STANDARD_OUTPUT or _leads_to_standard_output(path):
        yield sys.stdout.buffer
        return
    with staged(path) as draft, draft.open("wb") as file:
        yield file


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A draft with the suffix of `path`, which takes its place unless the block raises."""
    try:
        if path.exists() and not path.is_file():
            yield path  # A device or a pipe cannot be replaced, only written to.
            return
        final = Path(os.path.realpath(path))
        draft = final.with_name(f".pebbleplan-{os.urandom(4).hex()}{path.suffix}")
        try:
            draft.touch(exist_ok=False)
            if final.exists():
                shutil.copymode(final, draft)
            yield draft
            draft.replace(final)
        except InputError as error:
            raise InputError(str(error).replace(str(draft), str(path))) from None
        finally:
            with suppress(OSError):
                draft.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another --output."
        ) from None


def write_blocks(file: BinaryIO, blocks: Iterable[bytes]) -> None:
    """A terminal gets control characters spelled out. Anything else gets the exact bytes."""
    if file.isatty():
        blocks = (_CONTROL_CHARACTER.sub(_spell_out, block) for block in blocks)
    for block in blocks:
        rest = memoryview(block)
        while rest:  # Unbuffered standard output may take only a part.
            rest = rest[file.write(rest) :]


def _leads_to_standard_output(path: Path) -> bool:
    """As /dev/stdout does. Replacing the file behind it would lose all else that is printed."""
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False


def _spell_out(control: re.Match[bytes]) -> bytes:
    return b"\\x%02x" % control[0][-1]
