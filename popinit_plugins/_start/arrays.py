"""Solutions that are given as a dict of arrays, with the keys X, F, G and H."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._scores import Score, Widths
from .._space import Points
from .._space.rows import is_row

_KEYS = ("X", "F", "G", "H")


def are_arrays(given: Any) -> bool:
    """Tell a dict whose X holds whole points from a table's columns, and from one point."""
    if not (isinstance(given, Mapping) and "X" in given and is_row(given["X"])):
        return False
    X = given["X"]
    return getattr(X, "ndim", 1) > 1 or len(X) == 0 or is_row(next(iter(X)))


def has_only_keys_of_arrays(given: Any) -> bool:
    return isinstance(given, Mapping) and "X" in given and set(given) <= set(_KEYS)


def require_shapes(
    arrays: Mapping[str, Any], name: str, n_variables: int | None, widths: Widths
) -> None:
    """Refuse arrays that do not fit the problem. A number that is None is not known."""
    count = len(arrays["X"])
    shape = _shape_of(arrays["X"])
    has_names = count > 0 and isinstance(next(iter(arrays["X"])), Mapping)
    is_plain = not has_names and not hasattr(arrays["X"], "columns")
    # An option of a Choice may itself be a list, which adds to the shape.
    if count and is_plain and n_variables and shape and shape[1:2] != (n_variables,):
        raise ValueError(
            f"{name}['X'] has the shape {shape}, but needs {(count, n_variables)}: a row for each "
            "point, and a column for each variable."
        )
    for kind, width in zip("FGH", widths, strict=True):
        if arrays.get(kind) is None or width is None or count == 0:
            continue
        if _values(arrays, kind, name).shape[1] != width:
            raise ValueError(
                f"{name}[{kind!r}] has the shape {np.shape(arrays[kind])}, but this problem needs "
                f"{(count, width)}."
            )


def scores_in(arrays: Mapping[str, Any], name: str, signs: Points | None) -> list[Score | None]:
    """Return each point's score. ``signs`` make the user's values minimised."""
    if not has_only_keys_of_arrays(arrays):
        raise ValueError(f"Arrays in {name} have the keys X, F, G and H, got {list(arrays)}.")
    if arrays.get("F") is None:
        return [None] * len(arrays["X"])
    F, G, H = (_values(arrays, kind, name) for kind in "FGH")
    if signs is not None and len(signs) == F.shape[1]:
        F = F * signs
    return [Score(*row) for row in zip(F, G, H, strict=True)]


def _values(arrays: Mapping[str, Any], kind: str, name: str) -> Points:
    """Return one of the arrays of scores, with a row for each point."""
    count = len(arrays["X"])
    if arrays.get(kind) is None:
        return np.empty((count, 0))
    try:
        values = np.array(arrays[kind], float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name}[{kind!r}] must be an array of numbers, but: {error}") from None
    if values.ndim not in (1, 2) or len(values) != count:
        raise ValueError(
            f"{name}[{kind!r}] has the shape {values.shape}, and {name}['X'] has the shape "
            f"{_shape_of(arrays['X']) or (count,)}. Each needs one row for each point."
        )
    return values[:, None] if values.ndim == 1 else values


def _shape_of(X: Any) -> tuple[int, ...]:
    """Return the shape of the points, or nothing if their lengths differ."""
    try:
        return np.shape(X)
    except ValueError:
        return ()
