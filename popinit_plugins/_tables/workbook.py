"""The rows of a workbook, which python-calamine reads once its size is known to be safe."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._checks import require_within_limit
from .header import Layout, Wanted, layouts
from .sheet import FIRST_ROWS, UNCALCULATED, WORKBOOK, Row, Sheet

MAX_UNPACKED_BYTES = 100 * 10**6
MAX_CELLS = 10**7
"""In the rectangle from a sheet's corner to its last row and column, all of which takes memory."""
_ADVICE = "Copy the results to a new workbook, or save them as CSV."

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_XLSX_ROW = re.compile(rb"<(?:\w+:)?row[\s>/]")
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_XLSX_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)\d""")
_XLSX_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,18})""")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is|f)[\s>]")
_ASKS = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
_FORMULA = re.compile(
    rb'<c r="(?P<column>[A-Z]+)(?P<row>\d+)"[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v>(?P<value>[^<]*)</v>|<v ?/>)?</c>"
)
_NONE = (None, b"", b"0")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(
    path: Path, content: bytes, wanted: Wanted, sheet_name: str | None
) -> tuple[Layout, list[Row]]:
    """Return the layout and the rows of the named sheet, or of the one that has what is wanted."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if content.startswith(_ZIP):
            _check_size(path, content)
            content = _with_uncalculated_marked(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            each.name for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]
        if sheet_name is not None and sheet_name not in names:
            raise ValueError(f"{path} has no sheet called {sheet_name!r}. Its sheets are {names}.")
        if sheet_name is not None:
            names = [sheet_name]
        return _sheet_with_results(path, workbook, names, wanted)
    except (
        CalamineError,
        ElementTree.ParseError,
        RuntimeError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise ValueError(f"{path} cannot be read as a workbook: {error}. {_ADVICE}") from None


def _sheet_with_results(
    path: Path, workbook: Any, names: list[str], wanted: Wanted
) -> tuple[Layout, list[Row]]:
    found = {}
    for name in names:
        first_rows = _rows(workbook, name, FIRST_ROWS)
        blank = Sheet(f"{path}, sheet {name!r}", [], [], WORKBOOK)
        candidates = list(layouts(blank, first_rows, wanted))
        if candidates:
            found[name] = max(candidates, key=lambda candidate: candidate.rank)
    if not found:
        raise ValueError(f"{path} holds no table that begins in its first {FIRST_ROWS} rows.")

    fitting = [name for name, layout in found.items() if layout.is_wanted]
    if len(fitting) > 1:
        raise ValueError(
            f"{path} has such columns on each of the sheets {fitting}. Choose one with "
            "read_table(..., sheet=). history= takes a list of tables."
        )
    name = max(found, key=lambda name: found[name].rank)
    return found[name], _rows(workbook, name, None)


def _rows(workbook: Any, name: str, count: int | None) -> list[Row]:
    sheet = workbook.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False, nrows=count)
    # A cell that is merged over several rows, as in a header of two, holds for each of them.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if column < len(row):
                row[column] = rows[top][column]
    return list(enumerate(rows, 1))


def _with_uncalculated_marked(content: bytes) -> bytes:
    """Return a workbook in which a formula without a result no longer passes for 0 or a blank."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        # A library that cannot calculate asks the spreadsheet to. Saving there clears the request.
        if "xl/workbook.xml" not in names or not _ASKS.search(archive.read("xl/workbook.xml")):
            return content
        marked = io.BytesIO()
        with zipfile.ZipFile(marked, "w") as copy:
            for name in dict.fromkeys(names):
                xml = archive.read(name)
                copy.writestr(name, _marked(xml) if b"sheetData" in xml else xml)
    return marked.getvalue()


def _marked(xml: bytes) -> bytes:
    """Mark the formulas of each column in which none has a result other than 0."""
    calculated = {each["column"] for each in _FORMULA.finditer(xml) if each["value"] not in _NONE}

    def mark(formula: re.Match[bytes]) -> bytes:
        if formula["column"] in calculated:
            return formula[0]
        place = formula["column"] + formula["row"]
        return b'<c r="%s" t="str"><v>%s</v></c>' % (place, UNCALCULATED.encode())

    return _FORMULA.sub(mark, xml)


def _check_size(path: Path, content: bytes) -> None:
    """Refuse a packed workbook that would unpack to too many bytes or cells."""
    subject = f"The workbook {path}"
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        n_bytes = sum(part.file_size for part in parts)
        require_within_limit(subject, n_bytes, "bytes when unpacked", MAX_UNPACKED_BYTES, _ADVICE)
        for part in parts:
            if part.filename.lower().endswith("workbook.bin"):
                raise ValueError(f"{path} is a binary workbook. Save it as .xlsx.")
            with archive.open(part) as file:  # this fails if the part is larger than it says
                xml = file.read(part.file_size + 1)
            if part.filename == "content.xml":
                n_cells = _cells_of_ods(xml)
            elif b"sheetData" in xml:
                n_cells = _cells_of_xlsx(xml)
            else:
                continue
            require_within_limit(subject, n_cells, "cells in a sheet's range", MAX_CELLS, _ADVICE)


def _cells_of_xlsx(xml: bytes) -> int:
    # Rows below the last value have only a format, and take no memory.
    xml = xml[: max((value.end() for value in _XLSX_VALUE.finditer(xml)), default=0)]
    rows = _XLSX_ROW.split(xml)[1:]
    # Rows and cells may state their places, or else simply follow each other.
    row_numbers = map(int, set(_XLSX_ROW_NUMBER.findall(xml)))
    n_rows = max([len(rows), *row_numbers])
    column_numbers = map(_column_number, set(_XLSX_COLUMN.findall(xml)))
    lengths = [len(_XLSX_CELL.findall(row)) for row in rows]
    n_columns = max([0, *column_numbers, *lengths])
    return n_rows * n_columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


def _cells_of_ods(xml: bytes) -> int:
    """Return the cells of the largest sheet. An element may stand for many equal rows or cells."""
    largest = 0
    n_rows = 0
    n_columns = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS}table-row":
            n_rows += int(element.get(f"{_ODS}number-rows-repeated", 1))
            length = _length_of_ods_row(element)
            if length > 0:
                n_columns = max(n_columns, length)
                largest = max(largest, n_rows * n_columns)
            element.clear()
        elif element.tag == f"{_ODS}table":
            n_rows = 0
            n_columns = 0
    return largest


def _length_of_ods_row(row: ElementTree.Element) -> int:
    """Return the number of cells up to the last one that has a value."""
    n_cells = 0
    length = 0
    for cell in row:
        n_cells += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        if len(cell) > 0 or any("value" in name for name in cell.attrib):
            length = n_cells
    return length
