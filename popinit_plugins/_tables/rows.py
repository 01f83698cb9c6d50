"""Telling a sheet's results from its comments, units, summaries and unfinished trials."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from .cells import is_blank, is_error, is_number
from .header import is_marked
from .sheet import Columns, Sheet, tidy
from .summaries import column_of_word, summaries

_STATE_COLUMNS = ("state", "trial_status")
"""As Optuna and Ax call them."""
_FINISHED = {"COMPLETE", "COMPLETED", "FAIL", "FAILED"}
_UNFINISHED = {"PRUNED", "RUNNING", "WAITING", "EARLY_STOPPED", "ABANDONED", "CANDIDATE", "STAGED"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?A|#NV|#+")
_MOST_NAMED = 5


def results_of(sheet: Sheet, notes: list[str], *, check_widths: bool) -> Sheet:
    """Return the sheet with only its rows of results, each as wide as the header.

    A note is added for all others that are not empty.
    """
    rows = [row for row in sheet.rows if not all(map(is_blank, row[1]))]
    if sheet.is_from_a_file:
        rows = [row for row in rows if row[1] != sheet.labels]  # the header of a later run
    sheet = sheet._replace(rows=rows)

    if sheet.is_from_a_file:
        sheet = _without(sheet, _comments, "a comment", notes)
        sheet = _without(sheet, _units, "units", notes)
    sheet = _without(sheet, summaries, "a summary of other rows", notes)
    sheet = _as_wide_as_the_header(sheet, check_widths)
    sheet = _without(sheet, _unfinished, "a trial that did not finish", notes)
    if not sheet.rows:
        notes.append(f"{sheet.source} has no rows of results")
    return sheet


def note_on(sheet: Sheet, numbers: Sequence[int], what: str) -> str:
    """Return a note on some rows, such as ``old.csv, lines 4, 9: left out as a comment``."""
    named = ", ".join(map(str, numbers[:_MOST_NAMED]))
    if len(numbers) > _MOST_NAMED:
        named += f" and {len(numbers) - _MOST_NAMED:,} more"
    plural = "s" if len(numbers) > 1 else ""
    return f"{sheet.source}, {sheet.unit}{plural} {named}: {what}"


def _without(
    sheet: Sheet, find: Callable[[Sheet], list[int]], reason: str, notes: list[str]
) -> Sheet:
    numbers = find(sheet)
    if numbers:
        exported = {number for number, cells in sheet.rows if sheet.is_exported(cells)}
        numbers = [number for number in numbers if number not in exported]
    if not numbers:
        return sheet
    notes.append(note_on(sheet, numbers, f"left out as {reason}"))
    left_out = set(numbers)
    return sheet._replace(rows=[row for row in sheet.rows if row[0] not in left_out])


def _n_labelled(sheet: Sheet) -> int:
    """Return the number of columns up to the last one that has a label."""
    labelled = [j for j, label in enumerate(sheet.labels) if not is_blank(label)]
    return max(labelled, default=-1) + 1


def _comments(sheet: Sheet) -> list[int]:
    """Return the rows that are a sentence, or begin with a comment's mark and are no results."""
    width = _n_labelled(sheet)
    first_cells = []
    for _, cells in sheet.rows[:200]:
        has_numbers = any(is_number(cell, sheet.legacy) for cell in cells)
        is_ordinary = not is_marked(cells) and column_of_word(cells) is None
        if has_numbers and is_ordinary and not is_error(cells[0]):
            first_cells.append(cells[0])
    n_numbers = sum(is_number(cell, sheet.legacy) for cell in first_cells)
    begins_with_numbers = n_numbers > len(first_cells) / 2

    def is_result(cells: list[Any]) -> bool:
        if len(cells) < width or not any(is_number(cell, sheet.legacy) for cell in cells[1:]):
            return False
        if begins_with_numbers:  # then any other mark has put a whole row aside
            return _SPREADSHEET_ERROR.fullmatch(tidy(cells[0])) is not None
        return True  # such as the option "# 4 rebar"

    comments = []
    for number, cells in sheet.rows:
        if _is_a_sentence(cells) or (is_marked(cells) and not is_result(cells)):
            comments.append(number)
    return comments


def _is_a_sentence(cells: list[Any]) -> bool:
    filled = (cell for cell in cells if not is_blank(cell))
    first = next(filled)
    if not isinstance(first, str):
        return False
    if len(cells) == 1 and not any(map(str.isdigit, first)):  # such as END
        return True
    if " " not in first.strip():
        return False
    # A row with another separator than the header's is also one cell, but mostly of digits.
    has_words = sum(map(str.isalpha, first)) > sum(map(str.isdigit, first)) / 2
    return has_words and next(filled, None) is None


def _units(sheet: Sheet) -> list[int]:
    """Return the first row if it has no number, and has words above a column's numbers."""
    if not sheet.rows:
        return []
    number, cells = sheet.rows[0]
    if any(is_number(cell, sheet.legacy) for cell in cells):
        return []
    columns_with_words = [j for j, cell in enumerate(cells) if not is_error(cell)]
    for _, other in sheet.rows:
        if any(j < len(other) and is_number(other[j], sheet.legacy) for j in columns_with_words):
            return [number]
    return []


def _unfinished(sheet: Sheet) -> list[int]:
    """Return the trials whose value is only that of an early step."""
    columns = Columns(sheet)
    for name in _STATE_COLUMNS:
        for j in columns.called(name):
            states = {number: str(cells[j]).rpartition(".")[2] for number, cells in sheet.rows}
            states = {number: tidy(state).upper() for number, state in states.items()}
            if set(states.values()) <= _FINISHED | _UNFINISHED:
                return [number for number, state in states.items() if state in _UNFINISHED]
    return []


def _as_wide_as_the_header(sheet: Sheet, check_widths: bool) -> Sheet:
    width = len(sheet.labels)
    least_width = _n_labelled(sheet)
    rows = []
    for number, cells in sheet.rows:
        if len(cells) != width:
            does_fit = len(cells) >= least_width and all(map(is_blank, cells[width:]))
            if check_widths and not does_fit:
                raise ValueError(
                    f"{sheet.where(number)} has {len(cells)} cells, but the header has {width}. "
                    "Put quotes around a cell that holds the separator, and keep empty cells."
                )
            cells = (cells + [""] * width)[:width]
        rows.append((number, cells))
    return sheet._replace(rows=rows)
