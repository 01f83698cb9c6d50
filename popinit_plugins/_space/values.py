"""The map between codes and the user's own values."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .cube import Mask, Points, Space
from .variables import Binary, Choice, Integer, Real, Variable

_DTYPES: dict[type, type] = {Real: float, Integer: np.int64, Binary: bool}


def object_array(items: Any) -> NDArray[Any]:
    """A one-dimensional array of ``items``, whatever they are."""
    return np.fromiter(items, dtype=object, count=len(items))


def decode(space: Space, codes: Points) -> NDArray[Any]:
    """A new array of the values of ``codes``.

    It has the variables' type if they share one and holds Python objects if not. With named
    variables it holds one dict a point.
    """
    values: NDArray[Any]
    if Choice not in space.kinds and (space.dtype or len(space.kinds) == 1):
        values = codes.astype(space.dtype or _DTYPES[type(space.variables[0])])
    else:
        values = np.empty(codes.shape, dtype=object)
        for j, variable in enumerate(space.variables):
            values[:, j] = _column(variable, codes[:, j])
    if space.names is None:
        return values
    return object_array([dict(zip(space.names, row, strict=True)) for row in values.tolist()])


def _column(variable: Variable, codes: Points) -> NDArray[Any]:
    if isinstance(variable, Choice):
        return object_array(variable.options)[codes.astype(int)]
    return codes.astype(_DTYPES[type(variable)])


def shown(space: Space, code: Points) -> str:
    """One point, for a message."""
    return shown_value(decode(space, code[None])[0])


def shown_value(point: Any) -> str:
    text = repr(point.tolist() if isinstance(point, np.ndarray) else point)
    return text if len(text) <= 2000 else f"{text[:2000]}..."


def encode(space: Space, rows: Any, source: str) -> Points:
    """The codes of a user's points. One that is not in the space is refused, naming ``source``."""
    return require_inside(space, read_rows(space, rows, source), source)


def read_rows(space: Space, rows: Any, source: str, *, any_option: bool = False) -> Points:
    """The unchecked codes of a user's points. With ``any_option``, an unknown option gives -1."""
    choices = [(j, v) for j, v in enumerate(space.variables) if isinstance(v, Choice)]
    codes = np.empty((len(rows), len(space.variables)))
    orders: dict[tuple[Any, ...], list[int] | None] = {}
    for i, row in enumerate(rows):
        values = _in_order(space, row, f"{source}, row {i}", orders)
        if choices:
            values = list(values)
        for j, choice in choices:
            if (position := choice.position(values[j])) is None and not any_option:
                wanted = f"one of {reprlib.repr(choice.options)}"
                raise _refusal(source, i, space.label(j), wanted, values[j])
            values[j] = -1 if position is None else position
        try:
            codes[i] = values
        except (TypeError, ValueError, OverflowError):
            values = list(values)
            j = next((j for j, v in enumerate(values) if not isinstance(v, (int, float))), 0)
            raise _refusal(source, i, space.label(j), "a number", values[j]) from None
    return codes


class Labelled(tuple[Any, ...]):
    """A row of a table: values in order, with the columns' labels."""

    labels: Sequence[Any]


def _labels(row: Any) -> Sequence[Any] | None:
    """Of a table's row, a named tuple, a record of a structured array or a pandas Series."""
    if isinstance(row, np.void):
        return row.dtype.names
    if isinstance(row, tuple):
        return getattr(row, "labels", getattr(row, "_fields", None))
    return list(row.keys()) if hasattr(row, "keys") else None


def _in_order(
    space: Space, row: Any, where: str, orders: dict[tuple[Any, ...], list[int] | None]
) -> Any:
    """One value a variable: by label where labels name the variables, and else by position."""
    D = len(space.variables)
    if not (isinstance(row, np.void) or is_row(row)):
        raise ValueError(f"{where} must be a point of {D} values, got {reprlib.repr(row)}.")
    if isinstance(row, (set, frozenset)):
        raise ValueError(f"{where} is a set, which has no order. Pass a list of {D} values.")
    if (labels := _labels(row)) is not None:
        if (labels := tuple(labels)) not in orders:
            needed = isinstance(row, Mapping) or (
                space.names is not None and (isinstance(row, Labelled) or hasattr(row, "keys"))
            )
            orders[labels] = _order(space, labels, where, needed)
        row = list(row.values() if isinstance(row, Mapping) else row)
        if (order := orders[labels]) is not None:
            return [row[k] for k in order]
    if len(row) != D:
        raise ValueError(f"{where} has {len(row)} values, but there are {D} variables.")
    return row


def _order(space: Space, labels: Sequence[Any], where: str, needed: bool) -> list[int] | None:
    """Where each variable stands among ``labels``, or None if they are to be read by position."""
    names = space.names or range(len(space.variables))
    position = {label: k for k, label in enumerate(labels)}
    if not (missing := [name for name in names if name not in position]):
        return [position[name] for name in names]
    if needed:
        hint = "" if space.names else " Pass a list, or name the variables with a dict of bounds."
        raise ValueError(
            f"{where} has no value for variable {missing[0]!r}; "
            f"its keys are {reprlib.repr(list(labels))}.{hint}"
        )
    warn_of_another_order(labels, space.names or (), where)
    return None


def warn_of_another_order(labels: Sequence[Any], names: Sequence[Any], where: str) -> None:
    if _suggest_another_order(labels, names):
        warn(
            f"{where} is read by position, but its labels {reprlib.repr(list(labels))} suggest "
            "another order. Put them in the variables' order, or give them the variables' names."
        )


def _suggest_another_order(labels: Sequence[Any], names: Sequence[Any]) -> bool:
    """Whether a label is another variable's name, or the labels are like x2, x0, x1."""
    texts = [str(label).lower() for label in labels]
    places = {str(name).lower(): j for j, name in enumerate(names)}
    if any(places.get(text, k) != k for k, text in enumerate(texts)):
        return True
    matches = [m for text in texts if (m := re.fullmatch(r"(\D*)(\d{1,9})\]?", text))]
    numbers = [int(m[2]) for m in matches]
    alike = len(matches) == len(texts) and len({m[1] for m in matches}) == 1
    return alike and numbers != sorted(numbers)


def is_row(item: Any) -> bool:
    sized = hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0
    return sized and not isinstance(item, (str, bytes))


def is_value_of(variable: Variable, item: Any) -> bool:
    """Tell a variable's value from a whole point. An option of a Choice may itself be a list."""
    is_option = isinstance(variable, Choice) and variable.position(item) is not None
    return is_option or not (is_row(item) or isinstance(item, np.void))


def fitted(space: Space, codes: Points) -> tuple[Points, Mask]:
    """``codes`` without their rounding errors, and which values are not in the space."""
    with np.errstate(invalid="ignore", over="ignore"):
        exact = np.clip(space.nearest(codes), *space.limits)
        # Arithmetic can leave a real value a rounding error from its bound or its step.
        slack = 4 * np.finfo(float).eps * np.abs(exact)
        near_step = np.minimum(1e-6 * space.step + 1e-7 * np.abs(exact), space.step / 4)
        real = [isinstance(variable, Real) for variable in space.variables]
        slack = np.where(real, np.maximum(slack, near_step), 0)
        return exact, ~(np.abs(codes - exact) <= slack)


def in_space(space: Space, codes: Points) -> tuple[Points, Mask]:
    """``codes`` without their rounding errors, and which rows are points of the space."""
    exact, wrong = fitted(space, codes)
    return exact, ~wrong.any(axis=1) & ~space.broken_rule(exact)[0]


def require_inside(space: Space, codes: Points, source: str) -> Points:
    exact, wrong = fitted(space, codes)
    if wrong.any():
        i, j = (int(k) for k in np.argwhere(wrong)[0])
        low, high, step = space.limits[0][j], space.limits[1][j], space.step[j]
        wanted = f"from {low} to {high}" + (f" in steps of {step}" if step else "")
        if not isinstance(space.variables[j], Real):
            wanted = f"a whole number from {low:.0f} to {high:.0f} in steps of {step:.0f}"
        raise _refusal(source, i, space.label(j), wanted, float(codes[i, j]))
    broken, rule = space.broken_rule(exact)
    if broken.any():
        i = int(broken.argmax())
        raise ValueError(f"{source}, row {i} must {rule}, got {shown(space, exact[i])}.")
    return exact


def _refusal(source: str, row: int, label: str, wanted: str, value: Any) -> ValueError:
    return ValueError(f"{source}, row {row}: {label} must be {wanted}, got {value!r}.")
