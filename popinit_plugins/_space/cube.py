"""The search space, and the map between the unit cube and *codes*.

A point has three forms. Methods make *unit points*, with one coordinate in [0, 1] for each
variable that is not fixed. The pipeline holds *codes*: one float a variable, which is the value
itself or a Choice's position. Users see *values* of their own types (``values.py``).
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from decimal import Decimal
from hashlib import sha256
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .variables import Choice, Integer, Real, Variable

Points = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_LONGEST_KEY = 32
_EXACT_DIGITS = 15
"""A float holds so many decimal digits exactly."""


class _Axis(NamedTuple):
    """The codes of one variable."""

    low: float
    high: float
    step: float = 0
    """It is 0 for a continuous variable."""
    is_log: bool = False
    decimal_scale: float = 0
    """The power of ten that makes all values whole, or 0 if none is needed."""


def _axis_of(variable: Variable) -> _Axis:
    if isinstance(variable, Real):
        low = float(variable.low)
        high = float(variable.high)
        if variable.step is not None:
            return _stepped_axis(low, high, float(variable.step))
        return _Axis(low, high, is_log=variable.log and _has_room_for_logarithms(low, high))
    if isinstance(variable, Integer):
        low = int(variable.low)
        high = int(variable.high)
        last = high - (high - low) % variable.step
        is_log = variable.log and _has_room_for_logarithms(low, high)
        return _Axis(low, last, variable.step, is_log)
    if isinstance(variable, Choice):
        return _Axis(0, len(variable.options) - 1, step=1)
    return _Axis(0, 1, step=1)


def _has_room_for_logarithms(low: float, high: float) -> bool:
    """Over a hair's breadth, logarithms cannot tell the values apart, and change nothing."""
    return high / low > 1 + 1e-6


def _stepped_axis(low: float, high: float, step: float) -> _Axis:
    """Count in decimals, as the user wrote them: three steps of 0.1 reach 0.3 and no further."""
    exact_low = Decimal(repr(low))
    exact_high = Decimal(repr(high))
    exact_step = Decimal(repr(step))
    last = exact_high - (exact_high - exact_low) % exact_step

    n_places = -min(int(exact_low.as_tuple().exponent), int(exact_step.as_tuple().exponent))
    scale = 0.0
    if 0 < n_places <= _EXACT_DIGITS and 10.0**n_places * max(-low, high) < 10**_EXACT_DIGITS:
        scale = 10.0**n_places
    return _Axis(low, float(last), step, decimal_scale=scale)


def _ordinal(x: float) -> int:
    """Return the position of ``x`` among all floats, with 0 at zero."""
    distance_from_zero = int(np.float64(abs(x)).view(np.int64))
    return distance_from_zero if x > 0 else -distance_from_zero


def _all_codes(low: float, high: float, step: float, at_most: int) -> Points | None:
    """Return the codes of one variable, or None if there are over ``at_most``."""
    if step:
        n_codes = round((high - low) / step) + 1
        if n_codes > at_most:
            return None
        return low + step * np.arange(n_codes)
    # A real range is finite too: it holds so many floats.
    first = _ordinal(low)
    last = _ordinal(high)
    if last - first + 1 > at_most:
        return None
    ordinals = np.arange(first, last + 1)
    return np.sign(ordinals) * np.abs(ordinals).view(float)


class Space:
    """The variables of a problem, as a `Method` is handed them.

    A method works in the unit cube, which has one coordinate for each variable that is not fixed.

    Attributes
    ----------
    d
        Dimension of the unit cube.
    counts
        For each coordinate, how many values it takes, or 0 if it is continuous.
    discrete, unordered
        Masks over the coordinates: not continuous; a Choice.
    permutation
        Whether a point is an ordering. Only the ranks of its coordinates then count.

    Examples
    --------
    >>> from popinit_plugins import Integer, Real, Space
    >>> space = Space([Real(0, 5), Integer(1, 4), Real(2, 2)])
    >>> space.d, space.counts.tolist(), space.snap(np.array([[0.3, 0.3]])).tolist()
    (2, [0.0, 4.0], [[0.3, 0.375]])
    """

    permutation: ClassVar[bool] = False

    def __init__(
        self,
        variables: Sequence[Variable],
        names: Sequence[Any] | None = None,
        *,
        limits: tuple[Points, Points] | None = None,
        dtype: type | None = None,
    ) -> None:
        self.variables = tuple(variables)
        self.names = None if names is None else tuple(names)
        self.kinds = frozenset(map(type, variables))
        self.dtype = dtype
        """The type in which the host wants all numbers, if it is not the variables' own."""

        # These have an item for each variable.
        axes = _Axis(*np.array([_axis_of(variable) for variable in variables], float).T)
        self.low: Points = np.asarray(axes.low)
        self.high: Points = np.asarray(axes.high)
        self.step: Points = np.asarray(axes.step)
        self._decimal: Points = np.asarray(axes.decimal_scale)
        self.limits = (self.low, self.high)
        """What known and repaired points must respect. A host may allow more than the start's."""
        if limits is not None:
            is_numeric = [isinstance(variable, (Real, Integer)) for variable in variables]
            lowest, highest = np.where(is_numeric, limits, self.limits)
            self.limits = (lowest, highest)

        # These have an item for each coordinate of the unit cube.
        self.free = np.flatnonzero(self.low < self.high)
        self.d = len(self.free)
        self._low = self.low[self.free]
        self._high = self.high[self.free]
        self._step = self.step[self.free]
        self._log = np.asarray(axes.is_log)[self.free] > 0
        self.discrete: Mask = self._step > 0
        self._even = self.discrete & ~self._log  # each value owns an equal share
        is_choice = np.array([isinstance(variable, Choice) for variable in variables])
        self.unordered = is_choice[self.free]
        self.counts = self._counts()
        self._ends = self._ends_of_the_scales()

    def _counts(self) -> Points:
        counts = np.zeros(self.d)
        j = self.discrete
        counts[j] = np.rint((self._high[j] - self._low[j]) / self._step[j]) + 1
        return counts

    def _ends_of_the_scales(self) -> Points:
        """Return what 0 and 1 stand for, as two rows: the bounds, or else their logarithms.

        On a log scale, a whole number owns all that rounds to it.
        """
        ends = np.array([self._low, self._high])
        half_steps = np.outer([-0.5, 0.5], self._step[self._log])
        ends[:, self._log] = np.log(ends[:, self._log] + half_steps)
        return ends

    def label(self, j: int) -> str:
        return f"variable {self.names[j]!r}" if self.names else f"variable {j}"

    def from_unit(self, U: Points) -> Points:
        """Return the codes of unit points."""
        # This form is exact at both ends, and needs no width, which can overflow.
        with np.errstate(over="ignore"):
            X = U * self._ends[1]
            X += (1 - U) * self._ends[0]
            if self._log.any():
                j = self._log
                above_low = np.where(U[:, j] == 1, self._high[j], np.exp(X[:, j]))
                X[:, j] = np.where(U[:, j] == 0, self._low[j], above_low)
        if self._even.any():
            j = self._even
            X[:, j] = self._low[j] + self._step[j] * np.floor(U[:, j] * self.counts[j])
        np.clip(X, self._low, self._high, out=X)

        codes = X
        if self.d < len(self.variables):
            codes = np.tile(self.low, (len(U), 1))
            codes[:, self.free] = X
        if self.discrete.any():
            return self.nearest(codes)
        return codes

    def nearest(self, codes: Points) -> Points:
        """Return ``codes`` with each discrete variable at the nearest of its steps."""
        j = self.step > 0
        n_steps = np.rint((codes[:, j] - self.low[j]) / self.step[j])
        X = self.low[j] + self.step[j] * n_steps
        scale = self._decimal[j]
        np.divide(np.rint(X * scale), scale, out=X, where=scale > 0)  # 0.30000000000000004 is 0.3
        codes = codes.copy()
        codes[:, j] = X
        return codes

    def to_unit(self, codes: Points) -> Points:
        """Return the unit points of codes, with each discrete value in the middle of its share."""
        X = codes[:, self.free]
        X[:, self._log] = np.log(np.maximum(X[:, self._log], np.finfo(float).smallest_subnormal))
        size = np.maximum(np.abs(self._ends).max(axis=0), 1.0)  # so that the width cannot overflow
        low, high = self._ends / size
        with np.errstate(over="ignore"):
            U = (X / size - low) / np.where(high > low, high - low, 1.0)
        j = self._even
        U[:, j] = ((X[:, j] - self._low[j]) / self._step[j] + 0.5) / self.counts[j]
        return U

    def snap(self, U: Points) -> Points:
        """Return ``U`` with its discrete coordinates moved to the middle of their shares."""
        if not self.discrete.any():
            return U
        return np.where(self.discrete, self.to_unit(self.from_unit(U)), U)

    def slopes(self, u: Points) -> Points:
        """Return how fast each variable changes with its coordinate, at the unit point ``u``."""
        values = self.from_unit(u[None])[0, self.free]
        with np.errstate(over="ignore"):
            width = self._ends[1] - self._ends[0] + np.where(self._even, self._step, 0)
            return width * np.where(self._log, values, 1)

    def origin(self) -> Points:
        """Return the unit point of the value 0, or 1 on a log scale. It may be outside the cube."""
        codes = np.zeros((1, len(self.variables)))
        codes[0, self.free[self._log]] = 1
        return self.to_unit(codes)[0]

    def every_point(self, at_most: int) -> Points | None:
        """Return the codes of all points of the space, or None if there are over ``at_most``."""
        axes = []
        n_points = 1
        for low, high, step in zip(self.low, self.high, self.step, strict=True):
            codes = _all_codes(low, high, step, at_most // n_points)
            if codes is None:
                return None
            axes.append(codes)
            n_points *= len(codes)
        return self.nearest(np.array(list(itertools.product(*axes)), float))

    def broken_rule(self, codes: Points) -> tuple[Mask, str]:
        """Return the rows that break a rule between variables, and the rule. A box has none."""
        return np.zeros(len(codes), bool), ""


def keys_of(codes: Points) -> list[bytes]:
    """Return a key for each point: its bytes, or a digest of them if it has many variables."""
    rows = np.add(codes, 0.0, order="C")  # turns -0.0 into 0.0
    if rows.shape[1] > _LONGEST_KEY:
        return [sha256(row).digest() for row in rows]
    return rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()


def key_of(code: Points) -> bytes:
    """Return the key of one point."""
    return keys_of(code[None])[0]
