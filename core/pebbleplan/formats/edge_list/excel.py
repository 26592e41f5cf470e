"""An edge list on a sheet of an Excel workbook. It is read as the CSV that the sheet would make."""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from defusedxml.ElementTree import fromstring  # type: ignore[import-untyped]
from openpyxl.utils import column_index_from_string

from pebbleplan.errors import InputError, LimitError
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
_MOST_SWELLING = 100
_VALUES_PER_CELL = 8  # What one of openpyxl's cells weighs.
UNCALCULATED = re.compile(r"formula in \w+ has never been calculated")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


def read_workbook(source: Source) -> Found:
    """Of several sheets, the one whose header names the two ends. A line is a row of the sheet."""
    sheets, columns = sheets_of(source.data), source.options.columns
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
    edges = list_edges(sheets[chosen[0]], columns)
    for id in filter(UNCALCULATED.fullmatch, map(str, edges.ids.values)):
        raise InputError(f"The {id}. Open the workbook in a spreadsheet, and save it again.")
    return Found.bare(obey(edges, source.options.direction))


def _has_ends(text: bytes, columns: Any) -> bool:
    try:
        shape = find_shape(numbered_lines(text), columns)
    except InputError:
        return False
    is_named = isinstance(columns, str) and not columns.replace(",", "").isdecimal()
    return is_named or bool(named_ends(shape.header, None))


def sheets_of(data: bytes) -> dict[str, bytes]:
    """Each visible sheet that is not empty, as text."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
        # zipfile unpacks no more than a member claims, but only these methods a block at a time.
        check_size(size := sum(member.file_size for member in members))
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ValueError
        if size > _MOST_SWELLING * len(data) + (1 << 24):
            raise LimitError(
                f"The workbook unpacks to over {_MOST_SWELLING} times its size, as none of real "
                "data does. Save the sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            texts = dict(_texts(data))
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile, the XML parser and openpyxl raise a dozen kinds.
        raise InputError("The workbook is damaged or cut short. Save it again as .xlsx.") from None
    return {name: text for name, text in texts.items() if text.strip()}


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """By each sheet's name, the archive's member that holds it."""

    def listed(member: str, tag: str) -> list[dict[str, str]]:
        elements = fromstring(archive.read(member)).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: x for key, x in each.items()} for each in elements]

    links = listed("xl/_rels/workbook.xml.rels", "Relationship")
    paths = {link["Id"]: posixpath.join("/xl", link["Target"]) for link in links}
    sheets = (sheet for sheet in listed("xl/workbook.xml", "sheet") if sheet.get("id") in paths)
    return {sheet["name"]: posixpath.normpath(paths[sheet["id"]])[1:] for sheet in sheets}


def _texts(data: bytes) -> Iterator[tuple[str, bytes]]:
    def workbook(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), True, data_only=data_only, keep_links=False)

    archive = zipfile.ZipFile(io.BytesIO(data))
    size, results, members = 0, None, _sheet_members(archive)
    for sheet in workbook(data_only=False).worksheets:
        if sheet.sheet_state != "visible":
            continue
        rows = _rows(sheet)
        if any(cell.data_type == "f" for row in rows for cell in row):
            results = results or workbook(data_only=True)
            pairs = zip(rows, _rows(results[sheet.title]), strict=True)
            values = [list(map(_result, *pair)) for pair in pairs]
        else:
            values = [[cell.value for cell in row] for row in rows]
        _fill_merged(values, archive.read(members[sheet.title]))
        text = gather(limited(map(_spell, values)))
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


def _result(written: Any, saved: Any) -> Any:
    """A formula without a result says so, and is refused only where its value is needed."""
    if written.data_type == "f" and saved.value is None and saved.data_type == "n":
        return f"formula in {written.coordinate} has never been calculated"
    return saved.value


def _fill_merged(rows: list[list[Any]], sheet: bytes) -> None:
    """A cell that spans several rows speaks for each of them that is not empty.

    openpyxl's sparing mode does not report merged cells, so they are taken from the sheet's XML.
    """
    merged, count = _MERGED.findall(sheet), 0
    for letters, top, bottom in merged:
        column = column_index_from_string(letters.decode()) - 1
        spanned = rows[int(top) - 1 : int(bottom)]
        check_values(count := count + len(spanned) * (column + 1))
        for row in spanned[1:] if spanned and column < len(spanned[0]) else ():
            if any(value is not None for value in row):
                row += [None] * (column + 1 - len(row))
                row[column] = spanned[0][column]


def _spell(row: list[Any]) -> bytes:
    """Text is quoted, unless it begins a comment."""
    check_size(sum(len(value) for value in row if isinstance(value, str)))  # Cells share texts.
    cells = ["" if value is None else " ".join(str(value).splitlines()) for value in row]
    for column, value in enumerate(row):
        if isinstance(value, str) and (column or not value.startswith("# ")):
            cells[column] = '"' + cells[column].replace('"', '""') + '"'
    return ("\t".join(cells) + "\n").encode()
