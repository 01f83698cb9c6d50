"""Recognising a logged point that another processor has rounded differently.

A job that is requeued may get a processor whose ``exp`` and ``pow`` differ in the last bit. Such a
point is given the logged values, so that the differences do not grow.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np

from .._space import Points, Space

T = TypeVar("T")
Parts = tuple[Hashable, Any]
"""All of a point that is exact, and its floats."""

_TOLERANCE = 2e-12
_CANCELLATION = 1e-3
"""A value near 0 may be the difference of two larger ones, and then has their rounding errors."""


def split_floats(point: Any) -> Parts:
    """Return all of a JSON point but its floats, and those floats."""
    floats: list[float] = []

    def skeleton(value: Any) -> Hashable:
        if type(value) is float:
            floats.append(value)
            return float
        if isinstance(value, list):
            return tuple(map(skeleton, value))
        if isinstance(value, dict):
            return tuple((name, skeleton(value[name])) for name in sorted(value))
        return value

    return skeleton(point), floats


def put_floats(target: Any, logged: Any) -> Any:
    """Return ``target`` with the floats of its logged twin. A container is changed in place."""
    if type(logged) is float:
        return type(target)(logged)
    if isinstance(logged, dict) and isinstance(target, dict):
        for name in target:
            target[name] = put_floats(target[name], logged[str(name)])
    elif isinstance(logged, list) and isinstance(target, tuple):
        return tuple(map(put_floats, target, logged))
    elif isinstance(logged, list) and hasattr(target, "__setitem__"):
        for k, item in enumerate(logged):
            target[k] = put_floats(target[k], item)
    return target


class Twins(Generic[T]):
    """Logged points, each of which may stand in for one point that is all but equal to it.

    Each float is judged by the size of its own variable: that in ``ranges``, or else the largest
    value that these points have for it.
    """

    def __init__(self, points: Iterable[tuple[T, Parts]], ranges: Points | None = None) -> None:
        alike: defaultdict[Hashable, list[tuple[T, Any]]] = defaultdict(list)
        for item, (skeleton, floats) in points:
            alike[skeleton].append((item, floats))
        self._tables = {skeleton: _Table(rows, ranges) for skeleton, rows in alike.items()}

    def near(self, point: Parts) -> list[T]:
        """Return the items whose points agree with this one to about twelve digits."""
        skeleton, floats = point
        if skeleton not in self._tables:
            return []
        return self._tables[skeleton].near(np.array(floats, float))


class _Table:
    """Points that differ only in their floats, sorted along one line so that a search is quick."""

    def __init__(self, rows: list[tuple[Any, Any]], ranges: Points | None) -> None:
        self._items = [item for item, _ in rows]
        self._values = np.array([floats for _, floats in rows], float)
        sizes = np.abs(self._values).max(axis=0)
        self._least_sizes = _CANCELLATION * (sizes if ranges is None else ranges)
        self._sizes = np.maximum(sizes, self._least_sizes).clip(np.finfo(float).tiny)

        # Unequal weights keep the points of a regular design from falling on the same spot.
        self._weights = np.sqrt(np.arange(2, len(sizes) + 2))
        positions = self._position_of(self._values)
        self._order = positions.argsort(kind="stable")
        self._positions = positions[self._order]

    def _position_of(self, values: Points) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            return values / self._sizes @ self._weights

    def near(self, values: Points) -> list[Any]:
        reach = 2 * _TOLERANCE * self._weights.sum()
        position = self._position_of(values)
        first = np.searchsorted(self._positions, position - reach, "left")
        end = np.searchsorted(self._positions, position + reach, "right")
        rows = np.sort(self._order[first:end])

        tolerance = _TOLERANCE * np.maximum(np.abs(values), self._least_sizes)
        with np.errstate(over="ignore"):
            agrees = (np.abs(self._values[rows] - values) <= tolerance).all(axis=1)
        return [self._items[row] for row in rows[agrees]]


def parts_of_code(space: Space, code: Points) -> Parts:
    """Do as `split_floats` for a start's point, in which only the real variables are rounded."""
    is_real = space.step == 0
    return code[~is_real].tobytes(), code[is_real]


def ranges_of(space: Space) -> Points:
    """Return the size of each real variable. On a log scale, values near 0 are no differences."""
    is_linear = [not getattr(variable, "log", False) for variable in space.variables]
    sizes = np.maximum(np.abs(space.low), np.abs(space.high)) * is_linear
    return sizes[space.step == 0]
