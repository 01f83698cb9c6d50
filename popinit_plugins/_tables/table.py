"""`read_table`: earlier results under the user's own column names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import require_one_of
from .._space import Points
from .cells import Numbers, is_blank
from .computed import FAILED, ComputedColumns, FailureMarks
from .header import Wanted
from .rows import note_on
from .sheet import Columns, Sheet, is_column_number
from .sources import sheet_of

ScoreColumns = dict[str, list[int]]
"""The columns of "F", of "G" and of "H"."""


class Table:
    """Earlier results, for ``history=``, ``related=`` or ``include=``. `read_table` makes it.

    Attributes
    ----------
    notes
        Which rows were left out, and why. A start adds them to its report.
    """

    # These defaults stand in for what older pickles lack.
    notes: tuple[str, ...] = ()
    _read_by_functions: tuple[int, ...] = ()
    _x_names: list[Any] | None = None

    def __init__(
        self,
        sheet: Sheet,
        x: list[int] | None,
        scores: ScoreColumns,
        decimal: str | None,
        notes: Iterable[str],
        read_by_functions: Iterable[int] = (),
        x_names: list[Any] | None = None,
    ) -> None:
        self._sheet: tuple[Any, ...] = tuple(sheet)  # so that a pickle names nothing private
        self._x = x
        self._x_names = x_names
        self._scores = scores
        self._decimal = decimal
        self._read_by_functions = tuple(read_by_functions)
        self.notes = tuple(notes)

    def __len__(self) -> int:
        return len(Sheet(*self._sheet).rows)

    def __repr__(self) -> str:
        return f"<table of {len(self):,} rows from {Sheet(*self._sheet).source}>"


def read_table(
    source: Any,
    x: Sequence[Any] | Mapping[Any, Any] | None = None,
    F: Any = "F",
    G: Any = (),
    H: Any = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    failed: Any = None,
) -> Table:
    """Read earlier results under your own column names, for ``history=``.

    The encoding, the separator, the decimal mark and the header's row are found from the file.
    A row with a blank or an error cell among its scores is a failed evaluation. Comments,
    summaries such as an "Average" row, and pruned trials are left out, with a note.

    Parameters
    ----------
    source
        A DataFrame, or the path of a text file or a workbook of up to 100 MB.
    x
        A dict that gives each variable a column, or a function of a row such as
        ``lambda row: row["t (mm)"] / 1000``; or a list of those, in the variables' order. A column
        is given by its name, or by its number from 0. A variable whose column has its own name
        may be left out of the dict, and ``x`` is not needed if all have.
    F, G, H
        The objectives, as your function returns them; the constraints that hold at or below 0;
        and those that hold at 0. Each is a column, or a function of a row such as
        ``lambda row: -row["efficiency"]``.
    decimal
        ``"."`` or ``","``, for a file in which every number could be read both ways.
    sheet
        The name of a workbook's sheet, if several have the columns.
    failed
        A number or a text, or a list of them, that stands for a failed run in an objective's cell.

    Examples
    --------
    >>> from pathlib import Path
    >>> from popinit_plugins import Opposition, initialize, read_table
    >>> _ = Path("old.csv").write_text("Tests in May\\nWall;Yield\\n0,5;1,25\\n0,7;#DIV/0!\\n")
    >>> history = read_table("old.csv", x=["wall"], F=[lambda row: -row["yield"]])
    >>> initialize(Opposition(), [(0, 1)], 4, objective=sum, history=history).best.tolist()
    [0.5]
    """
    if decimal is not None:
        require_one_of("decimal", decimal, (".", ","))
    x_items = list(x.values()) if isinstance(x, Mapping) else _listed(x)
    x_names = list(x) if isinstance(x, Mapping) else None
    quantities = {"F": _listed(F), "G": _listed(G), "H": _listed(H)}
    if not quantities["F"]:
        raise ValueError("F must name at least one column.")
    marks = FailureMarks(_listed(failed))

    notes: list[str] = []
    found = sheet_of(source, _wanted(x_items, quantities), notes, sheet)
    columns = Columns(found)
    computed = ComputedColumns(found, columns, decimal)
    x_columns = []
    for name, item in zip(x_names or range(len(x_items)), x_items, strict=True):
        if callable(item):
            x_columns.append(computed.add_variable(f"x[{name!r}]", item))
        else:
            x_columns.append(columns.one_called(item))
    if len(set(x_columns)) < len(x_columns):
        raise ValueError(f"x must name each column once, got {x_items}.")

    variables = {*x_columns, *computed.read_columns}
    scores: ScoreColumns = {kind: [] for kind in quantities}
    for kind, items in quantities.items():
        is_mark = partial(_is_mark, marks, kind, variables)
        for k, item in enumerate(items):
            if callable(item):
                scores[kind].append(computed.add_score(f"{kind}[{k}]", item, is_mark))
            else:
                scores[kind].append(columns.one_called(item))
    found = computed.whole_sheet()
    decimal = computed.decimal

    reader = Numbers(found, x_columns + all_columns(scores), decimal)
    if marks:
        found = _with_failures(found, scores, reader, marks, notes)
    scores_of(found, scores, reader)  # to refuse a bad cell now
    if x is None:
        return Table(found, None, scores, decimal, notes, computed.read_columns)
    return Table(found, x_columns, scores, decimal, notes, x_names=x_names)


def _is_mark(marks: FailureMarks, kind: str, variables: set[int], column: int, value: Any) -> bool:
    """A number marks a failure only in an objective, since -1 is a usual value of a constraint."""
    return column not in variables and (kind == "F" or isinstance(value, str)) and marks.has(value)


def _with_failures(
    sheet: Sheet, scores: ScoreColumns, reader: Numbers, marks: FailureMarks, notes: list[str]
) -> Sheet:
    """Return the sheet without any scores in the rows that have a mark."""
    kinds = {j: kind for kind in "HGF" for j in scores[kind]}
    rows = []
    doubtful = []
    for number, cells in sheet.rows:
        values = {j: reader.value(cells[j], number, j) for j in kinds}
        was_found = any(cells[j] is FAILED for j in kinds)
        if was_found or any(_is_mark(marks, kinds[j], set(), j, values[j]) for j in kinds):
            cells = [FAILED if j in kinds else cell for j, cell in enumerate(cells)]
        elif any(map(marks.has, values.values())):
            doubtful.append(number)
        rows.append((number, cells))
    if doubtful:
        what = "only a constraint has a value of failed=, so it was taken as it is"
        notes.append(note_on(sheet, doubtful, what))
    return sheet._replace(rows=rows)


def _listed(items: Any) -> list[Any]:
    if items is None:
        return []
    if np.isscalar(items) or callable(items):
        return [items]
    return list(items)


def _wanted(x_names: list[Any], quantities: dict[str, list[Any]]) -> Wanted:
    given = [*x_names, *quantities["F"], *quantities["G"], *quantities["H"]]
    keys = [key for key in given if not callable(key)]
    names = [key for key in keys if not is_column_number(key)]
    if names:
        return Wanted(lambda sheet: Columns(sheet).has_all(names))
    objectives = [key for key in quantities["F"] if is_column_number(key)]
    return Wanted(lambda sheet: Columns(sheet).has_all(keys), by_number=objectives)


def all_columns(scores: ScoreColumns) -> list[int]:
    return [*scores["F"], *scores["G"], *scores["H"]]


def scores_of(sheet: Sheet, columns: ScoreColumns, reader: Numbers) -> list[list[Points]]:
    """Return F, G and H of each row."""
    for j in all_columns(columns):
        if sheet.rows and all(is_blank(cells[j]) for _, cells in sheet.rows):
            raise ValueError(
                f"{sheet.source}: the column {sheet.labels[j]!r} is blank in every row. Fill it "
                "in, or pass points without scores as include=."
            )

    def values(number: int, cells: list[Any], kind: str) -> Points:
        found = []
        for j in columns[kind]:
            for cell in _parts_of(cells[j]):
                found.append(reader.read(cell, number, j))
        return np.array(found, float)

    return [[values(number, cells, kind) for kind in "FGH"] for number, cells in sheet.rows]


def _parts_of(cell: Any) -> Any:
    """Return the values in a cell, of which a DataFrame's may hold several."""
    if isinstance(cell, (str, float)) or np.ndim(cell) == 0:
        return [cell]
    return cell
