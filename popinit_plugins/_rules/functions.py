"""Rules that are functions of a point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._evaluation.numbers import as_numbers
from .._space import Mask, Points, Space
from .._space.values import decode
from .._space.variables import Choice

_PROBES = 32
"""Random points at which a function is tried, to learn how many values it has, and how large."""
_ORDINARY_SIZES = (1e-2, 1e3)
"""Values of these sizes are taken as they are. Others are divided by their size."""


class Values(NamedTuple):
    """What rules give at one point."""

    G: Points
    """The values that must be at most 0."""
    H: Points
    """The values that must be 0."""


def name_of(number: int, rule: Any) -> str:
    """Return what a message calls a rule."""
    own_name = getattr(rule, "__name__", type(rule).__name__)
    return f"rule {number} ({own_name})"


def sides_of(name: str, rule: Any, count: int) -> tuple[Points, Points]:
    """Return the lower and upper limits of one of SciPy's constraints, which has ``count`` rows."""
    if np.size(rule.lb) not in (1, count) or np.size(rule.ub) not in (1, count):
        raise ValueError(f"{name} gives {count} values, unlike its lb and ub.")
    low = np.zeros(count) + rule.lb
    high = np.zeros(count) + rule.ub
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"{name} needs lb no greater than ub.")
    return low, high


def kinds_of_limit(low: Points, high: Points) -> tuple[Mask, Mask, Mask]:
    """Return which rows are equalities, and which others have a lower limit, or an upper one."""
    is_equality = low == high
    has_low = ~is_equality & (low > -np.inf)
    has_high = ~is_equality & (high < np.inf)
    return is_equality, has_low, has_high


class FunctionRule:
    """A function that is at most 0 where it holds, or SciPy's ``NonlinearConstraint``.

    Each value is in units of its own size, so that tolerances suit farads as well as pascals.
    Where the function raises an arithmetic error or a ValueError, as ``math.log(0)`` does, the
    rule is broken.
    """

    def __init__(self, name: str, rule: Any, space: Space) -> None:
        self._name = name
        self._rule = rule
        self._space = space
        samples = self._samples()
        self._n_values = samples.shape[1]

        low = np.full(self._n_values, -np.inf)
        high = np.zeros(self._n_values)
        if not callable(rule):
            low, high = sides_of(name, rule, self._n_values)
        is_equality, has_low, has_high = kinds_of_limit(low, high)

        # An inequality is `sign * (value - limit) <= 0`, and an equality `value == target`.
        self._inequalities = np.append(np.flatnonzero(has_low), np.flatnonzero(has_high))
        self._limits = np.append(low[has_low], high[has_high])
        signs = np.repeat([-1, 1], [has_low.sum(), has_high.sum()])
        self._signed_units = signs * _units(samples[:, self._inequalities], self._limits)
        self._equalities = np.flatnonzero(is_equality)
        self._targets = low[is_equality]
        units = _units(samples[:, is_equality], self._targets)
        self._equality_units = np.maximum(units, np.abs(self._targets))

    def __call__(self, x: Points) -> Values:
        values = self._values_or_error(x)
        if isinstance(values, Exception):
            values = np.full(self._n_values, np.nan)
        self._require_count(values, self._n_values)
        G = (values[self._inequalities] - self._limits) / self._signed_units
        H = (values[self._equalities] - self._targets) / self._equality_units
        return Values(G, H)

    def _samples(self) -> Points:
        """Return the values at some random points, with a row for each that gave any."""
        rng = np.random.default_rng(0)
        points = self._space.from_unit(rng.random((_PROBES, self._space.d)))
        outcomes = [self._values_or_error(x) for x in points]
        rows = [outcome for outcome in outcomes if not isinstance(outcome, Exception)]
        if not rows:
            raise self._refusal(outcomes[0])
        for row in rows:
            self._require_count(row, len(rows[0]))
        return np.array(rows)

    def _require_count(self, values: Points, count: int) -> None:
        if len(values) != count:
            raise ValueError(
                f"{self._name} must always return as many values, but returned {count} at one "
                f"point and {len(values)} at another."
            )

    def _refusal(self, error: object) -> ValueError:
        n_variables = len(self._space.variables)
        return ValueError(
            f"{self._name} cannot take a point of these {n_variables} variables: {error!r}"
        )

    def _values_or_error(self, x: Points) -> Points | Exception:
        """Return the function's values, or the error with which it says that it has none here."""
        try:
            result = self._call(x)
        except (ArithmeticError, ValueError) as error:
            return error
        except (IndexError, KeyError, TypeError) as error:
            raise self._refusal(error) from error

        if isinstance(result, float):
            return np.array([result])
        if np.asarray(result).dtype == bool:
            raise ValueError(
                f"{self._name} returned True or False. Return a number, at most 0 if it holds."
            )
        return as_numbers(self._name, result)

    def _call(self, x: Points) -> Any:
        point = decode(self._space, x[None])[0]
        if callable(self._rule):
            return self._rule(point)
        if isinstance(point, dict):  # SciPy's constraints take an array
            dtype = object if Choice in self._space.kinds else float
            point = np.array(list(point.values()), dtype)
        return self._rule.fun(point)


def _units(samples: Points, limits: Points) -> Points:
    """Return the size of each column's quantity, or 1 if that is an ordinary size."""
    units = np.ones(len(limits))
    for k, (column, limit) in enumerate(zip(samples.T, limits, strict=True)):
        size = _size(np.abs(column), abs(limit))
        if size > 0 and not _ORDINARY_SIZES[0] <= size <= _ORDINARY_SIZES[1]:
            units[k] = size
    return units


def _size(magnitudes: Points, limit: float) -> float:
    """Return a quantity's size: that of its limit, or if that is 0, of its smaller values."""
    magnitudes = magnitudes[np.isfinite(magnitudes) & (magnitudes > 0)]
    if len(magnitudes) == 0:
        return limit
    if limit == 0:
        return float(np.quantile(magnitudes, 0.25))
    # A limit far below the usual values may be lost in their rounding.
    return max(limit, 1e-6 * float(np.median(magnitudes)))
