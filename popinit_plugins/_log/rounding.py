"""Recognising a logged point that another processor has rounded differently.

A job that is requeued may get a processor whose ``exp`` and ``pow`` differ in the last bit. Such a
point is given the logged values, so that the differences do not grow.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._space import Points, Space, keys_of

_TOLERANCE = 2e-12
_CANCELLATION = 1e-3
"""A value near 0 may be the difference of two larger ones, and has their rounding errors."""


def split_floats(point: Any) -> tuple[Hashable, list[float]]:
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


def agree(values: Points, others: Points) -> Any:
    """Tell which rows of ``others`` agree with ``values`` to about twelve digits."""
    sizes = np.abs(values)
    tolerance = _TOLERANCE * np.maximum(sizes, _CANCELLATION * sizes.max(initial=0))
    with np.errstate(over="ignore"):
        return (np.abs(others - values) <= tolerance).all(axis=-1)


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


class LoggedCodes:
    """The logged points of a start. Each stands in for at most one point that is all but equal."""

    def __init__(self, space: Space, codes: Mapping[bytes, Points]) -> None:
        self._space = space
        self._codes = codes
        self._unclaimed = set(codes)
        self._stand_ins: dict[bytes, bytes] = {}
        self._exact: set[bytes] = set(codes)
        self._tree: Any = None

    def keep_exact(self, codes: Sequence[Points]) -> None:
        """Let no logged point stand in for these, which have scores of their own."""
        if codes:
            self._exact.update(keys_of(np.array(codes)))

    def as_logged(self, codes: Points) -> Points:
        if not (self._unclaimed or self._stand_ins) or self._space.discrete.all():
            return codes
        keys = keys_of(codes)
        self._unclaimed.difference_update(keys)
        logged = codes.copy()
        for row, key in enumerate(keys):
            if self._unclaimed and key not in self._exact and key not in self._stand_ins:
                self._claim_for(key, codes[row])
            if key in self._stand_ins:
                logged[row] = self._codes[self._stand_ins[key]]
        return logged

    def _claim_for(self, key: bytes, code: Points) -> None:
        if np.isnan(code).any():
            return
        if self._tree is None:
            from scipy.spatial import KDTree  # slow to import

            self._keys = list(self._codes)
            self._tree = KDTree(self._unit(np.array(list(self._codes.values()))))
        for row in sorted(self._tree.query_ball_point(self._unit(code[None])[0], 1e-6, p=np.inf)):
            logged_key = self._keys[row]
            if logged_key in self._unclaimed and agree(code, self._codes[logged_key]):
                self._unclaimed.remove(logged_key)
                self._stand_ins[key] = logged_key
                return

    def _unit(self, codes: Points) -> Points:
        return np.nan_to_num(self._space.to_unit(codes)).clip(-1e6, 1e6)
