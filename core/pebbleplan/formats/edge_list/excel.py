"""An edge list on a sheet of an Excel workbook. It is read as the CSV that the sheet would make."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from pebbleplan.errors import InputError
from pebbleplan.formats.edge_list.columns import find_shape
from pebbleplan.formats.edge_list.headers import named_ends
from pebbleplan.formats.edge_list.reader import list_edges, obey
from pebbleplan.formats.files import check_size, gather, limited
from pebbleplan.formats.found import Found
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.encoding import numbered_lines
from pebbleplan.model.ids import show
from pebbleplan.model.messages import check_values, notice

_LAST_ROW = 1 << 20
_VALUES_PER_CELL = 8  # What one of openpyxl's cells weighs.


def read_workbook(source: Source) -> Found:
    """Of several sheets, the one whose header names the two ends. A line is a row of the sheet."""
    sheets, columns = _sheets(source.data), source.options.columns
    if not sheets:
        raise InputError("The workbook's visible sheets are empty. Put one edge in each row.")
    chosen = [name for name, text in sheets.items() if len(sheets) == 1 or _has_ends(text, columns)]
    if len(chosen) != 1:
        raise InputError(
            f"Any of the sheets {show(chosen or list(sheets))} could hold the edges. "
            "Keep one, or give just one the header from, to."
        )
    if len(sheets) > 1:
        notice(f"the edges are read from the sheet {show(chosen[0])}, and no other is used.")
    return Found.bare(obey(list_edges(sheets[chosen[0]], columns), source.options.direction))


def _has_ends(text: bytes, columns: Any) -> bool:
    try:
        shape = find_shape(numbered_lines(text), columns)
    except InputError:
        return False
    is_named = isinstance(columns, str) and not columns.replace(",", "").isdecimal()
    return is_named or bool(named_ends(shape.header, None))


def _sheets(data: bytes) -> dict[str, bytes]:
    """Each visible sheet that is not empty, as text."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
        # zipfile unpacks no more than a member claims, but only these methods a block at a time.
        check_size(sum(member.file_size for member in members))
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ValueError
        with warnings.catch_warnings(action="ignore"):
            texts = dict(_texts(data))
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile, the XML parser and openpyxl raise a dozen kinds.
        raise InputError("The workbook is damaged or cut short. Save it again as .xlsx.") from None
    return {name: text for name, text in texts.items() if text.strip()}


def _texts(data: bytes) -> Iterator[tuple[str, bytes]]:
    def workbook(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), True, data_only=data_only, keep_links=False)

    size, results = 0, None
    for sheet in workbook(data_only=False).worksheets:
        if sheet.sheet_state != "visible":
            continue
        rows = _rows(sheet)
        if any(cell.data_type == "f" for row in rows for cell in row):
            results = results or workbook(data_only=True)
            rows = _calculated(rows, _rows(results[sheet.title]))
        text = gather(limited(b"\t".join(map(_spell, row)) + b"\n" for row in rows))
        check_size(size := size + len(text))
        yield sheet.title, text


def _rows(sheet: Any) -> list[tuple[Any, ...]]:
    """A sheet may claim any size, so only the cells that it has are counted."""
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows():
        check_values(count := count + _VALUES_PER_CELL * len(row) + 1)
        rows.append(row)
        if len(rows) > _LAST_ROW:
            raise ValueError
    return rows


def _calculated(written: list[Any], results: list[Any]) -> list[Any]:
    for row, values in zip(written, results, strict=True):
        for cell, result in zip(row, values, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f"The formula in {cell.coordinate} has never been calculated. "
                    "Open the workbook in a spreadsheet, and save it again."
                )
    return results


def _spell(cell: Any) -> bytes:
    """Quoted, unless it is a number or begins a comment."""
    if not isinstance(value := cell.value, str):
        return b"" if value is None else str(value).encode()
    text = " ".join(value.splitlines())
    is_comment = cell.column == 1 and text.startswith("# ")
    return (text if is_comment else '"' + text.replace('"', '""') + '"').encode()
