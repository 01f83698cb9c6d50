"""Which losses a climber accepts, so that it can leave a local minimum."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..protocol import Situation

_FOR_EACH_PAIR = 0.02
"""The first share of losses to accept, with one evaluation for each pair of places."""
_LARGEST_SHARE = 0.08
_REMEMBERED = 500
"""The latest losses, among which a new one is ranked."""


class Tolerance:
    """Accepts the smallest losses, as annealing does, and fewer of them as the allowance runs out.

    A loss is judged by its rank among the latest ones, so no temperature must be found for the
    objective's units. A short allowance gets little tolerance, since a plain climb would use it up
    before it reached a local minimum.
    """

    def __init__(self, situation: Situation, allowance: float) -> None:
        self._situation = situation
        self._allowance = max(allowance, 1)
        self._end = situation.spent + allowance
        n_rounds = allowance / situation.width
        self._first_share = min(_FOR_EACH_PAIR * n_rounds / situation.d**2, _LARGEST_SHARE)
        self._losses: deque[float] = deque(maxlen=_REMEMBERED)

    def accepts(self, loss: float) -> bool:
        """Record a positive loss, and tell whether to take it."""
        still_to_come = max(self._end - self._situation.spent, 0) / self._allowance
        share = self._first_share * still_to_come**2
        self._losses.append(loss)
        # Both random numbers blur the threshold, as annealing's own chance does.
        rank = np.count_nonzero(np.array(self._losses) <= loss) - self._situation.rng.random()
        return bool(rank < share * len(self._losses) * self._situation.rng.exponential())
