"""Reading what a user's function returned as numbers."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from .._checks import warn
from .._space import Points


class NoValue(ValueError):
    """A function returned None, as programs do for a simulation that failed."""


def unmasked(value: Any) -> Any:
    """Return ``value`` with NaN for whatever is masked. NumPy would use the number underneath."""
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if isinstance(value, (list, tuple)):
        return [item if type(item) is float else unmasked(item) for item in value]
    return value


def warn_of_booleans(constraints: Any) -> None:
    """Warn of a constraint that is True. That is 1, a violation, but easily means "satisfied"."""
    values = constraints if isinstance(constraints, (list, tuple)) else [constraints]
    if any(map(_is_boolean, values)):
        warn(
            "A constraint returned True or False. Values at or below 0 are satisfied, so True "
            "counts as violated. Return a number, such as x - limit for x <= limit."
        )


def as_numbers(name: str, value: Any) -> Points:
    """Return what the function ``name`` gave for one point, as a row of floats."""
    array = _as_floats(value)
    if array is not None and array.ndim <= 1:
        return array.ravel()
    raise _refusal(name, "a number or a flat sequence of numbers for a point", value, array)


def as_rows(name: str, value: Any, n_points: int) -> Points:
    """Return what the vectorized function ``name`` gave, as a row of floats for each point."""
    array = _as_floats(value)
    if array is not None:
        if array.ndim == 0 and np.isnan(array):  # one NaN stands for all points
            return np.full((n_points, 1), np.nan)
        if array.ndim in (1, 2) and len(array) == n_points:
            return array.reshape(n_points, -1)
    wanted = f"shape ({n_points},) or ({n_points}, k) for {n_points} points, as vectorized=True"
    raise _refusal(name, wanted, value, array)


def _is_boolean(value: Any) -> bool:
    return type(value) is bool or getattr(value, "dtype", None) == np.bool_


def _as_floats(value: Any) -> Points | None:
    """Return ``value`` as an array of floats, or None if it holds anything but numbers."""
    if value is None:
        return None
    try:
        array = np.array(unmasked(value))
        if array.dtype.kind not in "biufO":
            return None
        return array.astype(float)
    except (TypeError, ValueError):
        return None


def _refusal(name: str, wanted: str, value: Any, array: Points | None) -> ValueError:
    got = reprlib.repr(value) if array is None else f"shape {array.shape}"
    kind = NoValue if value is None else ValueError
    return kind(f"{name} must return {wanted}, got {got}.")
