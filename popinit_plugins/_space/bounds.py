"""Reading the ``bounds`` argument."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, get_args

import numpy as np

from .._checks import MAX_VARIABLES, is_number, require_within_limit, warn
from .cube import Space
from .orderings import Orderings
from .variables import OWN_ENCODING, Permutation, Real, Variable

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
    """Return the space that pairs, variables, a dict of them, ``Bounds`` or a permutation give."""
    permutation = as_permutation(bounds)
    if permutation is not None:
        return Orderings(permutation)
    names, items = bound_items(bounds)
    labels = names or range(len(items))
    variables = []
    for label, item in zip(labels, items, strict=True):
        variables.append(naming(label, as_variable, item))
    return Space(variables, names)


def as_permutation(bounds: Any) -> Permutation | None:
    if isinstance(bounds, (list, tuple)) and len(bounds) == 1:
        bounds = bounds[0]
    return bounds if isinstance(bounds, Permutation) else None


def bound_items(bounds: Any) -> tuple[list[Any] | None, list[Any]]:
    """Return the variables' names, if they have any, and an unchecked item for each variable."""
    names = None
    items: list[Any] = []
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lower, upper = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
        items = list(zip(lower, upper, strict=True))
    elif isinstance(bounds, Mapping):
        names = list(bounds)
        items = list(bounds.values())
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str):
        items = list(bounds)
        _check_layout(bounds, items)
    if not items:
        raise ValueError(
            "bounds must have one (low, high) pair, Real, Integer, Binary or Choice a variable, "
            f"such as [(-5, 5)] * 3, got {reprlib.repr(bounds)}. {OWN_ENCODING}"
        )
    require_within_limit("bounds", len(items), "variables", MAX_VARIABLES, "Use fewer.")
    return names, items


def _check_layout(bounds: Any, items: list[Any]) -> None:
    """Catch ``(lower, upper)``, which for two variables looks just like two pairs."""
    if not _are_two_vectors(items):
        return
    first, second = map(list, items)
    message = f"{_LAYOUT} Got {reprlib.repr(first)} and {reprlib.repr(second)}."
    if len(first) != 2:
        raise ValueError(message)
    could_be_sides = first[0] < second[0] and first[1] < second[1]
    if not could_be_sides:
        return
    could_be_pairs = not (first[0] > first[1] or second[0] > second[1])
    if not could_be_pairs:
        raise ValueError(message)
    would_fix_both = first[0] == first[1] and second[0] == second[1]
    if would_fix_both or _is_written_like_sides(bounds, items[0]):
        warn(message)


def _are_two_vectors(items: list[Any]) -> bool:
    """Tell whether the items are two equally long sequences of numbers."""
    if len(items) != 2 or any(isinstance(item, TypedPair) for item in items):
        return False
    if not all(isinstance(item, (list, tuple)) or np.ndim(item) == 1 for item in items):
        return False
    first, second = items
    return len(first) == len(second) and all(map(is_number, [*first, *second]))


def _is_written_like_sides(bounds: Any, first_item: Any) -> bool:
    """Tell whether it is two separate arrays, or a tuple of lists. Pairs are seldom written so."""
    if isinstance(first_item, np.ndarray):
        return not isinstance(bounds, np.ndarray)
    return isinstance(bounds, tuple) and isinstance(first_item, list)


def as_variable(item: Any, from_pair: Callable[[Any, Any], Variable] = Real) -> Variable:
    if isinstance(item, Variable):
        return item
    if isinstance(item, TypedPair):
        return item.variable
    if isinstance(item, Permutation):
        raise ValueError(
            f"a Permutation cannot be mixed with other variables; pass it alone. {OWN_ENCODING}"
        )
    if isinstance(item, (range, Set, Mapping)):  # two values of these would pass for a pair
        raise ValueError(
            f"got {reprlib.repr(item)}, which is no (low, high) pair. For only those values, write "
            "Choice([...]), or Integer(low, high) for whole numbers in a row."
        )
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
