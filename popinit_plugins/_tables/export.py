"""Writing evaluations as a CSV file."""

from __future__ import annotations

import csv
import math
import os
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._log.log import is_log
from .._space import Points

_FORMULA = re.compile(r"[\t\r\n]|[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")
"""How text begins that a spreadsheet may take for a formula, or that looks as if it was escaped."""
_UNENCODABLE = "backslashreplace"
"""For a lone surrogate, which the name of an undecodable file has."""
ON_FRONT = "on front"
"""The label of a column that only a report's table has."""
Names = Sequence[str] | str | None


def without_apostrophe(text: str) -> str:
    """Return text as it was before an export kept a spreadsheet from taking it for a formula."""
    if text.startswith("'") and _FORMULA.match(text[1:]):
        return text[1:]
    return text


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, (int, float)) and math.isfinite(value):
        return value
    if value is None:
        return ""
    text = str(value)
    if _FORMULA.match(text):
        return f"'{text}"
    return text


def as_written(value: Any) -> str:
    """Return the text that a reader finds in a value's cell."""
    return str(_cell(value)).encode("utf-8", _UNENCODABLE).decode()


def require_distinct_texts(X: Any) -> None:
    """Refuse points in which a variable has both a text and another value that is written so."""
    if X.dtype != object:
        return
    for name, column in _variables(X).items():
        by_text: dict[str, Any] = {}
        for value in column:
            other = by_text.setdefault(as_written(value), value)
            if isinstance(other, str) != isinstance(value, str):
                raise ValueError(
                    f"The options {other!r} and {value!r} of {name} would be the same in a CSV "
                    "file. Use to_frame, or keep the log."
                )


def checked_names(argument: str, names: Names, count: int) -> list[str] | None:
    """Return the names that the user gave to ``count`` columns, or None if there are none."""
    if names is None:
        return None
    listed = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(listed) != count:
        raise ValueError(f"{argument} needs {count} names, one for each column, got {listed}.")
    return listed


def columns_of(
    X: Any,
    scores: Mapping[str, Points],
    others: Mapping[str, Any],
    extras: Sequence[dict[str, Any]],
    names: Mapping[str, Names],
) -> dict[str, Any]:
    """Return the columns of the variables, the scores, ``others``, and the extras that fit a cell.

    ``names`` has the user's names for "x" and for each kind of score.
    """
    variables = _variables(X)
    counts = {"x": len(variables)} | {kind: values.shape[1] for kind, values in scores.items()}
    given = {kind: checked_names(kind, names[kind], count) for kind, count in counts.items()}
    own_names = [name for each in given.values() for name in each or ()]
    labels = given["x"] or list(variables)
    _require_distinct(own_names if given["x"] else own_names + labels)

    columns: dict[str, Any] = dict(zip(labels, variables.values(), strict=True))
    taken = {*labels, *own_names}
    for kind, values in scores.items():
        labels = given[kind] or _usual_labels(kind, values.shape[1], taken)
        columns.update(zip(labels, values.T, strict=True))

    for name, column in others.items():
        columns[_unused(name, columns, "output")] = column
    for name in dict.fromkeys(name for extra in extras for name in extra):
        column = [extra.get(name) for extra in extras]
        if not all(value is None or np.isscalar(value) for value in column):
            continue
        label = str(name)
        if re.fullmatch(r"[fghx]\d*", label.lower()):  # it must not be read back as a score
            label += " (output)"
        columns[_unused(label, columns, "output")] = column
    return columns


def _require_distinct(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"Each column needs its own name, but {count} are called {name!r}.")


def _usual_labels(kind: str, count: int, taken: Container[str]) -> list[str]:
    if kind == "F" and count == 1 and "F" not in taken:
        return ["F"]
    return [_unused(f"{kind}{k}", taken, "score") for k in range(count)]


def _variables(X: Any) -> dict[str, list[Any]]:
    points = [_by_name(x) for x in X]
    names = dict.fromkeys(name for point in points for name in point)
    return {str(name): [point.get(name) for point in points] for name in names}


def _by_name(x: Any) -> dict[Any, Any]:
    if isinstance(x, dict):
        return x
    if isinstance(x, str) or not isinstance(x, Iterable):  # a tree's text, or the user's object
        x = [x]
    return {f"x{j}": value for j, value in enumerate(x)}


def write_rows(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[Any]]
) -> None:
    """Write a CSV file in which text stays text, also in a spreadsheet."""
    path = Path(path).expanduser()
    if path.is_file() and path.stat().st_size > 0 and is_log(path):
        raise ValueError(f"{path} is a log, and would be lost. Write the table to another path.")
    # Excel reads UTF-8 only after a byte-order mark.
    with path.open("w", encoding="utf-8-sig", errors=_UNENCODABLE, newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)  # text stays in one cell
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _unused(name: str, taken: Container[str], remark: str) -> str:
    while name in taken:
        name = f"{name} ({remark})"
    return name
