"""Writing evaluations as a CSV file."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._space import Points

FORMULA = re.compile(r"[\t\r\n]|[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")
"""How text begins that a spreadsheet may take for a formula, or that looks as if it was escaped."""


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, (int, float)) and math.isfinite(value):
        return value
    text = "" if value is None else str(value)
    return f"'{text}" if FORMULA.match(text) else text


def _variables(X: Any) -> dict[str, list[Any]]:
    points = [
        x
        if isinstance(x, dict)
        else {f"x{j}": v for j, v in enumerate([x] if isinstance(x, str) else x)}
        for x in X
    ]
    names = dict.fromkeys(name for point in points for name in point)
    return {str(name): [point.get(name) for point in points] for name in names}


def write_table(
    path: str | os.PathLike[str],
    X: Any,
    scores: Mapping[str, Points],
    others: Mapping[str, Any],
    extras: Sequence[dict[str, Any] | None],
) -> None:
    """Variables, scores, ``others``, and then those of the ``extras`` that fit in a cell."""
    columns: dict[str, Any] = _variables(X)
    for kind, values in scores.items():
        for k, column in enumerate(values.T):
            bare = kind == "F" and values.shape[1] == 1 and "F" not in columns
            columns[_unused(kind if bare else f"{kind}{k}", columns)] = column
    for name, column in others.items():
        columns[_unused(name, columns)] = column
    for name in dict.fromkeys(name for extra in extras for name in extra or ()):
        column = [(extra or {}).get(name) for extra in extras]
        if all(value is None or np.isscalar(value) for value in column):
            is_score = re.fullmatch(r"[fghx]\d*", str(name).lower())
            columns[_unused(f"{name} (output)" if is_score else str(name), columns)] = column
    write_rows(path, list(columns), zip(*columns.values(), strict=True))


def write_rows(
    path: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Iterable[Any]],
    encoding: str = "utf-8",
) -> None:
    """Write a CSV file in which text stays text, also in a spreadsheet."""
    with Path(path).expanduser().open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)  # text stays in one cell
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _unused(name: str, columns: Mapping[str, Any]) -> str:
    return _unused(f"{name} (output)", columns) if name in columns else name
