"""Finding the header among a file's first rows, or where the numbers begin if there is none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from .cells import is_blank, is_error, is_number
from .sheet import COMMENT_MARKS, WORKBOOK, Row, Sheet

SPACES = " "
"""The separator of a file whose columns are split by any number of spaces or tabs."""


class Wanted(NamedTuple):
    """What the caller looks for in a file."""

    is_header: Callable[[Sheet], bool]
    """Tells whether a sheet's labels have the wanted names."""
    by_number: Sequence[int] | None = None
    """If no column is wanted by name, the numbers of the objectives' columns."""


class Layout(NamedTuple):
    """One reading of a file's top."""

    sheet: Sheet
    """It has the labels, and no rows yet."""
    n_above: int
    """The rows above the first one of results, the header included."""
    is_wanted: bool
    """Whether it has what the caller looks for."""
    rank: tuple[Any, ...]
    """Higher for a likelier reading."""


def is_marked(cells: Sequence[Any]) -> bool:
    """Tell whether a row begins as a comment does."""
    if not cells or not isinstance(cells[0], str):
        return False
    return cells[0].lstrip().startswith(COMMENT_MARKS)


def layouts(blank: Sheet, first_rows: list[Row], wanted: Wanted) -> Iterator[Layout]:
    """Yield the ways to read a file's ``first_rows``. ``blank`` describes the file."""
    rows = [cells for _, cells in first_rows]
    is_first = True
    has_begun = False
    for k, (cells, below) in enumerate(zip(rows, _next_results(rows, blank.legacy), strict=True)):
        if all(map(is_blank, cells)):
            continue
        as_header = _as_header(blank, k, cells, below, wanted, is_first)
        yield as_header
        if wanted.by_number is not None and not has_begun:
            has_begun = _are_results(cells, wanted.by_number, blank.legacy)
            if has_begun:
                yield _as_first_results(blank, k, cells, below)
        is_first = is_first and is_marked(cells)

        fits = below is not None and len(below) == len(cells)
        # Under a merged cell, such as "Geometry", the header goes on with the columns' own names.
        goes_on = blank.separator == WORKBOOK and _is_continued(cells, rows[k + 1 : k + 2])
        if goes_on:
            continue
        if as_header.is_wanted and fits and not is_marked(cells) and wanted.by_number is None:
            return  # no later row is a likelier header


def _is_continued(cells: list[Any], next_rows: list[list[Any]]) -> bool:
    """Tell whether the next row repeats a label, as it does under a cell merged over both."""
    pairs = [pair for row in next_rows for pair in zip(cells, row, strict=False)]
    return any(isinstance(upper, str) and upper == lower != "" for upper, lower in pairs)


def _next_results(rows: list[list[Any]], legacy: bool) -> list[list[Any] | None]:
    """Return for each row the next one that has a number and is no comment."""
    found: list[list[Any] | None] = []
    below = None
    for cells in reversed(rows):
        found.append(below)
        if not is_marked(cells) and any(is_number(cell, legacy) for cell in cells):
            below = cells
    return found[::-1]


def _as_header(
    blank: Sheet, k: int, cells: list[Any], below: list[Any] | None, wanted: Wanted, is_first: bool
) -> Layout:
    labels = cells
    is_mark_a_cell = blank.separator == SPACES and set(cells[0]) <= set(COMMENT_MARKS)
    if is_mark_a_cell and (below is None or len(below) != len(cells)):
        labels = cells[1:]
    sheet = blank._replace(labels=labels)

    is_wanted = wanted.is_header(sheet)
    numbers = [cell for cell in labels if is_number(cell, blank.legacy)]
    n_labels = sum(not is_blank(label) for label in labels)
    is_split = n_labels > 1
    if wanted.by_number is not None:  # no name shows which row is the header
        n_below = sum(not is_blank(cell) for cell in below or ())
        is_wanted = is_wanted and is_split and len(labels) >= n_below
        if numbers:  # they label columns only if they count them, as pandas writes
            is_wanted = is_wanted and is_first and _are_counting(numbers)
    elif len(numbers) == n_labels:
        is_wanted = False

    fits = below is None or len(below) == len(labels)
    rank = (is_wanted, True, is_split, blank.separator != SPACES, fits, n_labels, -k)
    return Layout(sheet, k + 1, is_wanted, rank)


def _are_counting(cells: list[Any]) -> bool:
    texts = [str(cell).strip() for cell in cells]
    from_zero = [str(number) for number in range(len(texts))]
    from_one = [str(number + 1) for number in range(len(texts))]
    return texts in (from_zero, from_one)


def _are_results(cells: list[Any], score_columns: Sequence[int], legacy: bool) -> bool:
    if is_marked(cells) or not any(is_number(cell, legacy) for cell in cells):
        return False
    for j in score_columns:
        if not -len(cells) <= j < len(cells):
            return False
        if not (is_number(cells[j], legacy) or is_error(cells[j])):
            return False
    return True


def _as_first_results(blank: Sheet, k: int, cells: list[Any], below: list[Any] | None) -> Layout:
    n_numbers = sum(is_number(cell, blank.legacy) for cell in cells)
    n_words = sum(not is_error(cell) for cell in cells) - n_numbers
    fits = below is None or len(below) == len(cells)
    sheet = blank._replace(labels=list(range(len(cells))))
    rank = (True, False, len(cells) > 1, fits, n_numbers - n_words)
    return Layout(sheet, k, True, rank)
