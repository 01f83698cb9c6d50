"""The space of permutations, and the moves that lead from one to its neighbours."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from .cube import Mask, Points, Space
from .variables import Integer


class Orderings(Space):
    """The orderings of ``0 .. size - 1``. A unit point stands for the ranks of its coordinates."""

    permutation = True

    def __init__(self, size: int) -> None:
        super().__init__([Integer(0, size - 1)] * size)

    def from_unit(self, U: Points) -> Points:
        if not self.d:
            return super().from_unit(U)
        return U.argsort(axis=1, kind="stable").argsort(axis=1).astype(float)

    def every_point(self, at_most: int) -> Points | None:
        size = len(self.variables)
        if math.factorial(min(size, 20)) > at_most:
            return None
        return np.array(list(itertools.permutations(range(size))), float)

    def broken_rule(self, codes: Points) -> tuple[Mask, str]:
        size = codes.shape[1]
        broken = np.asarray((np.sort(codes) != np.arange(size)).any(axis=1))
        return broken, f"hold each of 0 to {size - 1} once"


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
"""Each takes an ordering and two positions, and returns a new ordering."""
