"""A table as the history of a start: which column is which variable, and each row's score."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._checks import printable
from .._evaluation.objective import Objective
from .._scores import Known, Score
from .._space import Space
from .._space.rows import warn_of_another_order
from .._space.variables import Choice
from .cells import Numbers, is_blank, is_error
from .table import Table, column_called, columns_called, columns_seen, scores_of, sheet_of
from .text import Sheet, tidy

_SCORE = re.compile(r"([FGH])(\d{0,9})")
_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|index|level_0")
_ADVICE = "Name the columns with read_table(source, x=[...], F=[...], G=[...])."


def _score_columns(sheet: Sheet, space: Space) -> dict[str, list[int]]:
    """Those called F, or F0, F1, G0 and so on. In a file their letter case does not matter."""
    taken = {j for name in space.names or () for j in columns_called(sheet, name)[:1]}
    found = []
    for j, label in enumerate(sheet.labels):
        text = tidy(str(label))
        text = text.upper() if sheet.separator and text.upper() not in sheet.labels else text
        if j not in taken and (match := _SCORE.fullmatch(text)):
            found.append((match[1], int(match[2] or -1), j))
    return {kind: [j for k, _, j in sorted(found) if k == kind] for kind in "FGH"}


def unlabelled(source: Any, space: Space) -> Table:
    """A table whose columns are called as ours are."""
    sheet = sheet_of(source, lambda sheet: bool(_score_columns(sheet, space)["F"]))
    columns = _score_columns(sheet, space)
    if not columns["F"]:
        raise ValueError(
            f"{sheet.source} has no score: no column is called F, or F0, F1 and so on. "
            f"{columns_seen(sheet)} {_ADVICE} Points without scores belong in include=."
        )
    for j in (j for own in columns.values() for j in own):
        column_called(sheet, sheet.labels[j])  # to refuse two of one name
    return Table(sheet, None, columns, None)


def _by_position(
    sheet: Sheet, scores: dict[str, list[int]], D: int, objective: Objective
) -> list[int]:
    others = [
        j
        for j, label in enumerate(sheet.labels)
        if not (
            any(j in own for own in scores.values()) or _INDEX.fullmatch(tidy(str(label)).lower())
        )
    ]
    for kind, width in zip("GH", objective.widths[1:], strict=True):
        # A variable may be called H, and the columns may still add up by a row number among them.
        lone = [label for j in scores[kind] if len(label := tidy(str(sheet.labels[j]))) == 1]
        if lone and (len(others) < D or (width == 0 and kind == "H")):
            raise ValueError(
                f"{sheet.source}: the column {lone[0]!r} may be a variable or a constraint. "
                + _ADVICE
            )
    for prefix, first in (("", 0), ("x", 0), ("x", 1)):
        names = [f"{prefix}{j + first}" for j in range(D + 1)]
        if all(columns_called(sheet, name) for name in names[:D]) and not columns_called(
            sheet, names[D]
        ):
            return [column_called(sheet, name) for name in names[:D]]
    if len(others) != D:
        raise ValueError(
            f"{sheet.source} has {len(others)} columns beside its scores, but there are {D} "
            f"variables. {columns_seen(sheet)} {_ADVICE}"
        )
    warn_of_another_order([sheet.labels[j] for j in others], (), sheet.source)
    return others


def _variable_columns(
    table: Table, sheet: Sheet, space: Space, objective: Objective, notes: list[str]
) -> list[int]:
    columns, D = table._x, len(space.variables)
    if space.names is not None:
        named = [columns_called(sheet, name) for name in space.names]
        if columns is None or sorted(j for own in named for j in own) == sorted(columns):
            return [column_called(sheet, name) for name in space.names]
    if columns is None:
        columns = _by_position(sheet, table._scores, D, objective)
        if all(re.fullmatch(r"x?\d+", str(sheet.labels[j]).lower()) for j in columns):
            return columns
    elif len(columns) != D:
        raise ValueError(f"x names {len(columns)} columns, but there are {D} variables.")
    pairs = [
        f"{printable(sheet.labels[j])} as {space.label(k)}" for k, j in enumerate(columns[:50])
    ]
    notes.append(f"the history's columns were read: {', '.join(pairs)}" + ", and so on" * (D > 50))
    return columns


def table_history(
    table: Table, space: Space, objective: Objective, notes: list[str]
) -> list[Known]:
    sheet = Sheet(*table._sheet)
    columns = _variable_columns(table, sheet, space, objective, notes)
    pairs = list(zip(space.variables, columns, strict=True))
    numeric = [j for variable, j in pairs if not isinstance(variable, Choice)]
    numbers = Numbers(
        sheet, numeric + [j for own in table._scores.values() for j in own], table._decimal
    )
    history, signs, unplaced = [], objective.signs, 0
    strangers: dict[str, Any] = {}
    for (number, row), (F, G, H) in zip(
        sheet.rows, scores_of(sheet, table._scores, numbers), strict=True
    ):
        code = np.empty(len(pairs))
        for k, (variable, j) in enumerate(pairs):
            if not isinstance(variable, Choice):
                code[k] = numbers.read(row[j], number, j)
            elif (position := numbers.option(variable, row[j], number, j)) >= 0:
                code[k] = position
            elif is_blank(row[j]) or is_error(row[j]):
                code[k] = np.nan
            else:
                code[k] = -1
                strangers.setdefault(space.label(k), row[j])
        if np.isnan(code).any():
            unplaced += 1
        else:
            history.append(
                Known(
                    code,
                    Score(F * signs if signs is not None and len(signs) == len(F) else F, G, H),
                )
            )
    notes += [
        f"the history has {cell!r}, which is no option of {k}" for k, cell in strangers.items()
    ]
    if unplaced:
        notes.append(f"{unplaced:,} rows of the history lack a variable's value, and were left out")
    return history
