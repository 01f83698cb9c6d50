"""A sheet of results from a file, a DataFrame, a list of dicts or a dict of columns."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._checks import require_within_limit
from .._log.lines import as_path
from .._space.rows import is_row
from .cells import is_number
from .header import Wanted, is_marked
from .rows import note_on, results_of
from .sheet import Sheet
from .text import read_text
from .workbook import is_workbook, read_workbook

MAX_BYTES = 100 * 10**6


def sheet_of(source: Any, wanted: Wanted, notes: list[str], sheet_name: str | None = None) -> Sheet:
    """Return a source's rows of results, and add a note on any others."""
    if isinstance(source, (str, os.PathLike)):
        return _sheet_of_file(as_path("A table", source), wanted, notes, sheet_name)
    _refuse_sheet_name(sheet_name, "The table")
    if hasattr(source, "itertuples"):
        labels = list(source.columns)
        rows = [list(row) for row in source.itertuples(index=False, name=None)]
    elif isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        labels = list(dict.fromkeys(label for row in source for label in row))
        rows = [[row.get(label) for label in labels] for row in source]
    elif isinstance(source, Mapping) and all(map(is_row, source.values())):
        labels = list(source)
        rows = _rows_of_columns(source)
    else:
        raise TypeError(f"A table must be a path or a DataFrame, got {reprlib.repr(source)}.")
    return results_of(Sheet("The table", labels, list(enumerate(rows))), notes, check_widths=False)


def _rows_of_columns(columns: Mapping[Any, Any]) -> list[list[Any]]:
    lengths = {label: len(cells) for label, cells in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"A table's columns must be equally long, got the lengths {lengths}.")
    return [list(row) for row in zip(*columns.values(), strict=True)]


def _sheet_of_file(path: Path, wanted: Wanted, notes: list[str], sheet_name: str | None) -> Sheet:
    advice = "Keep the better rows, or read it yourself and pass a DataFrame."
    require_within_limit(f"The table {path}", path.stat().st_size, "bytes", MAX_BYTES, advice)
    content = path.read_bytes()
    if is_workbook(content):
        layout, rows = read_workbook(path, content, wanted, sheet_name)
    else:
        _refuse_sheet_name(sheet_name, str(path))
        layout, rows = read_text(path, content, wanted)

    sheet = layout.sheet._replace(rows=rows[layout.n_above :])
    like_results = []
    for number, cells in rows[: layout.n_above]:
        n_numbers = sum(is_number(cell, sheet.legacy) for cell in cells)
        if n_numbers >= 2 and not is_marked(cells):
            like_results.append(number)
    if like_results:
        notes.append(note_on(sheet, like_results, "taken for the header, or for text above it"))
    # A wrong header is the better thing to complain of, so its rows are not checked.
    return results_of(sheet, notes, check_widths=layout.is_wanted)


def _refuse_sheet_name(sheet_name: str | None, source: str) -> None:
    if sheet_name is not None:
        raise ValueError(f"{source} is no workbook, so it has no sheet {sheet_name!r}.")
