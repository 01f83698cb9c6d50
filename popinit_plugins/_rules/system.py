"""Rules as one system of inequalities and equalities in codes."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import require_within_limit
from .._space import Points, Space
from .._space.variables import Choice
from .functions import FunctionRule, Values, kinds_of_limit, name_of, sides_of

MAX_VARIABLES = 1000
MAX_ROWS = 10_000
TOLERANCE = 1e-9
"""An equality holds within this share of its size."""
_LINEAR_TOLERANCE = TOLERANCE / 1000
_ROUNDING = 1e-15
"""A linear inequality may be passed by this share of its terms, as by summing in another order."""


class StepLimits(NamedTuple):
    """Limits on a step in the real variables, in widths of their ranges."""

    A: Points
    room: Points
    """The linear inequalities are ``A @ step <= room``."""
    up: Points
    down: Points
    """The distances to the bounds."""

    def with_bounds(self) -> tuple[Points, Points]:
        """Return ``A`` and ``room``, followed by rows for the bounds."""
        identity = np.eye(len(self.up))
        A = np.vstack([self.A, identity, -identity])
        return A, np.concatenate([self.room, self.up, self.down])


class System:
    """The linear rules as ``A x <= b`` and ``E x == e``, and the others as ``functions``.

    With ``loose``, inequalities have an equality's tolerance. That is for rules that leave no room.

    Attributes
    ----------
    real, discrete
        Which variables are of that kind, and not fixed.
    width
        Of each variable's range, or 1 if it is fixed.
    linear_units
        How much each linear inequality varies over the box, but no more than 1.
    """

    def __init__(self, space: Space, rules: Sequence[Any], loose: bool = False) -> None:
        D = len(space.variables)
        require_within_limit("Rules", D, "variables", MAX_VARIABLES, "Write a repair of your own.")
        self.space = space
        self.loose = loose
        is_free = space.low < space.high
        self.real = is_free & (space.step == 0)
        self.discrete = is_free & (space.step > 0)
        self.width = np.where(is_free, space.high - space.low, 1)

        self.functions: list[FunctionRule] = []
        linear_rows = [np.empty((0, D + 2))]
        for number, rule in enumerate(rules, 1):
            name = name_of(number, rule)
            if hasattr(rule, "A") and hasattr(rule, "lb"):
                linear_rows.append(_rows_of_linear(name, rule, space))
            elif callable(rule) or (hasattr(rule, "fun") and hasattr(rule, "lb")):
                self.functions.append(FunctionRule(name, rule, space))
            else:
                raise TypeError(
                    f"rule {number} must be SciPy's LinearConstraint or NonlinearConstraint, or a "
                    f"function that is at most 0 where it holds, got {reprlib.repr(rule)}."
                )
        self._set_linear(np.vstack(linear_rows))

    def _set_linear(self, rows: Points) -> None:
        coefficients = rows[:, :-2]
        low = rows[:, -2]
        high = rows[:, -1]
        is_equality, has_low, has_high = kinds_of_limit(low, high)
        self.A = np.vstack([-coefficients[has_low], coefficients[has_high]])
        self.b = np.append(-low[has_low], high[has_high])
        self.E = coefficients[is_equality]
        self.e = low[is_equality]
        self._absolute_A = np.abs(self.A)
        self.linear_units = np.minimum(self._absolute_A @ self.width, 1)

    @property
    def has_linear_rules(self) -> bool:
        return len(self.b) + len(self.e) > 0

    def values(self, x: Points) -> Values:
        """Return the values of all functions. NaN becomes a large violation."""
        each = [function(x) for function in self.functions]
        G = np.concatenate([values.G for values in each])
        H = np.concatenate([values.H for values in each])
        return Values(np.fmin(G, 1e100), np.fmin(H, 1e100))

    def violation(self, x: Points) -> float:
        """Return the sum of all that ``x`` is beyond its tolerances, which is 0 if it is valid."""
        excesses = []
        if len(self.b) > 0:
            excesses.append(self.A @ x - self.b - self._inequality_tolerances(x))
        if len(self.e) > 0:
            sizes = np.abs(self.E) @ (np.abs(x) + _ROUNDING * self.width) + np.abs(self.e)
            excesses.append(np.abs(self.E @ x - self.e) - _LINEAR_TOLERANCE * sizes)
        if self.functions:
            G, H = self.values(x)
            if self.loose:
                G = G - TOLERANCE
            excesses.append(G)
            excesses.append(np.abs(H) - TOLERANCE)
        return float(sum(np.maximum(excess, 0).sum() for excess in excesses))

    def _inequality_tolerances(self, x: Points) -> Points:
        sizes = self._absolute_A @ np.abs(x) + np.abs(self.b)
        if self.loose:
            return TOLERANCE * (self.linear_units + sizes)
        return _ROUNDING * sizes

    def holds(self, x: Points) -> bool:
        return self.violation(x) == 0

    def limits_of_step(self, x: Points) -> StepLimits:
        """Return what the linear inequalities and the bounds allow a step from ``x``."""
        width = self.width[self.real]
        return StepLimits(
            A=self.A[:, self.real] * width,
            room=self.b - self.A @ x,
            up=(self.space.high - x)[self.real] / width,
            down=(x - self.space.low)[self.real] / width,
        )

    def moved(self, x: Points, step: Points) -> Points:
        """Return ``x`` after a step in its real variables, in widths of their ranges."""
        x = x.copy()
        x[self.real] += step * self.width[self.real]
        return np.minimum(np.maximum(x, self.space.low), self.space.high)


def _rows_of_linear(name: str, rule: Any, space: Space) -> Points:
    """Return a linear rule's coefficients, with its lower and upper limits as two more columns."""
    n_rows, n_columns = rule.A.shape
    D = len(space.variables)
    if n_columns != D:
        raise ValueError(f"{name} has {n_columns} columns, but there are {D} variables.")
    require_within_limit(name, n_rows, "rows", MAX_ROWS, "Use fewer.")

    A = rule.A
    if hasattr(A, "toarray"):  # a sparse matrix
        A = A.toarray()
    A = np.array(A, float)
    low, high = sides_of(name, rule, n_rows)
    if not np.isfinite(A).all():
        raise ValueError(f"{name} needs finite coefficients.")
    for j, variable in enumerate(space.variables):
        if isinstance(variable, Choice) and A[:, j].any():
            raise ValueError(f"{name} weighs {space.label(j)}, a Choice. Use a function.")
    return np.column_stack([A, low, high])
