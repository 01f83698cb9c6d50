"""`read_table`: earlier results under the user's own column names."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import require_one_of
from .._log.lines import as_path
from .._space import Points
from .cells import Numbers, has_units, is_blank
from .export import FORMULA
from .text import Sheet, read_sheet, spellings


class Table:
    """Earlier results, for ``history=``. `read_table` makes it."""

    def __init__(
        self, sheet: Sheet, x: list[int] | None, scores: dict[str, list[int]], decimal: str | None
    ) -> None:
        # Plain values, so that a pickle names nothing private.
        self._sheet: tuple[Any, ...] = tuple(sheet)
        self._x, self._scores, self._decimal = x, scores, decimal

    def __len__(self) -> int:
        return len(Sheet(*self._sheet).rows)

    def __repr__(self) -> str:
        return f"<table of {len(self):,} rows from {self._sheet[0]}>"


def sheet_of(source: Any, is_header: Callable[[Sheet], bool]) -> Sheet:
    """Of a file, a DataFrame or a list of dicts: rows as wide as the header, and none empty."""
    if isinstance(source, (str, os.PathLike)):
        sheet = read_sheet(as_path("A table", source), is_header)
    elif hasattr(source, "itertuples"):
        rows = list(enumerate(map(list, source.itertuples(index=False, name=None))))
        sheet = Sheet("The table", list(source.columns), rows)
    elif isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        labels = list(dict.fromkeys(label for row in source for label in row))
        sheet = Sheet("The table", labels, list(enumerate([*map(r.get, labels)] for r in source)))
    else:
        raise TypeError(f"A table must be a path or a DataFrame, got {reprlib.repr(source)}.")
    width, rows = len(sheet.labels), []
    for number, row in sheet.rows:
        filled = [cell for cell in row if not is_blank(cell)]
        is_remark = sheet.separator and len(filled) == 1 and _is_prose(filled[0])
        if not filled or is_remark or (sheet.separator and _is_prose(row[0], "#")):
            continue
        if is_header(sheet) and (
            len(row) < _last_label(sheet) or not all(map(is_blank, row[width:]))
        ):
            raise ValueError(
                f"{sheet.source}, line {number} has {len(row)} cells, but the header has {width}. "
                "Put quotes around a cell that holds the separator, and keep empty cells."
            )
        rows.append((number, (row + [""] * width)[:width]))
    return sheet._replace(rows=rows[has_units(sheet._replace(rows=rows)) :])


def _last_label(sheet: Sheet) -> int:
    return max((j + 1 for j, label in enumerate(sheet.labels) if not is_blank(label)), default=0)


def _is_prose(cell: str, start: str = "") -> bool:
    return (
        cell.startswith(f"{start} " * bool(start))
        and any(map(str.isalpha, cell))
        and " " in cell.strip()
    )


def columns_called(sheet: Sheet, name: Any) -> list[int]:
    """Those with exactly that label, or else those that differ in spaces or letter case."""
    exact = [j for j, label in enumerate(sheet.labels) if label == name]
    texts = [str(label) for label in sheet.labels]
    texts = [t[1:] if t.startswith("'") and FORMULA.match(t[1:]) else t for t in texts]
    wanted = spellings(str(name), False)
    trimmed = [j for j, text in enumerate(texts) if text.strip() == str(name)]
    return (
        exact or trimmed or [j for j, t in enumerate(texts) if spellings(t, sheet.legacy) & wanted]
    )


def column_called(sheet: Sheet, name: Any) -> int:
    if len(found := columns_called(sheet, name)) != 1:
        raise ValueError(
            f"{sheet.source} has {len(found) or 'no'} columns called {name!r}, and needs one. "
            f"{columns_seen(sheet)}"
        )
    return found[0]


def columns_seen(sheet: Sheet) -> str:
    return f"Its columns are {repr(sheet.labels)[:2000]}."


def scores_of(sheet: Sheet, columns: dict[str, list[int]], numbers: Numbers) -> list[list[Points]]:
    """F, G and H of each row. A DataFrame's cell may hold several values."""
    for j in (j for own in columns.values() for j in own):
        if sheet.rows and all(is_blank(row[j]) for _, row in sheet.rows):
            raise ValueError(
                f"{sheet.source}: the column {sheet.labels[j]!r} is blank in every row. Fill it "
                "in, or pass points without scores as include=."
            )

    def values(row: list[Any], number: int, own: list[int]) -> Points:
        cells = [(cell, j) for j in own for cell in (row[j] if np.ndim(row[j]) else [row[j]])]
        return np.array([numbers.read(cell, number, j) for cell, j in cells], float)

    return [[values(row, number, columns[kind]) for kind in "FGH"] for number, row in sheet.rows]


def read_table(
    source: Any,
    x: Sequence[Any] | None = None,
    F: Sequence[Any] | str = "F",
    G: Sequence[Any] | str = (),
    H: Sequence[Any] | str = (),
    *,
    decimal: str | None = None,
) -> Table:
    """Read earlier results under your own column names, for ``history=``.

    The encoding, the separator, the decimal mark and the header's row are found from the file.
    A row with a blank or an error cell among its scores is a failed evaluation.

    Parameters
    ----------
    source
        The path of a CSV file of up to 100 MB, or a DataFrame.
    x
        The columns of the variables, in the variables' order. If the variables have those same
        names, the order does not matter and ``x`` may be left out.
    F, G, H
        The columns of the objectives, as your function returns them; of the constraints that hold
        at or below 0; and of those that hold at 0.
    decimal
        ``"."`` or ``","``, for a file in which every number could be read both ways.

    Examples
    --------
    >>> from pathlib import Path
    >>> from popinit_plugins import Opposition, initialize, read_table
    >>> _ = Path("old.csv").write_text("Tests in May\\nWall;Mass\\n0,5;-1,25\\n0,7;#DIV/0!\\n")
    >>> history = read_table("old.csv", x=["wall"], F=["mass"])
    >>> initialize(Opposition(), [(0, 1)], 4, objective=sum, history=history).best.tolist()
    [0.5]
    """
    if decimal is not None:
        require_one_of("decimal", decimal, (".", ","))
    given = {"x": () if x is None else x, "F": F, "G": G, "H": H}
    names = {k: [] if v is None else [v] if np.isscalar(v) else list(v) for k, v in given.items()}
    if not names["F"]:
        raise ValueError("F must name at least one column.")
    wanted = [name for own in names.values() for name in own]
    sheet = sheet_of(source, lambda sheet: all(columns_called(sheet, name) for name in wanted))
    columns = {kind: [column_called(sheet, name) for name in own] for kind, own in names.items()}
    if len(set(variables := columns.pop("x"))) < len(variables):
        raise ValueError(f"x must name each column once, got {names['x']}.")
    used = [*variables, *(j for own in columns.values() for j in own)]
    scores_of(sheet, columns, Numbers(sheet, used, decimal))  # to refuse a bad cell now
    return Table(sheet, None if x is None else variables, columns, decimal)
