"""`read_table`: earlier results under the user's own column names."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import require_one_of
from .._space import Points
from .cells import Numbers, is_blank
from .header import Wanted
from .sheet import Columns, Sheet, is_column_number
from .sources import sheet_of

ScoreColumns = dict[str, list[int]]
"""The columns of "F", of "G" and of "H"."""


class Table:
    """Earlier results, for ``history=``. `read_table` makes it.

    Attributes
    ----------
    notes
        Which rows were left out, and why. A start adds them to its report.
    """

    # These defaults stand in for what a pickle of 0.3.0 lacks.
    notes: tuple[str, ...] = ()
    _read_by_functions: tuple[int, ...] = ()

    def __init__(
        self,
        sheet: Sheet,
        x: list[int] | None,
        scores: ScoreColumns,
        decimal: str | None,
        notes: Iterable[str],
        read_by_functions: Iterable[int] = (),
    ) -> None:
        self._sheet: tuple[Any, ...] = tuple(sheet)  # so that a pickle names nothing private
        self._x = x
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
    x: Sequence[Any] | None = None,
    F: Any = "F",
    G: Any = (),
    H: Any = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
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
        The columns of the variables, in the variables' order. If the variables have those same
        names, the order does not matter and ``x`` may be left out. A column is given by its
        name, or by its number from 0.
    F, G, H
        The objectives, as your function returns them; the constraints that hold at or below 0;
        and those that hold at 0. Each is a column, or a function of a row such as
        ``lambda row: -row["efficiency"]``.
    decimal
        ``"."`` or ``","``, for a file in which every number could be read both ways.
    sheet
        The name of a workbook's sheet, if several have the columns.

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
    x_names = _listed(x)
    quantities = {"F": _listed(F), "G": _listed(G), "H": _listed(H)}
    if not quantities["F"]:
        raise ValueError("F must name at least one column.")
    if any(map(callable, x_names)):
        raise TypeError("x must name columns. Only F, G and H take functions of a row.")

    notes: list[str] = []
    found = sheet_of(source, _wanted(x_names, quantities), notes, sheet)
    columns = Columns(found)
    x_columns = [columns.one_called(name) for name in x_names]
    if len(set(x_columns)) < len(x_columns):
        raise ValueError(f"x must name each column once, got {x_names}.")

    computed = _ComputedColumns(found, columns, decimal)
    scores: ScoreColumns = {kind: [] for kind in quantities}
    for kind, items in quantities.items():
        for k, item in enumerate(items):
            if callable(item):
                scores[kind].append(computed.add(f"{kind}[{k}]", item))
            else:
                scores[kind].append(columns.one_called(item))
    found = computed.whole_sheet()
    decimal = computed.decimal

    reader = Numbers(found, x_columns + all_columns(scores), decimal)
    scores_of(found, scores, reader)  # to refuse a bad cell now
    if x is None:
        return Table(found, None, scores, decimal, notes, computed.read_columns)
    return Table(found, x_columns, scores, decimal, notes)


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


class _ComputedColumns:
    """Applies functions to a sheet's rows at once, so that a table holds only plain values.

    Attributes
    ----------
    decimal
        The decimal mark, which may now be known from columns that only a function reads.
    read_columns
        The columns that the functions have read.
    """

    def __init__(self, sheet: Sheet, columns: Columns, decimal: str | None) -> None:
        self.decimal = decimal
        self.read_columns: set[int] = set()
        self._sheet = sheet
        self._columns = columns
        self._values: dict[str, list[float]] = {}

    @cached_property
    def _reader(self) -> Numbers:
        """A function may read any column, so all of them are searched for the decimal mark."""
        return Numbers(self._sheet, range(len(self._sheet.labels)), self.decimal)

    def add(self, label: str, function: Callable[[Any], Any]) -> int:
        """Compute a column, and return its number in `whole_sheet`."""
        sheet = self._sheet
        self.decimal = self._reader.mark
        values = []
        for number, cells in sheet.rows:
            row = _RowView(sheet, self._columns, self._reader, number, cells)
            values.append(_value_of(function, row, f"{sheet.where(number)}: the function {label}"))
            self.read_columns |= row.read_columns
        self._values[label] = values
        return len(sheet.labels) + len(self._values) - 1

    def whole_sheet(self) -> Sheet:
        if not self._values:
            return self._sheet
        rows = []
        for i, (number, cells) in enumerate(self._sheet.rows):
            rows.append((number, cells + [values[i] for values in self._values.values()]))
        return self._sheet._replace(labels=[*self._sheet.labels, *self._values], rows=rows)


def _value_of(function: Callable[[Any], Any], row: _RowView, subject: str) -> float:
    try:
        value = function(row)
    except Exception as error:
        raise ValueError(f"{subject} raised {error!r}.") from error
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{subject} must return one number, but returned {value!r}.")
    if row.lacks_a_value:  # max(0, nan) is 0, which would make a failure look feasible
        return np.nan
    return float(value)


class _RowView(Mapping[Any, Any]):
    """What a function is given: a row's cells by name or number, as numbers where they are."""

    def __init__(
        self, sheet: Sheet, columns: Columns, reader: Numbers, number: int, cells: list[Any]
    ) -> None:
        self.read_columns: set[int] = set()
        self.lacks_a_value = False
        self._labels = sheet.labels
        self._columns = columns
        self._reader = reader
        self._number = number
        self._cells = cells

    def __getitem__(self, name: Any) -> Any:
        try:
            j = self._columns.one_called(name)
        except ValueError as error:
            raise KeyError(str(error)) from None
        value = self._reader.value(self._cells[j], self._number, j)
        self.read_columns.add(j)
        self.lacks_a_value |= is_blank(value)
        return value

    def __iter__(self) -> Iterator[Any]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)
