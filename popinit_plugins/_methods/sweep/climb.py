"""A climber for orderings and discrete variables, which learns what kind of move pays."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from zlib import crc32

import numpy as np

from ..._space import Points
from ..._space.orderings import MOVES
from .search import Search

Move = Callable[[Points], Points]
_MEMORY = 20
"""Evaluations for each variable over which a kind's record fades, since what pays changes."""


class Kinds:
    """The kinds of move, each tried about as often as it has lately paid.

    An ordering has each of its moves over a short, a middling or any distance. Other discrete
    spaces change one variable, one up and another down, or three.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._reaches = search, [3, max(3, search.d // 5), search.d]
        self._each = len(self._reaches) if search.space.permutation else 1
        self.count = 3 * self._each
        self._reached: set[int] = set()
        self._tries, self._gains, self._changes = np.zeros((3, self.count))

    def shares(self) -> Points:
        """Until gains tell, the moves that change the value least are taken to suit best."""
        if self._tries.min() < 3:
            untried = self._tries == self._tries.min()
            return untried / untried.sum()
        change = (self._changes / self._tries)[self._each - 1 :: self._each].clip(1e-300)
        gentle = np.repeat((change.min() / change).clip(1e-3) ** 2, self._each)
        prior = 30  # tries' worth of trust in that
        mean = self._gains.sum() / self._tries.sum() + 1e-250
        rates = (self._gains + prior * mean * gentle) / (self._tries + prior)
        rates = (rates / rates.max()) ** 2 + 0.01
        return rates / rates.sum()

    def learn(self, kind: int, gain: float) -> None:
        if self._tries.min() >= 4:
            for totals in (self._tries, self._gains, self._changes):
                totals *= 1 - 1 / (_MEMORY * self._search.d)
        self._tries[kind] += 1
        self._gains[kind] += max(gain, 0)
        self._changes[kind] += abs(gain)

    def draw_untried(self, kind: int, u: Points, shares: Points) -> tuple[int, Move]:
        """A move to a point that no move has led to, if a few draws can find one."""
        for _ in range(8):
            move = self._draw(kind, u)
            if (key := crc32(move(u).tobytes())) not in self._reached:
                break
            kind = self._search.rng.choice(self.count, p=(shares + 1 / self.count) / 2)
        self._reached.add(key)
        return kind, move

    def _draw(self, kind: int, u: Points) -> Move:
        search, rng, d = self._search, self._search.rng, self._search.d
        i = int(rng.integers(d))
        if search.space.permutation:
            reach = self._reaches[kind % 3]
            low, high = max(0, i - reach), min(d - 1, i + reach)
            j = int(rng.integers(low, high))
            return lambda order: MOVES[kind // 3](order, i, j + (j >= i))
        chosen = [i, *rng.integers(d, size=kind)]
        if kind == 1 and len(others := np.flatnonzero((u > 0.5) != (u[i] > 0.5))):
            chosen[1] = rng.choice(others)
        return partial(_with_levels, levels={j: _another_level(search, u, j) for j in chosen})


def _another_level(search: Search, u: Points, j: int) -> float:
    rng, count = search.rng, search.space.counts[j]
    if search.space.unordered[j]:
        return (u[j] + rng.integers(1, count) / count) % 1
    step = rng.choice([-1, 1]) * (rng.geometric(0.5) / count if count else 0.1 * rng.random())
    if count == 2 or not 0 < u[j] + step < 1:
        step = np.sign(0.5 - u[j]) * min(abs(step), 0.5)
    return u[j] + step


def _with_levels(u: Points, levels: dict[int, float]) -> Points:
    u = u.copy()
    u[list(levels)] = list(levels.values())
    return u


def climb(search: Search, u: Points, y: Points, allowance: float) -> None:
    """Take any move that is no worse, until the allowance is spent or none has gained for long."""
    kinds = search.kinds = search.kinds or Kinds(search)
    neighbours = search.d**2 if search.space.permutation else 6 * search.d
    end, idle = search.spent + allowance, 0
    promising: list[tuple[int, Move]] = []
    while search.spent < end and idle < neighbours + 20:
        shares = kinds.shares()
        count = max(1, min(search.batch, search.left))
        promising = promising[: count // 2]
        fresh = search.rng.choice(kinds.count, count - len(promising), p=shares)
        moves = [*promising, *(kinds.draw_untried(kind, u, shares) for kind in fresh.tolist())]
        U = np.array([move(u) for _, move in moves])
        Y = search.evaluate(U, "climbing")
        gains = search.violation(y) - search.violation(Y)
        if not search.violation(y):
            gains = np.where(gains < 0, -np.abs(search.values(Y - y)), search.values(y - Y))
        for (kind, _), gain in zip(moves, np.nan_to_num(gains).tolist(), strict=True):
            kinds.learn(kind, gain)
        first, *rest = search.ranking(Y).tolist()
        # Other moves of this round that gained may well gain again after the best one.
        promising = [moves[k] for k in rest if gains[k] > 0]
        idle = 0 if gains[first] > 0 else idle + len(moves)
        if gains[first] > 0:
            search.gained()
        if not (np.isnan(Y[first, 0]) or search.beats(y, Y[first])):
            u, y = U[first], Y[first]
        if search.space.permutation:
            search.move_shares = shares.reshape(len(MOVES), -1).sum(axis=1)
