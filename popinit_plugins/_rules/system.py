"""Rules as one system of inequalities and equalities in codes."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import require_within_limit
from .._evaluation.numbers import as_numbers
from .._space import Mask, Points, Space
from .._space.values import decode
from .._space.variables import Choice

MAX_VARIABLES, MAX_ROWS = 1000, 10_000
TOLERANCE = 1e-9
"""An equality holds within this share of its size."""
_ROUNDING = 1e-15
"""A linear inequality may be passed by this share of its terms, as by summing in another order."""


def name_of(number: int, rule: Any) -> str:
    return f"rule {number} ({getattr(rule, '__name__', type(rule).__name__)})"


def _sides(name: str, rule: Any, count: int) -> tuple[Points, Points]:
    if not {np.size(rule.lb), np.size(rule.ub)} <= {1, count}:
        raise ValueError(f"{name} gives {count} values, unlike its lb and ub.")
    low, high = np.zeros(count) + rule.lb, np.zeros(count) + rule.ub
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"{name} needs lb no greater than ub.")
    return low, high


class System:
    """``A x <= b`` and ``E x == e``, and the values of the other rules.

    With ``loose``, inequalities have an equality's tolerance. That is for rules that leave no room.
    """

    def __init__(self, space: Space, rules: Sequence[Any], loose: bool = False) -> None:
        self.space, self.loose, D = space, loose, len(space.variables)
        require_within_limit("Rules", D, "variables", MAX_VARIABLES, "Write a repair of your own.")
        self.real = (space.step == 0) & (space.low < space.high)
        self.discrete = (space.step > 0) & (space.low < space.high)
        self.width = np.where(space.low < space.high, space.high - space.low, 1)
        self.functions: list[tuple[str, Any]] = []
        self._lengths: dict[str, int] = {}
        rows = [np.empty((0, D + 2))]
        for number, rule in enumerate(rules, 1):
            name = name_of(number, rule)
            if hasattr(rule, "A") and hasattr(rule, "lb"):
                rows.append(self._linear(name, rule))
            elif callable(rule) or (hasattr(rule, "fun") and hasattr(rule, "lb")):
                self.functions.append((name, rule))
            else:
                raise TypeError(
                    f"rule {number} must be SciPy's LinearConstraint or NonlinearConstraint, or a "
                    f"function that is at most 0 where it holds, got {reprlib.repr(rule)}."
                )
        table = np.vstack(rows)
        A, low, high = table[:, :D], table[:, D], table[:, D + 1]
        above, below = (low < high) & (low > -np.inf), (low < high) & (high < np.inf)
        self.A, self.b = np.vstack([-A[above], A[below]]), np.append(-low[above], high[below])
        self.E, self.e = A[low == high], low[low == high]
        self._sizes = np.abs(self.A)

    def _linear(self, name: str, rule: Any) -> Points:
        count, D = rule.A.shape[0], len(self.space.variables)
        if rule.A.shape[1] != D:
            raise ValueError(f"{name} has {rule.A.shape[1]} columns, but there are {D} variables.")
        require_within_limit(name, count, "rows", MAX_ROWS, "Use fewer.")
        A = np.array(rule.A.toarray() if hasattr(rule.A, "toarray") else rule.A, float)
        low, high = _sides(name, rule, count)
        if not np.isfinite(A).all():
            raise ValueError(f"{name} needs finite coefficients.")
        for j, variable in enumerate(self.space.variables):
            if isinstance(variable, Choice) and A[:, j].any():
                raise ValueError(f"{name} weighs {self.space.label(j)}, a Choice. Use a function.")
        return np.column_stack([A, low, high])

    def values(self, x: Points) -> tuple[Points, Points]:
        """Of the functions: those that must be at most 0, and those that must be 0."""
        G, H = [np.empty(0)], [np.empty(0)]
        for name, rule in self.functions:
            values = self._call(name, rule, x)
            if callable(rule):
                G.append(values)
                continue
            low, high = _sides(name, rule, len(values))
            between, equal = low < high, low == high
            G += [
                (low - values)[between & (low > -np.inf)],
                (values - high)[between & (high < np.inf)],
            ]
            H.append((values - low)[equal] / np.maximum(np.abs(low[equal]), 1))
        return np.fmin(np.concatenate(G), 1e100), np.fmin(np.concatenate(H), 1e100)  # NaN too

    def _call(self, name: str, rule: Any, x: Points) -> Points:
        point = decode(self.space, x[None])[0]
        if not callable(rule) and isinstance(point, dict):  # SciPy's take an array
            point = np.array([*point.values()], object if Choice in self.space.kinds else float)
        try:
            result = rule(point) if callable(rule) else rule.fun(point)
        except ArithmeticError:
            result = np.full(self._lengths.get(name, 1), np.nan)
        except (IndexError, KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{name} cannot take a point of these {len(x)} variables: {error!r}"
            ) from error
        if isinstance(result, float):
            return np.array([result])
        if np.asarray(result).dtype == bool:
            raise ValueError(
                f"{name} returned True or False. Return a number, at most 0 if it holds."
            )
        values = as_numbers(name, result)
        self._lengths[name] = len(values)
        return values

    def violation(self, x: Points) -> float:
        """0 if ``x`` satisfies every rule."""
        excess = []
        if len(self.b):
            sizes = self._sizes @ np.abs(x) + np.abs(self.b)
            excess.append(
                self.A @ x - self.b - (TOLERANCE * (1 + sizes) if self.loose else _ROUNDING * sizes)
            )
        if len(self.e):
            sizes = np.abs(self.E) @ (np.abs(x) + _ROUNDING * self.width) + np.abs(self.e)
            excess.append(np.abs(self.E @ x - self.e) - TOLERANCE / 1000 * sizes)
        if self.functions:
            G, H = self.values(x)
            excess += [G - TOLERANCE * self.loose, np.abs(H) - TOLERANCE]
        return float(sum(np.maximum(part, 0).sum() for part in excess))

    def holds(self, x: Points) -> bool:
        return not self.violation(x)

    def in_units(self, x: Points, free: Mask) -> tuple[Points, Points]:
        """Inequalities and bounds on a step from ``x``, in widths of the ``free`` variables."""
        width, eye = self.width[free], np.eye(int(free.sum()))
        A = np.vstack([self.A[:, free] * width, eye, -eye])
        room = [
            self.b - self.A @ x,
            (self.space.high - x)[free] / width,
            (x - self.space.low)[free] / width,
        ]
        return A, np.concatenate(room)

    def moved(self, x: Points, free: Mask, step: Points) -> Points:
        x = x.copy()
        x[free] += step * self.width[free]
        return np.minimum(np.maximum(x, self.space.low), self.space.high)
