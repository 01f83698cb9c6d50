"""Bit strings with few ones, with many, and with all shares between."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_fraction
from .._evaluation.scorer import Scorer
from .._space import Mask, Points, Space, keys_of
from .base import Method
from .random_designs import Latin

_DRAWS = 20
"""How often the population is drawn again, to replace members that repeat another."""


@dataclass(frozen=True)
class Density(Method):
    """Bit strings whose shares of ones are spread evenly from ``low`` to ``high``.

    Random strings all have about half of their bits set, while a good choice of features or a
    feasible knapsack may have very few. Variables that are not bits form a Latin hypercube. Makes
    no evaluations.

    Parameters
    ----------
    low, high
        The least and the greatest share of a member's bits that are 1.

    References
    ----------
    This project's own form of a common idea.

    Examples
    --------
    >>> from popinit_plugins import Binary, Density, initialize
    >>> X = initialize(Density(0.02, 0.1), [Binary()] * 100, 5, rng=1).X
    >>> sorted(X.sum(axis=1).tolist())
    [2, 4, 6, 8, 10]
    """

    low: float = 0
    high: float = 1

    def __post_init__(self) -> None:
        require_fraction("low", self.low, zero=True)
        require_fraction("high", self.high, zero=True)
        if self.low > self.high:
            raise ValueError(f"low must be at most high, got {self.low} and {self.high}.")

    @property
    def evaluates(self) -> bool:
        return False

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        shares = np.linspace(self.low, self.high, n)
        if n == 1:
            shares = np.array([(self.low + self.high) / 2])

        # A repeat would be replaced by a uniform string, with half of its bits set.
        distinct: dict[bytes, Points] = {}
        for _ in range(_DRAWS):
            U = with_shares_of_ones(space, rng.permutation(shares), rng)
            for key, u in zip(keys_of(space.from_unit(U)), U, strict=True):
                distinct.setdefault(key, u)
            if len(distinct) >= n:
                break
        return np.array(list(distinct.values())).reshape(-1, space.d)


def bits_of(space: Space) -> Mask:
    """Tell which of the free variables are 0 or 1."""
    has_two_values = (space.counts == 2) & ~space.unordered & (not space.permutation)
    return np.asarray(has_two_values & (space.low[space.free] == 0) & (space.high[space.free] == 1))


def with_shares_of_ones(space: Space, shares: Points, rng: Generator) -> Points:
    """Return a Latin hypercube, in which each point has one of the ``shares`` of its bits set."""
    U = Latin().unit_points(len(shares), space.d, rng)
    is_bit = bits_of(space)
    ranks = rng.random((len(shares), is_bit.sum())).argsort(axis=1)
    is_set = ranks < np.rint(shares * is_bit.sum())[:, None]
    U[:, is_bit] = np.where(is_set, 0.75, 0.25)
    return U
