"""Rules that are functions of a point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._evaluation.numbers import as_numbers
from .._space import Points, Space
from .._space.values import decode
from .._space.variables import Choice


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


class FunctionRule:
    """A function that is at most 0 where it holds, or SciPy's ``NonlinearConstraint``."""

    def __init__(self, name: str, rule: Any, space: Space) -> None:
        self._name = name
        self._rule = rule
        self._space = space
        self._n_values = 1

    def __call__(self, x: Points) -> Values:
        values = self._raw_values(x)
        if callable(self._rule):
            return Values(values, np.empty(0))

        low, high = sides_of(self._name, self._rule, len(values))
        is_equality = low == high
        under = (low - values)[~is_equality & (low > -np.inf)]
        over = (values - high)[~is_equality & (high < np.inf)]
        misses = (values - low)[is_equality] / np.maximum(np.abs(low[is_equality]), 1)
        return Values(np.append(under, over), misses)

    def _raw_values(self, x: Points) -> Points:
        try:
            result = self._call(x)
        except ArithmeticError:
            return np.full(self._n_values, np.nan)
        except (IndexError, KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{self._name} cannot take a point of these {len(x)} variables: {error!r}"
            ) from error

        if isinstance(result, float):
            return np.array([result])
        if np.asarray(result).dtype == bool:
            raise ValueError(
                f"{self._name} returned True or False. Return a number, at most 0 if it holds."
            )
        values = as_numbers(self._name, result)
        self._n_values = len(values)
        return values

    def _call(self, x: Points) -> Any:
        point = decode(self._space, x[None])[0]
        if callable(self._rule):
            return self._rule(point)
        if isinstance(point, dict):  # SciPy's constraints take an array
            dtype = object if Choice in self._space.kinds else float
            point = np.array(list(point.values()), dtype)
        return self._rule.fun(point)
