"""Noticing a program whose operators only rearrange a member's values.

Such a program relies on every member having the right items. Points from a box would break that in
silence, and no operator would ever mend them.
"""

from __future__ import annotations

import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.generators import undisturbed
from .._scores import Known
from .._space import Points, Space
from .._space.values import decode
from .._space.variables import OWN_ENCODING, Real

_TRIES = 30


class Variation(NamedTuple):
    """A program's operators, for points as `decode` gives them. They leave those unchanged."""

    mutate: Callable[[Any], Any]
    mate: Callable[[Any, Any], list[Any]]


def require_free_values(space: Space, variation: Variation, include: Sequence[Known]) -> None:
    """Refuse a box for a program that only rearranges values."""
    example = _example(space, include)
    if example is None:
        return
    with undisturbed():
        try:
            only_rearranges = _only_rearranges(example, variation)
        except Exception:  # an operator may need a run that is under way, so there is no telling
            return
    if only_rearranges:
        items = reprlib.repr(sorted(example.tolist(), key=repr))
        raise ValueError(
            "The mutation and crossover only rearrange a member's values, so every member needs "
            "the right items, and this start would draw each value by itself. Name the items, as "
            f"in bounds=Permutation({items}). {OWN_ENCODING} If any values will do, pass "
            "repair=lambda x: x."
        )


def _example(space: Space, include: Sequence[Known]) -> Any:
    """Return a point that is likely to be valid in such a program, or None if it cannot be one."""
    first = space.variables[0]
    if space.permutation or space.names or space.d < 3:
        return None
    if not all(variable == first for variable in space.variables):
        return None
    code: Points
    if include:
        code = include[0].code
        if (code != np.rint(code)).any():
            return None
        if isinstance(first, Real):
            return code.astype(int)
    elif space.discrete.all():
        n_values = min(int(space.counts[0]), space.d)
        code = np.resize(space.low[0] + space.step[0] * np.arange(n_values), space.d)
    else:
        return None
    return decode(space, code[None])[0]


def _only_rearranges(example: Any, variation: Variation) -> bool:
    items = Counter(example.tolist())
    shuffled = example
    for _ in range(_TRIES):
        mutant = variation.mutate(shuffled)
        if Counter(list(mutant)) != items:
            return False
        shuffled = np.array(mutant, example.dtype)
    if np.array_equal(shuffled, example):
        return False
    for _ in range(_TRIES):
        if any(Counter(list(child)) != items for child in variation.mate(example, shuffled)):
            return False
        shuffled = np.array(variation.mutate(shuffled), example.dtype)
    return True
