"""Splits delimited text into cells, at array speed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pebbleplan.formats.text.words import Words, view
from pebbleplan.kernels.arrays import Bytes, Counts
from pebbleplan.kernels.jit import inlined, kernel
from pebbleplan.model.messages import LineError

SEPARATORS = "\t;,| "
"""In order of trust: a file with tabs may have commas in its cells, but hardly the reverse."""

MOST_COLUMNS = 500

_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE, _HASH, _BRACE = b'\t\n\r "#{'


class Table(NamedTuple):
    """The rows that are neither blank nor comments."""

    cells: Words
    """The chosen columns, row by row: trimmed, unquoted, but with inner quotes still doubled."""
    lines: Counts
    widths: Counts
    """Each row's number of cells, up to the last that is filled."""
    end: int
    """The offset of the first row that was not read, and `end_line` its line."""
    end_line: int


def split_table(
    text: bytes,
    separator: str,
    columns: Sequence[int],
    first_line: int = 1,
    *,
    is_whole: bool = True,
) -> Table:
    """Split rows at `separator`, where a space stands for any run of spaces and tabs.

    Unless the text `is_whole`, a last row that lacks its line end is left unread.
    """
    slots = np.full(max(columns) + 1, -1)
    slots[list(columns)] = range(len(columns))
    most = _count_filled_lines(view(text))
    spans, (lines, widths) = (
        np.zeros((most, len(columns), 2), np.int64),
        np.empty((2, most), np.int64),
    )
    rows, end, line, is_broken = _split(
        view(text), ord(separator), slots, first_line, is_whole, _Rows(spans, lines, widths)
    )
    if is_broken:
        raise LineError(
            line,
            'A quote in this row does not close at the end of its cell. Write a " within as "".',
        )
    return Table(Words(text, spans[:rows].reshape(-1, 2)), lines[:rows], widths[:rows], end, line)


def split_line(line: str, separator: str) -> list[str]:
    """All cells of one line, up to the last that is filled. Empty if its quotes are broken."""
    try:
        table = split_table(line.encode(), separator, range(min(len(line) + 1, MOST_COLUMNS)))
    except LineError:
        return []
    cells = table.cells.take(slice(table.widths.sum()))
    return [cell.replace('""', '"').strip() for cell in cells.texts()]


@inlined
def _is_line_end(byte: int) -> bool:
    return byte in (_NEWLINE, _RETURN)


@inlined
def _is_padding(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@inlined
def _is_ordinary(byte: int, separator: int) -> bool:
    """Most cells hold nothing else, and need no closer look."""
    return byte > _HASH and byte != separator


@inlined
def _line_end(text: Bytes, i: int) -> int:
    while i < len(text) and not _is_line_end(text[i]):
        i += 1
    return i


@inlined
def _closing_quote(text: Bytes, i: int) -> tuple[int, int]:
    """Where the quoted cell whose content begins at i ends, and how many line ends it holds."""
    breaks = 0
    while i < len(text) and (text[i] != _QUOTE or (i + 1 < len(text) and text[i + 1] == _QUOTE)):
        breaks += text[i] == _NEWLINE
        i += 2 if text[i] == _QUOTE else 1
    return i, breaks


@inlined
def _bare_cell(text: Bytes, i: int, separator: int) -> tuple[int, int]:
    """Where the content from i on ends, and where its separator or line end is.

    A `#` with a space on either side begins a comment.
    """
    end = i
    while i < len(text):
        byte = text[np.uint64(i)]
        if byte == separator or _is_line_end(byte) or (byte == _TAB and separator == _SPACE):
            break
        if (
            byte == _HASH
            and text[i - 1] <= _SPACE
            and (i + 1 == len(text) or text[i + 1] <= _SPACE)
        ):
            i = _line_end(text, i)
            break
        if not _is_padding(byte, separator):
            end = i + 1
        i += 1
    return end, i


class _Rows(NamedTuple):
    spans: Counts
    lines: Counts
    widths: Counts


@kernel
def _count_filled_lines(text: Bytes) -> int:
    count = 1
    for i in range(1, len(text)):
        count += _is_line_end(text[i]) & (not _is_line_end(text[i - 1]))
    return count


@kernel
def _split(
    text: Bytes, separator: int, slots: Counts, line: int, is_whole: bool, found: _Rows
) -> tuple[int, int, int, bool]:
    """Note the span of column c under `slots[c]`, if it has one.

    Returns the number of rows, the offset and line it stopped at, and whether a quote stopped it.
    The three outputs need `_count_filled_lines` rows. A row is written to only once it has a filled
    cell, and every such row but the last ends in a byte that is followed by a line end.
    """
    spans, lines, widths = found
    size, rows, i = len(text), 0, 0
    while i < size:
        row_begin, row_line, column, width = i, line, 0, 0
        while True:
            while i < size and _is_padding(text[np.uint64(i)], separator):
                i += 1
            begin, first = i, text[i] if i < size else _NEWLINE
            if first == _QUOTE:
                begin += 1
                end, breaks = _closing_quote(text, begin)
                if end == size:
                    return rows, row_begin, row_line, is_whole
                line += breaks
                trailing, i = _bare_cell(text, end + 1, separator)
                if trailing > end + 1:
                    return rows, row_begin, row_line, True
            elif (first == _HASH and column == 0) or (first == _BRACE and column >= len(slots)):
                end, i = i, _line_end(text, i)  # A comment, or networkx's attributes.
            else:
                while i < size and _is_ordinary(text[np.uint64(i)], separator):
                    i += 1
                end = i
                if i < size and text[i] != separator and not _is_line_end(text[i]):
                    end, i = _bare_cell(text, i, separator)
            if end > begin:
                width = column + 1
                if column < len(slots) and slots[column] >= 0:
                    spans[rows, slots[column], 0], spans[rows, slots[column], 1] = begin, end
            if i == size or _is_line_end(text[i]):
                break
            column, i = column + 1, i + 1
        if i == size and not is_whole:
            return rows, row_begin, row_line, False
        if width:
            lines[rows], widths[rows] = row_line, width
            rows += 1
        i += 2 if i + 1 < size and text[i] == _RETURN and text[i + 1] == _NEWLINE else 1
        line += 1
    return rows, size, line, False
