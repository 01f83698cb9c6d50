"""The coordinates in which an output may be modelled."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._space import Points, Space

View = Callable[[Points], Points]
"""Maps unit points to other coordinates."""

_FROM_ZERO = 0.01
"""On a log scale, a range that begins at 0 is taken to begin at this share of its width."""
_WIDE = 1e-3
"""A range that begins below this share of its width has decades that an even sample misses."""


class LogView:
    """Sizes on a log scale, where a power law is a plane. Other variables stay as they are.

    A size is a variable that cannot be negative, and whose range spans a factor of two or more.
    """

    def __init__(self, space: Space) -> None:
        low = space.low[space.free]
        high = space.high[space.free]
        self.is_size = (low >= 0) & (low < high / 2) & ~space.unordered & (space.counts != 2)
        begins_at = np.full(space.d, _FROM_ZERO)
        is_positive = self.is_size & (low > 0)
        begins_at[is_positive] = low[is_positive] / (high[is_positive] - low[is_positive])
        self._offsets = np.where(self.is_size, begins_at.clip(1e-12), 1)
        self._spans = np.log1p(1 / self._offsets)
        self.is_wide = self._offsets < _WIDE

    def __call__(self, U: Points) -> Points:
        return np.where(self.is_size, np.log1p(U / self._offsets) / self._spans, U)

    def over_decades(self, U: Points) -> Points:
        """Return evenly spread points, with every other one spread evenly over wide decades."""
        on_log_scale = self._offsets * np.expm1(U * self._spans)
        is_odd = np.arange(len(U))[:, None] % 2 == 1
        return np.where(self.is_wide & is_odd, on_log_scale, U)

    def resolved(self, U: Points) -> Points:
        """Return coordinates in which points that differ by decades lie far apart."""
        if not self.is_wide.any():
            return U
        return np.where(self.is_wide, self(U), U)

    def choices(self) -> list[View]:
        """Return the views that are worth comparing."""
        if self.is_size.any():
            return [np.asarray, self]
        return [np.asarray]
