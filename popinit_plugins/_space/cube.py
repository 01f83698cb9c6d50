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
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .variables import Choice, Integer, Real, Variable

Points = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_LONGEST_KEY = 32


def _describe(variable: Variable) -> tuple[float, float, float, bool, float]:
    """A variable's lowest and highest code, its step (0 if continuous), whether it is log-scaled,
    and the power of ten that makes its values whole (0 if there is no need)."""
    if isinstance(variable, Real):
        low, high = float(variable.low), float(variable.high)
        if variable.step is not None:
            # In decimal, as the user wrote them: three steps of 0.1 reach 0.3 and no further.
            first, last, step = (Decimal(repr(x)) for x in (low, high, float(variable.step)))
            places = -min(int(x.as_tuple().exponent) for x in (first, step))
            scale = 10.0**places if 0 < places < 16 else 0.0
            scale *= scale * max(-low, high) < 1e15
            return low, float(last - (last - first) % step), float(step), False, scale
        # Over a hair's breadth, logarithms cannot tell the values apart, and change nothing.
        return low, high, 0, variable.log and high / low > 1 + 1e-6, 0
    if isinstance(variable, Integer):
        low, high = int(variable.low), int(variable.high)
        log = variable.log and high / low > 1 + 1e-6
        return low, high - (high - low) % variable.step, variable.step, log, 0
    return 0, len(variable.options) - 1 if isinstance(variable, Choice) else 1, 1, False, 0


def _ordinal(x: float) -> int:
    """The position of ``x`` among all floats, with 0 at zero."""
    return int(np.float64(abs(x)).view(np.int64)) * (1 if x > 0 else -1)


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
        described = np.array([_describe(v) for v in variables], float).T
        self.low, self.high, self.step, log, self._decimal = described
        self.limits = (self.low, self.high)
        """What known and repaired points must respect. A host may allow more than the start's."""
        if limits is not None:
            numeric = [isinstance(v, (Real, Integer)) for v in variables]
            low, high = np.where(numeric, limits, self.limits)
            self.limits = (low, high)
        self.kinds = frozenset(map(type, variables))
        self.dtype = dtype
        """The type in which the host wants all numbers, if it is not the variables' own."""
        self.free = np.flatnonzero(self.low < self.high)
        self.d = len(self.free)

        self._low, self._high = self.low[self.free], self.high[self.free]
        self._step, self._log = self.step[self.free], log[self.free] > 0
        self.discrete = self._step > 0
        self._even = self.discrete & ~self._log  # each value owns an equal share
        self.unordered = np.array([isinstance(v, Choice) for v in variables])[self.free]
        self.counts = np.zeros(self.d)
        if (j := self.discrete).any():
            self.counts[j] = np.rint((self._high[j] - self._low[j]) / self._step[j]) + 1
        self._ends = np.array([self._low, self._high])
        j = self._log
        self._ends[:, j] = np.log(self._ends[:, j] + np.outer([-0.5, 0.5], self._step[j]))

    def label(self, j: int) -> str:
        return f"variable {self.names[j]!r}" if self.names else f"variable {j}"

    def from_unit(self, U: Points) -> Points:
        """Codes of unit points."""
        # This form is exact at both ends, and needs no width, which can overflow.
        with np.errstate(over="ignore"):
            X = U * self._ends[1]
            X += (1 - U) * self._ends[0]
            if (j := self._log).any():
                inside = np.where(U[:, j] == 1, self._high[j], np.exp(X[:, j]))
                X[:, j] = np.where(U[:, j] == 0, self._low[j], inside)
        if (j := self._even).any():
            X[:, j] = self._low[j] + self._step[j] * np.floor(U[:, j] * self.counts[j])
        np.clip(X, self._low, self._high, out=X)
        codes = X
        if self.d < len(self.variables):
            codes = np.tile(self.low, (len(U), 1))
            codes[:, self.free] = X
        return self.nearest(codes) if self.discrete.any() else codes

    def nearest(self, codes: Points) -> Points:
        """``codes``, with each discrete variable at the nearest of its steps."""
        j, codes = self.step > 0, codes.copy()
        low, step, scale = self.low[j], self.step[j], self._decimal[j]
        X = low + step * np.rint((codes[:, j] - low) / step)
        codes[:, j] = np.divide(np.rint(X * scale), scale, out=X, where=scale > 0)
        return codes

    def to_unit(self, codes: Points) -> Points:
        """Unit points of codes, with each discrete value in the middle of its share."""
        X = codes[:, self.free]
        X[:, self._log] = np.log(np.maximum(X[:, self._log], np.finfo(float).smallest_subnormal))
        size = np.maximum(np.abs(self._ends).max(axis=0), 1.0)
        low, high = self._ends / size
        with np.errstate(over="ignore"):
            U = (X / size - low) / np.where(high > low, high - low, 1.0)
        j = self._even
        U[:, j] = ((X[:, j] - self._low[j]) / self._step[j] + 0.5) / self.counts[j]
        return U

    def snap(self, U: Points) -> Points:
        """``U`` with its discrete coordinates moved to the middle of their shares."""
        if not self.discrete.any():
            return U
        return np.where(self.discrete, self.to_unit(self.from_unit(U)), U)

    def slopes(self, u: Points) -> Points:
        """How fast each variable's value changes with its coordinate, at the unit point ``u``."""
        with np.errstate(over="ignore"):
            width = self._ends[1] - self._ends[0] + self._step * self._even
            return width * np.where(self._log, self.from_unit(u[None])[0, self.free], 1)

    def origin(self) -> Points:
        """The unit point of the value 0 (1 on a log scale), which may lie outside the cube."""
        codes = np.zeros((1, len(self.variables)))
        codes[0, self.free[self._log]] = 1
        return self.to_unit(codes)[0]

    def every_point(self, at_most: int) -> Points | None:
        """The codes of all points of the space, or None if there are over ``at_most``."""
        axes, size = [], 1
        for low, high, step in zip(self.low, self.high, self.step, strict=True):
            # A real range is finite too: it holds so many floats.
            first, last = (0, round((high - low) / step)) if step else map(_ordinal, (low, high))
            size *= last - first + 1
            if size > at_most:
                return None
            ticks = np.arange(first, last + 1)
            axes.append(low + step * ticks if step else np.sign(ticks) * np.abs(ticks).view(float))
        return self.nearest(np.array(list(itertools.product(*axes)), float))

    def broken_rule(self, codes: Points) -> tuple[Mask, str]:
        """The rows that break a rule between variables, and the rule. A box has none."""
        return np.zeros(len(codes), bool), ""


def keys_of(codes: Points) -> list[bytes]:
    """Each row's bytes, or a digest if it is long, to tell points apart without keeping them."""
    rows = np.add(codes, 0.0, order="C")  # turns -0.0 into 0.0
    if rows.shape[1] > _LONGEST_KEY:
        return [sha256(row).digest() for row in rows]
    return rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()


def key_of(code: Points) -> bytes:
    """Return the key of one point."""
    return keys_of(code[None])[0]
