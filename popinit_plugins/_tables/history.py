"""A table as the history of a start: each row's point, and each row's score."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._evaluation.objective import Objective
from .._scores import Known, Score
from .._space import Points, Space
from .._space.variables import Choice
from .cells import Numbers, is_blank, is_error, is_number
from .header import Wanted
from .rows import note_on
from .sheet import Columns, Sheet, tidy, without_comment_mark
from .sources import sheet_of
from .summaries import column_of_word
from .table import ScoreColumns, Table, all_columns, scores_of
from .variables import ADVICE, variable_columns

_SCORE = re.compile(r"([FGH])(\d{0,9})")
_RENAMED_SCORE = re.compile(r"(\w+) \((?:score|output)\)")
"""In an export, a score whose name a variable has taken. 0.3.0 wrote "output"."""
_NO_OPTION = -1
_MOST_NOTES = 5


def unlabelled(source: Any, space: Space, *, needs_scores: bool) -> Table:
    """Return a table whose columns are called as those of an export are."""

    def is_header(sheet: Sheet) -> bool:
        has_names = space.names is not None and Columns(sheet).has_all(space.names)
        return bool(_score_columns(sheet, space)["F"]) or (has_names and not needs_scores)

    notes: list[str] = []
    sheet = sheet_of(source, Wanted(is_header), notes)
    columns = Columns(sheet)
    scores = _score_columns(sheet, space)
    if not scores["F"] and (needs_scores or _has_no_header(sheet)):
        raise ValueError(_lack_of_scores(sheet))
    for j in all_columns(scores):
        columns.one_called(sheet.labels[j])  # to refuse two of one name
    return Table(sheet, None, scores, None, notes)


def _has_no_header(sheet: Sheet) -> bool:
    n_numbers = sum(is_number(label) for label in sheet.labels)
    return sheet.is_from_a_file and n_numbers > len(sheet.labels) / 2


def _lack_of_scores(sheet: Sheet) -> str:
    if _has_no_header(sheet):
        return (
            f"{sheet.source} has no header that calls a column F. Give the columns by their "
            "numbers from 0, as in read_table(source, x=[0, 1], F=[2]), or by their names."
            f"{sheet.limit_of_the_header}"
        )
    return (
        f"{sheet.source} has no score: no column is called F, or F0, F1 and so on. "
        f"{Columns(sheet).listed()} {ADVICE} Points without scores belong in include=."
    )


def _score_columns(sheet: Sheet, space: Space) -> ScoreColumns:
    """Return the columns called F, or F0, F1, G0 and so on. In a file, case does not matter."""
    names = space.names or ()
    columns = Columns(sheet)
    variables = {j for name in names for j in columns.called(name)[:1]}
    labels = set(sheet.labels)
    found = []
    for j, label in enumerate(sheet.labels):
        text = tidy(str(label))
        if j == 0 and sheet.is_from_a_file:
            text = without_comment_mark(text)
        renamed = _RENAMED_SCORE.fullmatch(text)
        if renamed and renamed[1] in names:
            text = renamed[1]
        elif sheet.is_from_a_file and text.upper() not in labels:
            text = text.upper()
        match = _SCORE.fullmatch(text)
        if match and j not in variables:
            found.append((match[1], int(match[2] or -1), j))

    scores: ScoreColumns = {"F": [], "G": [], "H": []}
    for kind, _, j in sorted(found):
        scores[kind].append(j)
    return scores


def table_history(
    table: Table, space: Space, objective: Objective, notes: list[str], *, needs_scores: bool
) -> list[Known]:
    """Return a table's rows as scored points, and add notes on how they were read."""
    sheet = Sheet(*table._sheet)
    notes.extend(table.notes)
    columns = variable_columns(table, sheet, space, objective, notes)
    pairs = zip(space.variables, columns, strict=True)
    numeric = [j for variable, j in pairs if not isinstance(variable, Choice)]
    reader = Numbers(sheet, numeric + all_columns(table._scores), table._decimal)

    codes = np.empty((len(sheet.rows), len(columns)))
    for k, j in enumerate(columns):
        variable = space.variables[k]
        if isinstance(variable, Choice):
            codes[:, k] = _option_codes(sheet, j, variable, reader, space.label(k), notes)
        else:
            codes[:, k] = [reader.read(cells[j], number, j) for number, cells in sheet.rows]

    _note_words(sheet, columns, notes)
    scores = _scores(table, sheet, reader, objective.signs, notes, needs_scores)
    is_lacking = np.isnan(codes)
    for k in np.flatnonzero(is_lacking.any(axis=0))[:_MOST_NOTES].tolist():
        numbers = [sheet.rows[i][0] for i in np.flatnonzero(is_lacking[:, k])]
        key = k if space.names is None else space.names[k]
        what = (
            f"left out for lack of a variable's value in the column {sheet.labels[columns[k]]!r}. "
            f"To fill it in, use read_table(source, x={{{key!r}: lambda row: ...}})"
        )
        notes.append(note_on(sheet, numbers, what))
    return [Known(codes[i], scores[i]) for i in np.flatnonzero(~is_lacking.any(axis=1))]


def _scores(
    table: Table,
    sheet: Sheet,
    reader: Numbers,
    signs: Points | None,
    notes: list[str],
    needs_scores: bool,
) -> list[Score | None]:
    """Return each row's score. A row without results has none, or has failed if it needs one."""
    columns = all_columns(table._scores)
    is_open = [all(is_blank(cells[j]) for j in columns) for _, cells in sheet.rows]
    if not needs_scores and (all(is_open) or not table._scores["F"]):
        return [None] * len(sheet.rows)

    scores: list[Score | None] = []
    numbers = []
    for i, (F, G, H) in enumerate(scores_of(sheet, table._scores, reader)):
        if signs is not None and len(signs) == len(F):
            F = F * signs
        scores.append(Score(F, G, H))
        number, cells = sheet.rows[i]
        if is_open[i] and not sheet.is_exported(cells):
            numbers.append(number)
            if not needs_scores:
                scores[i] = None
    if numbers and needs_scores:
        what = "no results, so taken for failed runs. Pass runs that are only planned as include="
        notes.append(note_on(sheet, numbers, what))
    return scores


def _note_words(sheet: Sheet, variables: list[int], notes: list[str]) -> None:
    """Name the rows that were kept although they begin with a word such as "Best"."""
    numbers = []
    for number, cells in sheet.rows:
        column = column_of_word(cells)
        if column is not None and column not in variables and not sheet.is_exported(cells):
            numbers.append(number)
    if numbers:
        notes.append(note_on(sheet, numbers, "read as runs. Delete any that sum up other rows"))


def _option_codes(
    sheet: Sheet, column: int, choice: Choice, reader: Numbers, label: str, notes: list[str]
) -> list[float]:
    """Return a column's codes: NaN for a cell without a value, and -1 for an unknown option."""
    codes: list[float] = []
    unknown = []
    for number, cells in sheet.rows:
        cell = cells[column]
        position = reader.option(choice, cell, number, column)
        if position is not None:
            codes.append(position)
        elif is_error(cell):
            codes.append(np.nan)
        else:
            codes.append(_NO_OPTION)
            unknown.append(cell)
    if unknown:
        notes.append(f"the history has {unknown[0]!r}, which is no option of {label}")
    return codes
