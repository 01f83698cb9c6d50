"""Columns that the user's functions compute from a row, and values that stand for a failure."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .cells import Numbers, is_blank
from .sheet import Columns, Sheet, tidy

FAILED = "failed"
"""Takes the place of a failed run's scores."""

IsMark = Callable[[int, Any], bool]
"""Takes a column and a cell's value, and tells whether that stands for a failure."""


class FailureMarks:
    """The values of ``failed=``."""

    def __init__(self, values: Iterable[Any]) -> None:
        self._numbers: set[float] = set()
        self._texts: set[str] = set()
        for value in values:
            if isinstance(value, str):
                self._texts.add(tidy(value).casefold())
                with suppress(ValueError):
                    self._numbers.add(float(value))
            elif isinstance(value, numbers.Real) and not isinstance(value, bool):
                self._numbers.add(float(value))
            else:
                raise TypeError(f"failed must be a number, a text or a list, got {value!r}.")

    def __bool__(self) -> bool:
        return bool(self._numbers or self._texts)

    def has(self, value: Any) -> bool:
        """Tell whether a cell's value, as `Numbers.value` gives it, is one of them."""
        if isinstance(value, str):
            return value.casefold() in self._texts
        return isinstance(value, numbers.Real) and float(value) in self._numbers


class ComputedColumns:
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
        self._values: dict[str, list[Any]] = {}

    @cached_property
    def _reader(self) -> Numbers:
        """A function may read any column, so all of them are searched for the decimal mark."""
        return Numbers(self._sheet, range(len(self._sheet.labels)), self.decimal)

    def add_variable(self, label: str, function: Callable[[Any], Any]) -> int:
        """Compute a variable, and return its column. It may be an option, and may fill a blank."""
        return self._add(label, [_called(function, row, label) for row in self._rows(None)])

    def add_score(self, label: str, function: Callable[[Any], Any], is_mark: IsMark) -> int:
        """Compute a score, and return its column in `whole_sheet`."""
        return self._add(label, [_score_of(function, row, label) for row in self._rows(is_mark)])

    def _rows(self, is_mark: IsMark | None) -> Iterator[_RowView]:
        self.decimal = self._reader.mark
        for number, cells in self._sheet.rows:
            row = _RowView(self._sheet, self._columns, self._reader, number, cells, is_mark)
            yield row
            self.read_columns |= row.read_columns

    def _add(self, label: str, values: list[Any]) -> int:
        self._values[label] = values
        return len(self._sheet.labels) + len(self._values) - 1

    def whole_sheet(self) -> Sheet:
        if not self._values:
            return self._sheet
        rows = []
        for i, (number, cells) in enumerate(self._sheet.rows):
            rows.append((number, cells + [values[i] for values in self._values.values()]))
        return self._sheet._replace(labels=[*self._sheet.labels, *self._values], rows=rows)


def _called(function: Callable[[Any], Any], row: _RowView, label: str) -> Any:
    try:
        return function(row)
    except Exception as error:
        if row.has_a_mark:
            return np.nan
        raise ValueError(f"{row.where}: the function {label} raised {error!r}.") from error


def _score_of(function: Callable[[Any], Any], row: _RowView, label: str) -> float | str:
    value = _called(function, row, label)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(
            f"{row.where}: the function {label} must return one number, but returned {value!r}."
        )
    if row.has_a_mark:
        return FAILED
    if row.lacks_a_value:  # max(0, nan) is 0, which would make a failure look feasible
        return np.nan
    return float(value)


class _RowView(Mapping[Any, Any]):
    """What a function is given: a row's cells by name or number, as numbers where they are."""

    def __init__(
        self,
        sheet: Sheet,
        columns: Columns,
        reader: Numbers,
        number: int,
        cells: list[Any],
        is_mark: IsMark | None,
    ) -> None:
        self.read_columns: set[int] = set()
        self.lacks_a_value = False
        self.has_a_mark = False
        self.where = sheet.where(number)
        self._is_mark = is_mark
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
        if self._is_mark is not None and self._is_mark(j, value):
            self.has_a_mark = True
            return np.nan
        self.lacks_a_value |= is_blank(value)
        return value

    def __iter__(self) -> Iterator[Any]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)
