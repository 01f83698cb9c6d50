"""Putting the values of a user's row into the order of the variables."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import warn
from .cube import Space

_NUMBERED_LABEL = re.compile(r"(?P<stem>\D*)(?P<number>\d{1,9})\]?")
"""Such as ``x2`` or ``x[2]``."""


class Labelled(tuple[Any, ...]):
    """A row of a table: values in order, with the columns' labels."""

    labels: Sequence[Any]


def is_row(item: Any) -> bool:
    """Tell whether ``item`` holds several values, and is not one value itself."""
    if isinstance(item, np.void):
        return True
    is_sized = hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0
    return is_sized and not isinstance(item, (str, bytes))


class RowReader:
    """Reads rows by label where the labels name the variables, and otherwise by position."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._orders: dict[tuple[Any, ...], list[int] | None] = {}

    def values_in(self, row: Any, where: str) -> Any:
        """Return one value for each variable. ``where`` names the row in a message."""
        D = len(self._space.variables)
        if not is_row(row):
            raise ValueError(f"{where} must be a point of {D} values, got {reprlib.repr(row)}.")
        if isinstance(row, (set, frozenset)):
            raise ValueError(f"{where} is a set, which has no order. Pass a list of {D} values.")

        values = row
        labels = _labels_of(row)
        if labels is not None:
            values = list(row.values() if isinstance(row, Mapping) else row)
            if labels not in self._orders:
                self._orders[labels] = self._order(row, labels, where)
            order = self._orders[labels]
            if order is not None:
                return [values[k] for k in order]
        if len(values) != D:
            raise ValueError(f"{where} has {len(values)} values, but there are {D} variables.")
        return values

    def _order(self, row: Any, labels: Sequence[Any], where: str) -> list[int] | None:
        """Return where each variable stands among ``labels``, or None to read by position."""
        space = self._space
        names = space.names or range(len(space.variables))
        position = {label: k for k, label in enumerate(labels)}
        missing = [name for name in names if name not in position]
        if not missing:
            return [position[name] for name in names]
        if self._must_be_read_by_label(row):
            message = (
                f"{where} has no value for variable {missing[0]!r}; "
                f"its keys are {reprlib.repr(list(labels))}."
            )
            if not space.names:
                message += " Pass a list, or name the variables with a dict of bounds."
            raise ValueError(message)
        warn_of_another_order(labels, space.names or (), where)
        return None

    def _must_be_read_by_label(self, row: Any) -> bool:
        if isinstance(row, Mapping):
            return True
        is_of_a_table = isinstance(row, Labelled) or hasattr(row, "keys")
        return is_of_a_table and self._space.names is not None


def _labels_of(row: Any) -> tuple[Any, ...] | None:
    """Return the labels of a table's row, a named tuple, a NumPy record, a dict or a Series."""
    labels = None
    if isinstance(row, np.void):
        labels = row.dtype.names
    elif isinstance(row, tuple):
        labels = getattr(row, "labels", getattr(row, "_fields", None))
    elif hasattr(row, "keys"):
        labels = row.keys()
    return None if labels is None else tuple(labels)


def warn_of_another_order(labels: Sequence[Any], names: Sequence[Any], where: str) -> None:
    texts = [str(label).lower() for label in labels]
    if _name_other_variables(texts, names) or _are_numbered_out_of_order(texts):
        warn(
            f"{where} is read by position, but its labels {reprlib.repr(list(labels))} suggest "
            "another order. Put them in the variables' order, or give them the variables' names."
        )


def _name_other_variables(labels: Sequence[str], names: Sequence[Any]) -> bool:
    """Tell whether a label is the name of a variable in another place."""
    places = {str(name).lower(): j for j, name in enumerate(names)}
    return any(places.get(label, k) != k for k, label in enumerate(labels))


def _are_numbered_out_of_order(labels: Sequence[str]) -> bool:
    """Tell whether the labels are like x2, x0, x1."""
    stems = set()
    numbers = []
    for label in labels:
        match = _NUMBERED_LABEL.fullmatch(label)
        if match is None:
            return False
        stems.add(match["stem"])
        numbers.append(int(match["number"]))
    return len(stems) == 1 and numbers != sorted(numbers)
