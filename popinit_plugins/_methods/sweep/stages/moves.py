"""The climber's kinds of move, and its record of which of them pay."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ...._space import Points
from ...._space.orderings import MOVES, draw_move
from ..protocol import Situation

_MEMORY = 20
"""Evaluations for each variable over which a kind's record fades, since what pays changes."""
_PRIOR = 30
"""Tries' worth of trust in the rule that gentle moves suit best."""
_DRAWS = 8
"""Attempts to draw a move to a new point."""
_MOST_CHANGED = 3
"""Outside an ordering, there is a kind for each number of changed variables up to this one."""
_UP_AND_DOWN = 1
"""Outside an ordering, the kind that raises one variable and lowers another."""


class Move(NamedTuple):
    kind: int
    apply: Callable[[Points], Points]


class Kinds:
    """The kinds of move, each tried about as often as it has lately paid.

    An ordering has each of its moves over a short, a middling or any distance. Other discrete
    spaces change one variable, one up and another down, or three.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._reaches = [3, max(3, situation.d // 5), situation.d]
        self._kinds_of_each_move = 1
        self._count = _MOST_CHANGED
        if situation.space.permutation:
            self._kinds_of_each_move = len(self._reaches)
            self._count = len(MOVES) * len(self._reaches)
        self._tries = np.zeros(self._count)
        self._gains = np.zeros(self._count)
        self._changes = np.zeros(self._count)
        self._reached: set[int] = set()

    def shares(self) -> Points:
        """Return the chance that each kind should have."""
        if self._tries.min() < 3:
            is_least_tried = self._tries == self._tries.min()
            return is_least_tried / is_least_tried.sum()

        # Until gains tell, the moves that change the value least are taken to suit best.
        n_each = self._kinds_of_each_move
        mean_changes = self._changes / self._tries
        over_any_distance = mean_changes[n_each - 1 :: n_each].clip(1e-300)
        gentleness = (over_any_distance.min() / over_any_distance).clip(1e-3) ** 2
        mean_gain = self._gains.sum() / self._tries.sum() + 1e-250
        presumed_gains = _PRIOR * mean_gain * np.repeat(gentleness, n_each)

        rates = (self._gains + presumed_gains) / (self._tries + _PRIOR)
        weights = (rates / rates.max()) ** 2 + 0.01
        return weights / weights.sum()

    def learn(self, kind: int, gain: float) -> None:
        """Record what one move gained, or if that is negative, lost."""
        if self._tries.min() >= 4:
            fading = 1 - 1 / (_MEMORY * self._situation.d)
            self._tries *= fading
            self._gains *= fading
            self._changes *= fading
        self._tries[kind] += 1
        self._gains[kind] += max(gain, 0)
        self._changes[kind] += abs(gain)

    def draw(self, count: int, u: Points, shares: Points) -> list[Move]:
        """Return moves from ``u``, of kinds that are drawn with the given ``shares``."""
        kinds = self._situation.rng.choice(self._count, count, p=shares)
        return [self._draw_untried(kind, u, shares) for kind in kinds.tolist()]

    def _draw_untried(self, kind: int, u: Points, shares: Points) -> Move:
        """Return a move to a point that no move has led to, if a few draws can find one."""
        for _ in range(_DRAWS):
            if self._situation.space.permutation:
                apply = self._draw_reordering(kind)
            else:
                apply = self._draw_new_levels(kind, u)
            key = crc32(apply(u).tobytes())
            if key not in self._reached:
                break
            more_even_shares = (shares + 1 / self._count) / 2
            kind = self._situation.rng.choice(self._count, p=more_even_shares)
        self._reached.add(key)
        return Move(kind, apply)

    def _draw_reordering(self, kind: int) -> Callable[[Points], Points]:
        number, reach = divmod(kind, len(self._reaches))
        return draw_move(self._situation.d, self._situation.rng, number, self._reaches[reach])

    def _draw_new_levels(self, kind: int, u: Points) -> Callable[[Points], Points]:
        rng = self._situation.rng
        first = int(rng.integers(len(u)))
        variables = [first, *rng.integers(len(u), size=kind)]
        if kind == _UP_AND_DOWN:
            in_the_other_half = np.flatnonzero((u > 0.5) != (u[first] > 0.5))
            if len(in_the_other_half) > 0:
                variables[1] = rng.choice(in_the_other_half)
        levels = {j: _another_level(self._situation, u[j], j) for j in variables}
        return partial(_with_levels, levels=levels)


def _another_level(situation: Situation, level: float, variable: int) -> float:
    rng = situation.rng
    n_values = situation.space.counts[variable]
    if situation.space.unordered[variable]:
        return (level + rng.integers(1, n_values) / n_values) % 1

    sign = rng.choice([-1, 1])
    is_real = n_values == 0
    distance = 0.1 * rng.random() if is_real else rng.geometric(0.5) / n_values
    if n_values == 2 or not 0 < level + sign * distance < 1:
        sign = np.sign(0.5 - level)
        distance = min(distance, 0.5)
    return level + sign * distance


def _with_levels(u: Points, levels: dict[int, float]) -> Points:
    u = u.copy()
    u[list(levels)] = list(levels.values())
    return u
