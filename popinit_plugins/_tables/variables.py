"""Which of a table's columns holds which variable."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._checks import printable
from .._evaluation.objective import Objective
from .._space import Space
from .._space.rows import warn_of_another_order
from .sheet import Columns, Sheet, is_column_number, tidy
from .table import ScoreColumns, Table, all_columns

ADVICE = "Name the columns with read_table(source, x=[...], F=[...], G=[...])."
_INDEX = re.compile(r"|#|unnamed: \d+(\.\d+)?|index|level_0")
_PREFIX_END = re.compile(r"[_.:/]")
"""As in Optuna's ``params_height``."""
_MOST_PAIRS = 50


def variable_columns(
    table: Table, sheet: Sheet, space: Space, objective: Objective, notes: list[str]
) -> list[int]:
    """Return each variable's column, with a note unless the labels show that it is right."""
    D = len(space.variables)
    given = table._x
    if given is not None and table._x_names is not None:
        found = _as_assigned(dict(zip(table._x_names, given, strict=True)), sheet, space)
        if space.names is not None:
            return found
    elif given is not None and len(given) != D:
        raise ValueError(f"x names {len(given)} columns, but there are {D} variables.")
    elif space.names is not None:
        found = _by_name(table, sheet, space.names)
        columns = Columns(sheet)
        if all(j in columns.called(name) for name, j in zip(space.names, found, strict=True)):
            return found
    elif given is None:
        found = _by_position(table, sheet, D, objective)
        if all(re.fullmatch(r"x?\d+", str(sheet.labels[j]).lower()) for j in found):
            return found
    else:
        found = given

    pairs = []
    for k, j in enumerate(found[:_MOST_PAIRS]):
        pairs.append(f"{printable(sheet.labels[j])} as {space.label(k)}")
    if D > _MOST_PAIRS:
        pairs.append("and so on")
    notes.append(f"the history's columns were read: {', '.join(pairs)}")
    return found


def _as_assigned(assigned: Mapping[Any, int], sheet: Sheet, space: Space) -> list[int]:
    """Return the columns that ``x={...}`` gives. A variable that it leaves out has its own name."""
    D = len(space.variables)
    if space.names is not None:
        unknown = [name for name in assigned if name not in space.names]
        if unknown:
            raise ValueError(
                f"x names the variable {unknown[0]!r}, but the variables are {list(space.names)}."
            )
        columns = Columns(sheet)
        return [
            assigned[name] if name in assigned else columns.one_called(name) for name in space.names
        ]
    if len(assigned) != D:
        raise ValueError(f"x names {len(assigned)} columns, but there are {D} variables.")
    if not any(map(is_column_number, assigned)):
        return list(assigned.values())
    if set(assigned) != set(range(D)):
        raise ValueError(f"x must number the variables from 0 to {D - 1}, got {list(assigned)}.")
    return [assigned[k] for k in range(D)]


def _by_name(table: Table, sheet: Sheet, names: Sequence[Any]) -> list[int]:
    """Return the columns of named variables. ``x=[...]`` may say which columns they are among."""
    given = table._x
    columns = Columns(sheet)
    if given is None and columns.has_all(names):
        return [columns.one_called(name) for name in names]
    scores = all_columns(table._scores)
    among = given or [j for j in range(len(sheet.labels)) if j not in scores]

    prefixes = _prefixes(sheet, among, names)
    matches = {name: [j for j in columns.called(name) if j in among] for name in names}
    shared = [each for each in prefixes if len(each) == len(names)]
    if len(shared) == 1 and not all(matches.values()):
        return [shared[0][name] for name in names]
    for name in names:
        matches[name] = matches[name] or [each[name] for each in prefixes if name in each]
    found = {name: each[0] for name, each in matches.items() if len(each) == 1}

    if given is None:
        lacking = next(name for name in names if not columns.called(name))
        problem = f"has no columns called {lacking!r}. {columns.listed()}"
    elif len(set(found.values())) == len(names):
        return list(found.values())
    elif all(found.get(name, j) == j for name, j in zip(names, given, strict=True)):
        return given
    else:
        problem = "has columns whose names contradict their order in x=."
    raise ValueError(
        f"{sheet.source} {problem} Say which column is which, as in "
        f"read_table(source, x={_likely_assignment(sheet, names, found, among)})."
    )


def _likely_assignment(
    sheet: Sheet, names: Sequence[Any], found: Mapping[Any, int], among: list[int]
) -> str:
    others = [j for j in among if j not in found.values()]
    unfound = [name for name in names if name not in found]
    likely = dict(found)
    if len(others) == len(unfound):
        likely.update(zip(unfound, others, strict=True))
    pairs = []
    for name in names[:_MOST_PAIRS]:
        pairs.append(f"{name!r}: {repr(sheet.labels[likely[name]]) if name in likely else '...'}")
    return "{" + ", ".join(pairs) + "}"


def _prefixes(sheet: Sheet, among: list[int], names: Sequence[Any]) -> list[dict[Any, int]]:
    """Return, for each prefix, the variables whose names follow it in a label, and that column."""
    by_spelling = {tidy(str(name)).casefold(): name for name in names}
    prefixes: dict[str, dict[Any, int]] = {}
    for j in among:
        label = tidy(str(sheet.labels[j]))
        if label.casefold() in by_spelling:
            continue
        for end in _PREFIX_END.finditer(label):
            prefix, rest = label[: end.end()], label[end.end() :]
            name = rest if rest in names else by_spelling.get(rest.casefold())
            if name is not None:
                prefixes.setdefault(prefix, {})[name] = j
                break  # params_max_height is not a height, if there is a variable max_height
    return list(prefixes.values())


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
            f"variables. {columns.listed()} {ADVICE}"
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
                    f"{ADVICE}"
                )
