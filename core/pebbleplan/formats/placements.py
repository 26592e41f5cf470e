"""A table of placements on one layout: a row for each pebble, as text or on an Excel sheet."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from pebbleplan.errors import InputError
from pebbleplan.formats.edge_list.names import (
    FAULT_MESSAGES,
    NO_VALUE,
    clean_names,
)
from pebbleplan.formats.edge_list.reader import tidy
from pebbleplan.formats.pebbles import NodeFinder, by_names
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.encoding import check_guess, numbered_lines
from pebbleplan.formats.text.spreadsheet import ERROR_CELL
from pebbleplan.formats.text.table import SEPARATORS, Table, split_line, split_table
from pebbleplan.formats.text.words import Vocabulary
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.model.building.lookalikes import notice_lookalikes
from pebbleplan.model.ids import show
from pebbleplan.model.instance import Instance, with_problem
from pebbleplan.model.labels import Label, Labels, checked_labels
from pebbleplan.model.messages import LineError, located, notice, reading, suggest

_COLUMNS = ("placement", "start", "target")
_TITLE_LINES = 30
_EMPTY = -2
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?")
_DOUBTFUL_COMMENT = re.compile(rf"^ *(#\d[^\s,;|]*|{ERROR_CELL.pattern})[ \t,;|]".encode(), re.M)


class Placed(NamedTuple):
    """A placement's instance, or else what is wrong with it."""

    name: str
    labels: Labels
    outcome: Instance | InputError
    place: str


class _Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]
    columns: list[int]
    """Where each of _COLUMNS is."""


class _Column(NamedTuple):
    """The distinct texts, of which the first is the empty one, and the number of each row's."""

    texts: list[str]
    numbers: Nodes


def read_placements(source: Source, layout: Instance) -> Iterator[Placed]:
    """In the order of their first rows. This call refuses a table that cannot be read at all."""
    with reading(source.name):
        return _Placements(source, layout).each()


class _Placements:
    def __init__(self, source: Source, layout: Instance) -> None:
        self._file = source.name
        text = tidy(_text_of(source))
        header = _find_header(text)
        table = _split(text, header)
        columns = [_column(table, column, len(header.cells)) for column in range(len(header.cells))]
        if source.is_guess:
            check_guess(text for column in columns for text in column.texts)
        names, *self._ends = (columns[column] for column in header.columns)
        self._lines, self._is_too_wide = table.lines, table.widths > len(header.cells)
        self._separator = header.separator
        self._names, self._rows = _group(names, table.lines)
        self._labels = _label_columns(header, columns, self._rows)
        self._layout, self._finder = layout, NodeFinder(layout.problem.ids)
        if layout.node_names and any((self._find(end) == -1).any() for end in self._ends):
            self._layout, self._finder = by_names(layout)
        self._nodes = [self._find(end)[end.numbers] for end in self._ends]

    def each(self) -> Iterator[Placed]:
        for name, rows in zip(self._names, self._rows, strict=True):
            line, labels = self._lines[rows[0]], Labels()
            outcome: Instance | InputError
            try:
                with located(self._file):
                    self._check_rows(name, rows)
                    labels = self._labels_of(rows)
                    outcome = self._instance(rows)
                outcome.name, outcome.labels = name, labels
            except InputError as error:
                outcome = error
            yield Placed(name or f"line {line}", labels, outcome, f"{self._file}:{line}")

    def _find(self, column: _Column) -> Nodes:
        """The node of each text, or −1, or _EMPTY for a blank or for R's `NA` and the like."""
        nodes = self._finder.find(column.texts)
        for number in np.flatnonzero(nodes < 0):
            nodes[number] = _EMPTY if NO_VALUE.fullmatch(column.texts[number]) else -1
        nodes[0] = _EMPTY
        return nodes

    def _check_rows(self, name: str, rows: Counts) -> None:
        if not name:
            raise LineError(self._lines[rows[0]], "This row names no placement. Fill that in.")
        for row in rows[self._is_too_wide[rows]][:1]:
            raise LineError(
                self._lines[row],
                "This row has more cells than the header. Put quotes around any cell that holds "
                f"{self._separator!r}, or name every column.",
            )

    def _labels_of(self, rows: Counts) -> Labels:
        """A label need stand on only one of a placement's rows."""
        labels = Labels()
        for key, (values, numbers) in self._labels.items():
            if len(filled := rows[numbers[rows] > 0]):
                labels[key] = values[numbers[filled[0]]]
                for row in filled[numbers[filled] != numbers[filled[0]]][:1]:
                    raise LineError(
                        self._lines[row],
                        f"{show(key)} is {show(values[numbers[row]])} here, but "
                        f"{show(labels[key])} on line {self._lines[filled[0]]}. "
                        "A placement has one value for each label, so mend either.",
                    )
        try:
            return checked_labels(labels)
        except InputError as error:
            raise LineError(self._lines[rows[0]], str(error)) from None

    def _instance(self, rows: Counts) -> Instance:
        starts, targets = (self._pebbles(rows, end) for end in (0, 1))
        if not len(starts) + len(targets):
            raise LineError(self._lines[rows[0]], "This placement has no start and no target.")
        problem = replace(self._layout.problem, starts=starts, targets=targets)
        return with_problem(self._layout, problem)

    def _pebbles(self, rows: Counts, end: int) -> Nodes:
        role, (texts, numbers) = _COLUMNS[1 + end], self._ends[end]
        rows = rows[self._nodes[end][rows] != _EMPTY]
        nodes: Nodes = self._nodes[end][rows]
        first_rows: dict[int, int] = {}
        for row, node in zip(rows.tolist(), nodes.tolist(), strict=True):
            if node < 0:
                unknown = self._finder.unknown(texts[numbers[row]])
                raise LineError(self._lines[row], f"The {role} is {unknown}")
            if (first := first_rows.setdefault(node, row)) != row:
                raise LineError(
                    self._lines[row],
                    f"The {role} {show(texts[numbers[row]])} is given twice, first on line "
                    f"{self._lines[first]}. A node holds one pebble, so remove the repeated one.",
                )
        return nodes


def _text_of(source: Source) -> bytes:
    if source.syntax == "text":
        return source.text
    if source.syntax != "zip":
        raise InputError("This is no table. Save the placements as CSV or .xlsx.")
    # Imported here, since openpyxl is slow to load.
    from pebbleplan.formats.edge_list.excel import UNCALCULATED, sheets_of

    sheets, chosen = sheets_of(source.data), []
    for name, text in sheets.items():
        with suppress(InputError):
            chosen += [name] if len(sheets) == 1 or _find_header(text) else []
    if len(chosen) != 1:
        raise InputError(
            f"Of the sheets {show(list(sheets))}, {len(chosen)} have the header "
            f"{', '.join(_COLUMNS)}. Give it to just one."
        )
    if len(sheets) > 1:
        notice(f"the placements are read from the sheet {show(chosen[0])}, and no other is used.")
    if formula := UNCALCULATED.search(sheets[chosen[0]].decode()):
        raise InputError(f"The {formula[0]}. Open the workbook in a spreadsheet, and save it.")
    return sheets[chosen[0]]


def _find_header(text: bytes) -> _Header:
    """It may stand under titles, or be a comment, as NumPy writes it."""
    seen: set[str] = set()
    for number, line in islice(numbered_lines(text), _TITLE_LINES):
        for separator in SEPARATORS:
            cells = clean_names(split_line(line.lstrip("#%"), separator))
            names = [cell.lower().removesuffix("s") for cell in cells]
            if set(_COLUMNS) <= set(names):
                if twice := [c for c in cells if c and cells.count(c) > 1] or [
                    name for name in _COLUMNS if names.count(name) > 1
                ]:
                    raise LineError(number, f"Two columns are called {show(twice[0])}. Rename one.")
                return _Header(number, separator, cells, [*map(names.index, _COLUMNS)])
            seen.update(names)
    missing = next((name for name in _COLUMNS if name not in seen), None)
    lacking = (
        f" There is no column {missing}.{suggest(missing, seen - set(_COLUMNS))}" if missing else ""
    )
    raise InputError(
        f"No header has the columns placement, start and target.{lacking} "
        "Put those above a row for each pebble."
    )


def _split(text: bytes, header: _Header) -> Table:
    *above, _, body = (text + b"\n").split(b"\n", header.line)
    for number, line in enumerate(above, 1):
        cells = [*filter(None, split_line(line.decode(), header.separator))]
        if len(cells) >= len(header.cells) and header.separator != " ":
            notice(f"line {number} is read as a heading, not a pebble: {show(cells)}.")
    if doubt := _DOUBTFUL_COMMENT.search(body):
        raise LineError(
            header.line + 1 + body.count(b"\n", 0, doubt.start()),
            f"{show(doubt[1].decode())} may begin a comment or a row. "
            "Put the cell in quotes, or mend it.",
        )
    table = split_table(body, header.separator, range(len(header.cells)), header.line + 1)
    if not len(table.lines):
        raise InputError("The table has a header but no placements. Export it again.")
    return table


def _column(table: Table, column: int, width: int) -> _Column:
    vocabulary = Vocabulary(table.cells.take(slice(column, None, width)))
    texts, distinct = clean_names(vocabulary.words.texts()), {"": 0}
    numbers = np.array([distinct.setdefault(text, len(distinct)) for text in texts], np.int32)
    return _Column(list(distinct), numbers[vocabulary.numbers])


def _group(names: _Column, lines: Counts) -> tuple[list[str], list[Counts]]:
    """Each placement's name and rows. A row that belongs to none stands alone, with no name."""
    texts, numbers = names
    for number, name in enumerate(texts):
        if "\n" in name:
            row = (numbers == number).argmax()
            raise LineError(lines[row], f"{show(name)} {FAULT_MESSAGES['open']}")
    notice_lookalikes(texts[1:], "placements")
    is_blank = numbers == 0
    if is_blank.any() and not is_blank[0] and np.count_nonzero(numbers) == len(texts) - 1:
        notice("each placement is named once, so a row without a name belongs to the one above.")
        numbers = np.maximum.accumulate(numbers)
    keys = np.where(numbers == 0, len(texts) + np.arange(len(numbers)), numbers)
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    groups.sort(key=lambda rows: rows[0])
    return [texts[numbers[rows[0]]] for rows in groups], groups


def _label_columns(
    header: _Header, columns: list[_Column], groups: list[Counts]
) -> dict[str, tuple[list[Label], Nodes]]:
    """By key, the distinct values and the number of each row's."""
    labels, larger = {}, [rows for rows in groups if len(rows) > 1]
    for index, (key, (texts, numbers)) in enumerate(zip(header.cells, columns, strict=True)):
        if index in header.columns or len(texts) == 1:
            continue
        if not key or key.startswith("Unnamed: "):
            if index:  # pandas leaves its index column nameless.
                notice(f"column {index + 1} has no name, so it is no label.")
        elif larger and all(len({*numbers[rows].tolist()} - {0}) > 1 for rows in larger):
            notice(f"{show(key)} differs within every placement, so it is no label.")
        else:
            labels[key] = _typed(texts), numbers
    return labels


def _typed(texts: list[str]) -> list[Label]:
    """Numbers, if the whole column can be written again as it stands. So 007 and 1.10 stay text."""
    values: list[Label] = [""]
    for text in texts[1:]:
        if not _NUMBER.fullmatch(text):
            return [*texts]
        values.append(int(text) if text.lstrip("-").isdigit() and len(text) < 19 else float(text))
    return values if [*map(str, values)] == texts else [*texts]
