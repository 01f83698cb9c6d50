"""The space of permutations, and the moves that lead from one to its neighbours."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from .cube import Indices, Mask, Points, Space
from .variables import Choice, Integer, Permutation, Variable, is_whole_number


class Orderings(Space):
    """The orderings of some items. A unit point stands for the ranks of its coordinates.

    A whole number is its own code. Other items are the options of a Choice.
    """

    permutation = True

    def __init__(self, of: Permutation) -> None:
        variable: Variable
        if all(map(is_whole_number, of.items)):
            variable = Integer(of.items[0], of.items[-1])
            codes: list[int | None] = list(of.items)
        else:
            variable = Choice(of.items)
            codes = list(map(variable.position, of.items))
        super().__init__([variable] * of.size)
        self.of = of
        self._sorted_codes = np.sort(np.array(codes, float))
        self.unordered = np.zeros(self.d, bool)
        self.counts = np.full(self.d, float(of.size))

    def from_unit(self, U: Points) -> Points:
        if self.d == 0:
            return super().from_unit(U)
        return self._sorted_codes[_ranks(U)]

    def to_unit(self, codes: Points) -> Points:
        if self.d == 0:
            return super().to_unit(codes)
        return (_ranks(codes) + 0.5) / self.d

    def origin(self) -> Points:
        return np.full(self.d, 0.5 / self.of.size)

    def every_point(self, at_most: int) -> Points | None:
        _, n_repeats = np.unique(self._sorted_codes, return_counts=True)
        log_count = math.lgamma(self.of.size + 1) - sum(map(math.lgamma, n_repeats + 1))
        if log_count > math.log(at_most + 0.5):
            return None
        return np.array(list(_all_orderings(self._sorted_codes.tolist())))

    def broken_rule(self, codes: Points) -> tuple[Mask, str]:
        is_broken = np.asarray((np.sort(codes) != self._sorted_codes).any(axis=1))
        items = self.of.items
        if isinstance(items, range):
            return is_broken, f"hold each of {items[0]} to {items[-1]} once"
        return is_broken, f"be an ordering of {reprlib.repr(list(items))}"


def _ranks(values: Points) -> Indices:
    return values.argsort(axis=1, kind="stable").argsort(axis=1)


def _all_orderings(ascending: list[float]) -> Iterator[list[float]]:
    """Yield each distinct ordering once, in lexicographic order."""
    order = list(ascending)
    while True:
        yield list(order)
        rises = [i for i in range(len(order) - 1) if order[i] < order[i + 1]]
        if not rises:
            return
        i = rises[-1]
        j = max(k for k in range(i + 1, len(order)) if order[k] > order[i])
        order[i], order[j] = order[j], order[i]
        order[i + 1 :] = reversed(order[i + 1 :])


def _reverse(order: Points, i: int, j: int) -> Points:
    i, j = sorted((i, j))
    return np.concatenate([order[:i], order[i : j + 1][::-1], order[j + 1 :]])


def _exchange(order: Points, i: int, j: int) -> Points:
    moved = order.copy()
    moved[i] = order[j]
    moved[j] = order[i]
    return moved


def _insert(order: Points, i: int, j: int) -> Points:
    rest = np.concatenate([order[:i], order[i + 1 :]])
    return np.concatenate([rest[:j], order[i : i + 1], rest[j:]])


MOVES: tuple[Callable[[Points, int, int], Points], ...] = (_reverse, _exchange, _insert)
"""Each takes an ordering and two positions, and returns a new ordering.

A new entry is used at once by Sweep, `HillClimbing` and `Rules`, and so changes their points.
"""


def draw_move(
    d: int, rng: Generator, number: int | None = None, reach: int | None = None
) -> Callable[[Points], Points]:
    """Return a random move on orderings of ``d`` items.

    ``number`` says which of `MOVES` it is, and ``reach`` how far apart its two places may be.
    """
    if reach is None:
        first, second = rng.choice(d, 2, replace=False)
    else:
        first = int(rng.integers(d))
        second = int(rng.integers(max(0, first - reach), min(d - 1, first + reach)))
        if second >= first:  # the two places must differ
            second += 1
    if number is None:
        number = int(rng.integers(len(MOVES)))
    return lambda ordering: MOVES[number](ordering, first, second)
