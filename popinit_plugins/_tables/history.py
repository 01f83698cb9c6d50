"""A table as the history of a start: which column is which variable, and each row's score."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import printable, warn
from .._evaluation.objective import Objective
from .._scores import Known, Score
from .._space import Points, Space
from .._space.rows import warn_of_another_order
from .._space.variables import Choice
from .cells import Numbers, is_error, is_number
from .header import Wanted
from .rows import note_on
from .sheet import Columns, Sheet, tidy, without_comment_mark
from .sources import sheet_of
from .table import ScoreColumns, Table, all_columns, scores_of

_SCORE = re.compile(r"([FGH])(\d{0,9})")
_RENAMED_SCORE = re.compile(r"(\w+) \((?:score|output)\)")
"""In an export, a score whose name a variable has taken. 0.3.0 wrote "output"."""
_INDEX = re.compile(r"|#|unnamed: \d+(\.\d+)?|index|level_0")
_ADVICE = "Name the columns with read_table(source, x=[...], F=[...], G=[...])."
_NO_OPTION = -1
_MOST_PAIRS = 50


def unlabelled(source: Any, space: Space) -> Table:
    """Return a table whose columns are called as those of an export are."""
    notes: list[str] = []
    wanted = Wanted(lambda sheet: bool(_score_columns(sheet, space)["F"]))
    sheet = sheet_of(source, wanted, notes)
    columns = Columns(sheet)
    scores = _score_columns(sheet, space)
    if not scores["F"]:
        raise ValueError(_lack_of_scores(sheet))
    for j in all_columns(scores):
        columns.one_called(sheet.labels[j])  # to refuse two of one name
    return Table(sheet, None, scores, None, notes)


def _lack_of_scores(sheet: Sheet) -> str:
    n_numbers = sum(is_number(label) for label in sheet.labels)
    if sheet.is_from_a_file and n_numbers > len(sheet.labels) / 2:
        return (
            f"{sheet.source} has no header that calls a column F. Give the columns by their "
            "numbers from 0, as in read_table(source, x=[0, 1], F=[2]), or by their names."
        )
    return (
        f"{sheet.source} has no score: no column is called F, or F0, F1 and so on. "
        f"{Columns(sheet).listed()} {_ADVICE} Points without scores belong in include=."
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


def _variable_columns(
    table: Table, sheet: Sheet, space: Space, objective: Objective, notes: list[str]
) -> list[int]:
    """Return each variable's column, with a note unless the labels show that it is right."""
    D = len(space.variables)
    columns = Columns(sheet)
    given = table._x
    if space.names is not None:
        named = [j for name in space.names for j in columns.called(name)]
        if given is None or sorted(named) == sorted(given):
            return [columns.one_called(name) for name in space.names]

    if given is None:
        given = _by_position(table, sheet, D, objective)
        if all(re.fullmatch(r"x?\d+", str(sheet.labels[j]).lower()) for j in given):
            return given
    elif len(given) != D:
        raise ValueError(f"x names {len(given)} columns, but there are {D} variables.")

    pairs = []
    for k, j in enumerate(given[:_MOST_PAIRS]):
        pairs.append(f"{printable(sheet.labels[j])} as {space.label(k)}")
    if D > _MOST_PAIRS:
        pairs.append("and so on")
    notes.append(f"the history's columns were read: {', '.join(pairs)}")
    return given


def _by_position(table: Table, sheet: Sheet, D: int, objective: Objective) -> list[int]:
    """Return the columns of unnamed variables: x0, x1 and so on, or else all that are left."""
    taken = {*all_columns(table._scores), *table._read_by_functions}
    others = []
    for j, label in enumerate(sheet.labels):
        is_row_number = _INDEX.fullmatch(tidy(str(label)).lower())
        if j not in taken and not is_row_number:
            others.append(j)
    _refuse_doubtful_constraints(table._scores, sheet, len(others) < D, objective)

    columns = Columns(sheet)
    for prefix, first in (("", 0), ("x", 0), ("x", 1)):
        names = [f"{prefix}{first + k}" for k in range(D)]
        has_more = columns.called(f"{prefix}{first + D}")
        if columns.has_all(names) and not has_more:
            numbered = [columns.one_called(name) for name in names]
            if set(all_columns(table._scores)).isdisjoint(numbered):
                return numbered

    if len(others) != D:
        raise ValueError(
            f"{sheet.source} has {len(others)} columns beside its scores, but there are {D} "
            f"variables. {columns.listed()} {_ADVICE}"
        )
    warn_of_another_order([sheet.labels[j] for j in others], (), sheet.source)
    return others


def _refuse_doubtful_constraints(
    scores: ScoreColumns, sheet: Sheet, lacks_variables: bool, objective: Objective
) -> None:
    """Refuse a column called G or H that may as well be a variable, such as a height."""
    for kind in "GH":
        # With a row number among them, the columns may add up although H is a variable.
        is_unexpected = kind == "H" and objective.widths.H == 0
        for j in scores[kind]:
            label = tidy(str(sheet.labels[j]))
            if label.upper() == kind and (lacks_variables or is_unexpected):
                raise ValueError(
                    f"{sheet.source}: the column {label!r} may be a variable or a constraint. "
                    f"{_ADVICE}"
                )


def table_history(
    table: Table, space: Space, objective: Objective, notes: list[str]
) -> list[Known]:
    """Return a table's rows as scored points, and add notes on how they were read."""
    sheet = Sheet(*table._sheet)
    notes.extend(table.notes)
    columns = _variable_columns(table, sheet, space, objective, notes)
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

    signs = objective.signs
    is_incomplete = np.asarray(np.isnan(codes).any(axis=1))
    history = []
    for i, (F, G, H) in enumerate(scores_of(sheet, table._scores, reader)):
        if signs is not None and len(signs) == len(F):
            F = F * signs
        if not is_incomplete[i]:
            history.append(Known(codes[i], Score(F, G, H)))
    if is_incomplete.any():
        numbers = [sheet.rows[i][0] for i in np.flatnonzero(is_incomplete)]
        notes.append(note_on(sheet, numbers, "left out for lack of a variable's value"))
    return history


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


def warn_of_opposite_signs(rows: Sequence[Known], fresh: Points) -> None:
    """Warn if an objective of a table looks like the negative of what the function returns."""
    n_obj = fresh.shape[1]
    each_F = [row.score.F for row in rows if row.score is not None and len(row.score.F) == n_obj]
    earlier = np.reshape(each_F, (len(each_F), n_obj))
    earlier = earlier[np.isfinite(earlier).all(axis=1)]
    fresh = fresh[np.isfinite(fresh).all(axis=1)]
    if len(earlier) < 3 or len(fresh) < 3:
        return
    for k, (old, new) in enumerate(zip(earlier.T, fresh.T, strict=True)):
        old_median = np.median(old)
        new_median = np.median(new)
        are_opposite = (old * new_median <= 0).all() and (new * old_median <= 0).all()
        are_alike_in_size = abs(old_median) / 10 < abs(new_median) < 10 * abs(old_median)
        if are_opposite and are_alike_in_size:
            warn(
                f"Objective {k} has one sign in all rows of the history's table, and the other in "
                "all new evaluations, so the worst rows may have been taken for the best. If your "
                "function returns a column's negative, say so: "
                'read_table(source, F=[lambda row: -row["efficiency"]]).'
            )
