"""The map between codes and the user's own values."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cube import Mask, Points, Space
from .rows import RowReader, is_row
from .variables import Binary, Choice, Integer, Real, Variable

_DTYPES: dict[type, type] = {Real: float, Integer: np.int64, Binary: bool}
_LONGEST_TEXT = 2000


def object_array(items: Any) -> NDArray[Any]:
    """Return a one-dimensional array of ``items``, whatever they are."""
    return np.fromiter(items, dtype=object, count=len(items))


def decode(space: Space, codes: Points) -> NDArray[Any]:
    """Return a new array of the values of ``codes``.

    It has the variables' type if they share one, and holds Python objects if not. With named
    variables it holds one dict for each point.
    """
    values: NDArray[Any]
    has_one_type = space.dtype is not None or len(space.kinds) == 1
    if has_one_type and Choice not in space.kinds:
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
    """Return one point as text for a message."""
    return shown_value(decode(space, code[None])[0])


def shown_value(point: Any) -> str:
    if isinstance(point, np.ndarray):
        point = point.tolist()
    text = repr(point)
    if len(text) > _LONGEST_TEXT:
        return f"{text[:_LONGEST_TEXT]}..."
    return text


def encode(space: Space, rows: Any, source: str) -> Points:
    """Return the codes of a user's points, or refuse one outside the space, naming ``source``."""
    return require_inside(space, read_rows(space, rows, source), source)


def read_rows(space: Space, rows: Any, source: str, *, any_option: bool = False) -> Points:
    """Return the unchecked codes of a user's points. With ``any_option``, an unknown one is -1."""
    reader = RowReader(space)
    choices = {j: each for j, each in enumerate(space.variables) if isinstance(each, Choice)}
    codes = np.empty((len(rows), len(space.variables)))
    for i, row in enumerate(rows):
        where = f"{source}, row {i}"
        values = reader.values_in(row, where)
        if choices:
            values = list(values)
        for j, choice in choices.items():
            position = choice.position(values[j])
            if position is None and not any_option:
                wanted = f"one of {reprlib.repr(choice.options)}"
                raise _refusal(where, space.label(j), wanted, values[j])
            values[j] = -1 if position is None else position
        try:
            codes[i] = values
        except (TypeError, ValueError, OverflowError):
            raise _no_number(space, list(values), where) from None
    return codes


def _no_number(space: Space, values: Sequence[Any], where: str) -> ValueError:
    for j, value in enumerate(values):
        if not isinstance(value, (int, float)):
            return _refusal(where, space.label(j), "a number", value)
    return _refusal(where, space.label(0), "a number", values[0])


def is_value_of(variable: Variable, item: Any) -> bool:
    """Tell a variable's value from a whole point. An option of a Choice may itself be a list."""
    is_option = isinstance(variable, Choice) and variable.position(item) is not None
    return is_option or not is_row(item)


def fitted(space: Space, codes: Points) -> tuple[Points, Mask]:
    """Return ``codes`` without their rounding errors, and which values are not in the space."""
    is_real = [isinstance(variable, Real) for variable in space.variables]
    with np.errstate(invalid="ignore", over="ignore"):
        exact = np.clip(space.nearest(codes), *space.limits)
        # Arithmetic can leave a real value a rounding error from its bound or its step.
        near_a_bound = 4 * np.finfo(float).eps * np.abs(exact)
        near_a_step = np.minimum(1e-6 * space.step + 1e-7 * np.abs(exact), space.step / 4)
        # A program that writes 15 digits, or converts units, errs by a little more.
        size = np.where(exact == 0, space.high - space.low, np.abs(exact))
        in_writing = np.minimum(1e-13 * size, 1e-6 * (space.high - space.low))
        slack = np.maximum(np.maximum(near_a_bound, near_a_step), in_writing)
        slack = np.where(is_real, slack, np.minimum(in_writing, 1e-9))
        is_close = np.abs(codes - exact) <= slack
    return exact, ~is_close


def in_space(space: Space, codes: Points) -> tuple[Points, Mask]:
    """Return ``codes`` without their rounding errors, and which rows are points of the space."""
    exact, is_wrong = fitted(space, codes)
    breaks_rule, _ = space.broken_rule(exact)
    return exact, ~is_wrong.any(axis=1) & ~breaks_rule


def require_inside(space: Space, codes: Points, source: str) -> Points:
    """Return ``codes`` without their rounding errors, or refuse a point outside the space."""
    exact, is_wrong = fitted(space, codes)
    if is_wrong.any():
        i, j = np.argwhere(is_wrong)[0].tolist()
        wanted = _range_of(space, j)
        raise _refusal(f"{source}, row {i}", space.label(j), wanted, float(codes[i, j]))
    breaks_rule, rule = space.broken_rule(exact)
    if breaks_rule.any():
        i = int(breaks_rule.argmax())
        raise ValueError(f"{source}, row {i} must {rule}, got {shown(space, exact[i])}.")
    return exact


def _range_of(space: Space, j: int) -> str:
    low = space.limits[0][j]
    high = space.limits[1][j]
    step = space.step[j]
    if not isinstance(space.variables[j], Real):
        return f"a whole number from {low:.0f} to {high:.0f} in steps of {step:.0f}"
    if step:
        return f"from {low} to {high} in steps of {step}"
    return f"from {low} to {high}"


def _refusal(where: str, label: str, wanted: str, value: Any) -> ValueError:
    return ValueError(f"{where}: {label} must be {wanted}, got {value!r}.")
