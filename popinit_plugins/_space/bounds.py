"""Reading the ``bounds`` argument."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, get_args

import numpy as np

from .._checks import MAX_VARIABLES, is_number, require_within_limit, warn
from .cube import Space
from .orderings import Orderings
from .variables import Permutation, Real, Variable

_LAYOUT = (
    "bounds takes one (low, high) pair for each variable. If these are all the lower bounds and "
    "then all the upper ones, pass list(zip(lower, upper)) or scipy.optimize.Bounds(lower, upper)."
)


class TypedPair(tuple[float, float]):
    """A (low, high) pair to any other library, which this one reads as the ``variable`` it is."""

    variable: Variable

    def __new__(cls, variable: Variable, low: float, high: float) -> TypedPair:
        pair = super().__new__(cls, (low, high))
        pair.variable = variable
        return pair

    def __reduce__(self) -> tuple[Any, ...]:
        return TypedPair, (self.variable, *self)


def read_bounds(bounds: Any) -> Space:
    """The space described by pairs, variables, a dict of them, ``Bounds`` or a permutation."""
    if (permutation := as_permutation(bounds)) is not None:
        return Orderings(permutation.size)
    names, items = bound_items(bounds)
    labels = names or range(len(items))
    return Space([naming(k, as_variable, v) for k, v in zip(labels, items, strict=True)], names)


def as_permutation(bounds: Any) -> Permutation | None:
    if isinstance(bounds, (list, tuple)) and len(bounds) == 1:
        bounds = bounds[0]
    return bounds if isinstance(bounds, Permutation) else None


def bound_items(bounds: Any) -> tuple[list[Any] | None, list[Any]]:
    """The variables' names, if they have any, and one unchecked item a variable."""
    names = None
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        items = list(zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True))
    elif isinstance(bounds, Mapping):
        names, items = list(bounds), list(bounds.values())
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str):
        items = list(bounds)
        _check_layout(bounds, items)
    else:
        items = []
    if not items:
        raise ValueError(
            "bounds must have one (low, high) pair, Real, Integer, Binary or Choice a variable, "
            f"such as [(-5, 5)] * 3, got {reprlib.repr(bounds)}."
        )
    require_within_limit("bounds", len(items), "variables", MAX_VARIABLES, "Use fewer.")
    return names, items


def _check_layout(bounds: Any, items: list[Any]) -> None:
    """Catch ``(lower, upper)``, which for two variables looks just like two pairs."""
    if any(isinstance(item, TypedPair) for item in items):
        return
    if len(items) != 2 or not all(isinstance(x, (list, tuple)) or np.ndim(x) == 1 for x in items):
        return
    lower, upper = map(list, items)
    if len(lower) != len(upper) or not all(map(is_number, lower + upper)):
        return
    message = f"{_LAYOUT} Got {reprlib.repr(lower)} and {reprlib.repr(upper)}."
    if len(lower) != 2:
        raise ValueError(message)
    if lower[0] < upper[0] and lower[1] < upper[1]:  # the other reading makes sense
        if lower[0] > lower[1] or upper[0] > upper[1]:
            raise ValueError(message)
        two_vectors = not isinstance(bounds, np.ndarray) and isinstance(items[0], np.ndarray)
        two_vectors |= isinstance(bounds, tuple) and isinstance(items[0], list)
        if two_vectors or (lower[0] == lower[1] and upper[0] == upper[1]):
            warn(message)


def as_variable(item: Any, from_pair: Callable[[Any, Any], Variable] = Real) -> Variable:
    if isinstance(item, Variable):
        return item
    if isinstance(item, TypedPair):
        return item.variable
    if isinstance(item, Permutation):
        raise ValueError("a Permutation cannot be mixed with other variables; pass it alone.")
    try:
        low, high = item
    except (TypeError, ValueError):
        kind = type(item)
        if kind.__name__ in (own.__name__ for own in get_args(Variable)):
            raise TypeError(
                f"got {kind.__module__}.{kind.__name__}. Use popinit_plugins.{kind.__name__}, as "
                "in Real(low, high), Integer(low, high), Binary() or Choice(options)."
            ) from None
        raise ValueError(
            "expected a (low, high) pair, or popinit_plugins' Real, Integer, Binary or Choice, "
            f"got {reprlib.repr(item)}. For three variables, write [(low, high)] * 3."
        ) from None
    return from_pair(low, high)


def naming(label: Any, make: Callable[..., Variable], *args: Any) -> Variable:
    """Make a variable, and say which one it was if that fails."""
    try:
        return make(*args)
    except (TypeError, ValueError) as error:
        raise type(error)(f"bounds of variable {label!r}: {error}") from None
