"""Rows such as "Average", which sum up other rows and cannot be runs."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from .._space import Points
from .cells import Numbers, is_blank, is_error, is_number
from .sheet import Row, Sheet, tidy

Statistic = Callable[[Any], Any]
_STATISTICS: dict[str, list[Statistic]] = {
    "min(?:imum)?": [np.min],
    "max(?:imum)?": [np.max],
    "best|worst": [np.min, np.max],
    "averages?|avg|mean|mittelwert|moyenne|promedio|media": [np.mean],
    "median": [np.median],
    "sum|(?:grand |sub)?totals?|summe|gesamt|somme": [np.sum],
    "count": [len],
    r"std|sd|st\.? ?dev|std\.? ?dev|standard deviation": [np.std, partial(np.std, ddof=1)],
    "variance": [np.var, partial(np.var, ddof=1)],
}
_MOST_TESTED = 500
_ANY_OF_THEM = "|".join(f"({words})" for words in _STATISTICS)
_WORD = re.compile(f"(?:{_ANY_OF_THEM})(?: values?)?[.:]?")


def column_of_word(cells: list[Any]) -> int | None:
    """Return the column of a row's first cell, if that says "Average" or the like."""
    for j, cell in enumerate(cells):
        if not is_blank(cell):
            return j if isinstance(cell, str) and _statistics_of(cell) else None
    return None


def _statistics_of(word: str) -> list[Statistic]:
    match = _WORD.fullmatch(tidy(word).lower())
    if match is None or match.lastindex is None:
        return []
    return list(_STATISTICS.values())[match.lastindex - 1]


def summaries(sheet: Sheet) -> list[int]:
    """Return the rows that begin with such a word, and that cannot be runs.

    A run has no word where the others have a number, and is no statistic of the runs above it.
    """
    columns = {number: column_of_word(cells) for number, cells in sheet.rows}
    runs = [row for row in sheet.rows if columns[row[0]] is None]
    if len(runs) in (0, len(sheet.rows)):
        return []
    # A word that is an option comes many times, and testing each would take quadratic time.
    has_few_words = len(sheet.rows) - len(runs) <= _MOST_TESTED
    numeric = [j for j in range(len(sheet.labels)) if _holds_numbers(sheet, runs, j)]
    reader = Numbers(sheet, numeric, None)

    found = []
    above: list[Points] = []
    first_of_group = 0
    is_after_a_summary = False
    for row in sheet.rows:
        number, cells = row
        column = columns[number]
        own = _values(reader, row, numeric)
        if column is not None:
            is_short = len(cells) <= max(numeric, default=0)
            lacks_numbers = is_short or (len(own) > 0 and np.isnan(own).all())
            statistics = _statistics_of(cells[column])
            firsts = {0, first_of_group} if has_few_words else ()
            is_statistic = any(_fits(own, above[first:], statistics) for first in firsts)
            if column in numeric or lacks_numbers or is_statistic:
                found.append(number)
                is_after_a_summary = True
                continue
        if is_after_a_summary:
            first_of_group = len(above)
        is_after_a_summary = False
        above.append(own)
    return found


def _holds_numbers(sheet: Sheet, runs: list[Row], column: int) -> bool:
    cells = [cells[column] for _, cells in runs[:200] if column < len(cells)]
    filled = [cell for cell in cells if not is_error(cell)]
    return bool(filled) and all(is_number(cell, sheet.legacy) for cell in filled)


def _values(reader: Numbers, row: Row, columns: list[int]) -> Points:
    number, cells = row
    values = np.full(len(columns), np.nan)
    for k, j in enumerate(columns):
        with suppress(ValueError, IndexError):  # a cell that is used is refused later
            values[k] = reader.read(cells[j], number, j)
    return values


def _fits(own: Points, above: list[Points], statistics: list[Statistic]) -> bool:
    """Tell whether each of a row's numbers is a statistic of those above, to its last digit."""
    if len(above) < 2 or not np.isfinite(own).any():
        return False
    for k in np.flatnonzero(np.isfinite(own)):
        column = np.array([values[k] for values in above])
        column = column[np.isfinite(column)]
        last_digit = min(int(Decimal(repr(float(own[k]))).normalize().as_tuple().exponent), 0)
        slack = 0.5 * 10.0**last_digit + 1e-9 * abs(own[k])
        if len(column) < 2 or all(abs(each(column) - own[k]) > slack for each in statistics):
            return False
    return True
