"""The kinds of variable that ``bounds`` can hold."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import MAX_VARIABLES, is_number, require_flag, require_integer, require_within_limit
from .._content.digest import Unreadable, content_digest

OWN_ENCODING = (
    "For an encoding that bounds cannot describe, use RefinedSampling in pymoo, or "
    "refined_population in DEAP."
)
_EXACT_INTEGERS = 2**53
_BUILT_IN = (float, int)
_NAN = ("nan",)


def _require_range(low: Any, high: Any) -> None:
    if type(low) in _BUILT_IN and type(high) in _BUILT_IN and -1e308 <= low <= high <= 1e308:
        return  # the usual case, quickly: reading bounds is a good part of making a pool
    for side, value in (("lower", low), ("upper", high)):
        if value is not None and not is_number(value):
            raise TypeError(f"the {side} bound must be a finite number, got {value!r}.")
        if value is None or not abs(value) <= sys.float_info.max:
            raise ValueError(
                f"the {side} bound must be finite, got {value}. "
                f"Pass finite bounds= to say where to start. {OWN_ENCODING}"
            )
    if low > high:
        raise ValueError(f"the lower bound must not exceed the upper, got {low} and {high}.")


def _require_log_scale(variable: Real | Integer, stepped: bool) -> None:
    require_flag("log", variable.log)
    if variable.log and variable.low <= 0:
        raise ValueError(f"log=True needs a lower bound above 0, got {variable.low}.")
    if variable.log and stepped:
        raise ValueError(f"log=True cannot be combined with a step, got step={variable.step}.")


@dataclass(frozen=True)
class Real:
    """A real number from ``low`` to ``high``.

    With ``log``, every decade is equally likely. With ``step``, it is one of ``low``,
    ``low + step``, ... up to ``high``. The two cannot be combined.

    Examples
    --------
    >>> from popinit_plugins import Latin, Real, initialize
    >>> sorted(initialize(Latin(), [Real(0, 0.3, step=0.1)], 4).X[:, 0].tolist())
    [0.0, 0.1, 0.2, 0.3]
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _require_range(self.low, self.high)
        if self.log is not False:
            _require_log_scale(self, stepped=self.step is not None)
        if self.step is not None:
            if not is_number(self.step):
                raise TypeError(f"step must be a number, got {self.step!r}.")
            finest = 1e-12 * max(abs(self.low), abs(self.high))
            if not finest < self.step < np.inf:
                raise ValueError(f"step must be finite and above {finest:g}, got {self.step}.")


@dataclass(frozen=True)
class Integer:
    """One of ``low``, ``low + step``, ... up to and including ``high``.

    With ``log``, every decade is about equally likely, and ``step`` must be 1.

    Examples
    --------
    >>> from popinit_plugins import Integer, Latin, initialize
    >>> sorted(initialize(Latin(), [Integer(16, 64, step=16)], 4).X[:, 0].tolist())
    [16, 32, 48, 64]
    """

    low: int
    high: int
    step: int = 1
    log: bool = False

    def __post_init__(self) -> None:
        _require_range(self.low, self.high)
        require_integer("step", self.step)
        _require_log_scale(self, stepped=self.step != 1)
        low = int(self.low)
        high = int(self.high)
        if (low, high) != (self.low, self.high):
            raise ValueError(f"Integer needs whole bounds, got {self.low} and {self.high}.")
        if max(-low, high, high - low) > _EXACT_INTEGERS:
            raise ValueError(
                f"Integer needs bounds and a width within 2**53, got {low} and {high}."
            )


@dataclass(frozen=True)
class Binary:
    """``False`` or ``True``.

    Examples
    --------
    >>> from popinit_plugins import Binary, Uniform, initialize
    >>> initialize(Uniform(), [Binary()] * 8, 5).X.dtype
    dtype('bool')
    """


def _identity(option: Any) -> Hashable:
    """Tell options apart as a user would: 1 is 1.0 but not True, and lists count by content."""
    if isinstance(option, (float, np.floating)) and option != option:
        return _NAN
    try:
        hash(option)
    except TypeError:
        try:
            return "unhashable", content_digest(option)
        except Unreadable:
            return "unhashable", repr(option)
    return isinstance(option, (bool, np.bool_)), option


@dataclass(frozen=True)
class Choice:
    """One of ``options``, which may be any objects and have no order. Repeats count once.

    Examples
    --------
    >>> from popinit_plugins import Choice, Latin, initialize
    >>> sorted(initialize(Latin(), [Choice(["relu", "tanh"])], 2).X[:, 0])
    ['relu', 'tanh']
    """

    options: Sequence[Any]

    def __post_init__(self) -> None:
        given: Any = self.options
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, str) or not isinstance(given, Sequence):
            raise TypeError(f"options must be a list or tuple, got {given!r}.")
        if not given:
            raise ValueError(f"options must hold at least one value, got {given!r}.")
        require_within_limit("Choice", len(given), "options", MAX_VARIABLES, "Use an Integer.")
        distinct = {_identity(option): option for option in given}
        object.__setattr__(self, "options", tuple(distinct.values()))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {_identity(option): i for i, option in enumerate(self.options)}

    def position(self, value: Any) -> int | None:
        """Return where ``value`` stands among the options, or None if it is not one of them."""
        identity = _identity(value)
        position = self._positions.get(identity)
        # A table stores None as NaN, or as pandas' own missing value.
        if position is None and (type(value).__name__ == "NAType" or identity is _NAN):
            return self._positions.get(_identity(None))
        return position


@dataclass(frozen=True, init=False, repr=False)
class Permutation:
    """An ordering of some items. It is the whole of ``bounds``, not an item of a list.

    ``Permutation(5)`` orders 0 to 4. In place of a size you may give the items themselves, such as
    ``range(1, 6)`` or a list of labels. Items may repeat, and every member then holds each item
    exactly as often.

    Examples
    --------
    >>> from popinit_plugins import Permutation, Uniform, initialize
    >>> sorted(initialize(Uniform(), Permutation(4), 3).X[0].tolist())
    [0, 1, 2, 3]
    >>> sorted(initialize(Uniform(), Permutation(["cut", "cut", "weld"]), 3).X[0])
    ['cut', 'cut', 'weld']
    """

    size: int
    items: Sequence[Any]

    def __init__(self, size: int | Iterable[Any] | None = None, *, items: Any = None) -> None:
        if items is None and isinstance(size, Iterable) and getattr(size, "ndim", 1) > 0:
            items = size
        if items is None:
            require_integer("size", size)
            items = range(int(size))  # type: ignore[arg-type]
        items = _as_items(items)
        object.__setattr__(self, "size", len(items))
        object.__setattr__(self, "items", items)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"items": range(state["size"])} | state)  # 0.3.0 had only a size

    @property
    def is_from_zero(self) -> bool:
        """Whether the items are 0 to ``size - 1``."""
        return self.items == range(self.size)

    def __repr__(self) -> str:
        if self.is_from_zero:
            return f"Permutation(size={self.size})"
        if isinstance(self.items, range):
            return f"Permutation({self.items})"
        return f"Permutation({list(self.items)})"


def is_whole_number(item: Any) -> bool:
    return type(item) is int and abs(item) <= _EXACT_INTEGERS // 2


def _as_items(given: Any) -> Sequence[Any]:
    """Return the items of a permutation: as a range if they are one, and otherwise as a tuple."""
    if isinstance(given, (str, bytes, Mapping)):
        raise TypeError(f"Permutation takes a size or a list of items, got {given!r:.80}.")
    if isinstance(given, range):
        n_items = (given.stop - given.start) // given.step
        require_within_limit("Permutation", n_items, "items", MAX_VARIABLES, "Use fewer.")
    is_unordered = isinstance(given, (set, frozenset))
    items = list(itertools.islice(given, MAX_VARIABLES + 1))
    require_within_limit("Permutation", len(items), "items", MAX_VARIABLES, "Use fewer.")
    if not items:
        raise ValueError(f"Permutation needs at least one item, got {given!r}.")

    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    if all(map(is_whole_number, items)):
        items.sort()
        consecutive = range(items[0], items[0] + len(items))
        if items == list(consecutive):
            return consecutive
    elif is_unordered:  # a set of texts has another order in each process
        items.sort(key=repr)
    return tuple(items)


Variable = Real | Integer | Binary | Choice
