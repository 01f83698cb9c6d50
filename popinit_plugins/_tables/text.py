"""From the bytes of a text file to its rows, whichever program wrote it."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .cells import is_number
from .header import SPACES, Layout, Wanted, layouts
from .sheet import COMMENT_MARKS, FIRST_ROWS, Row, Sheet

_SEPARATORS = (",", ";", "\t", "|", SPACES)


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """The csv module has one limit for the whole process. The file's size is limited already."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


@_cells_of_any_length()
def read_text(path: Path, content: bytes, wanted: Wanted) -> tuple[Layout, list[Row]]:
    """Return a file's likeliest layout, and all its rows."""
    text, legacy = _decoded(content)
    lines = io.StringIO(text.rstrip("\0\x1a"), newline="").readlines()

    candidates: list[Layout] = []
    for separator in _SEPARATORS:
        blank = Sheet(str(path), [], [], separator, legacy)
        first_rows: list[Row] = []
        with suppress(ValueError):  # quotes may make sense only with another separator
            for row in itertools.islice(_rows(blank, lines), FIRST_ROWS):
                first_rows.append(row)
        candidates.extend(layouts(blank, first_rows, wanted))
    if not candidates:
        raise ValueError(f"{path} holds no table that begins in its first {FIRST_ROWS} lines.")

    layout = max(candidates, key=lambda candidate: candidate.rank)
    return layout, list(_rows(layout.sheet, lines))


def _decoded(content: bytes) -> tuple[str, bool]:
    """Return the text, and whether it was not Unicode, so that each byte became one character."""
    try:
        return content.decode(_unicode_encoding(content)), False
    except UnicodeError:
        return content.removeprefix(codecs.BOM_UTF8).decode("latin-1"), True


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without its mark, UTF-16 shows by the zero in every other byte.
    head = content[:200]
    if head.count(0) <= len(head) / 4:
        return "utf-8-sig"
    if head[::2].count(0) > head[1::2].count(0):
        return "utf-16-be"
    return "utf-16-le"


def _rows(sheet: Sheet, lines: list[str]) -> Iterator[Row]:
    """Yield each row with the number of the line on which it begins."""
    separator = str(sheet.separator)
    n_read = 0  # the lines of the rows so far

    def prepared(index: int) -> str:
        line = lines[index]
        if index > n_read:  # it goes on with a quoted cell
            return line
        if line.lstrip().startswith(COMMENT_MARKS) and line.count('"') % 2 == 1:
            line = line.replace('"', "'")  # a comment's quote opens nothing
        if separator == SPACES and line.count('"') % 2 == 0:
            line = line.replace("\t", " ").strip()
        return line

    reader = csv.reader(
        map(prepared, range(len(lines))), delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            number = n_read + 1
            if reader.line_num > number and not sheet.is_exported(cells):
                _refuse_swallowed_rows(sheet, number, cells)
            n_read = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise ValueError(
            f"{sheet.where(n_read + 1)} cannot be read: {error}. Is a quote on it never closed?"
        ) from None


def _refuse_swallowed_rows(sheet: Sheet, number: int, cells: list[str]) -> None:
    """Refuse a cell of several lines if one of them looks like a row of results."""
    for cell in cells:
        lines = cell.splitlines(keepends=True)
        is_one_line = lines == cell.splitlines()
        if not is_one_line and any(_looks_like_a_row(sheet, line) for line in lines):
            raise ValueError(
                f'{sheet.where(number)} opens a quote (") that it does not close, which would hide '
                "the rows below it. Close the quote, or remove it."
            )


def _looks_like_a_row(sheet: Sheet, line: str) -> bool:
    cells = line.split(None if sheet.separator == SPACES else sheet.separator)
    n_numbers = sum(is_number(cell, sheet.legacy) for cell in cells)
    return n_numbers >= 2 and len(cells) >= len(sheet.labels) - 1
