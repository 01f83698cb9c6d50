"""Uniform design by good lattice points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._space import Indices, Points
from .base import Design

_CANDIDATES = 32
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class UniformDesign(Design):
    """A good-lattice-point set: each variable takes each of n levels exactly once.

    Member i has level ``i * h mod n`` in the variable whose generator is h. Generators are
    coprime to n, so a prime n has most. Variables beyond the generators take the levels in
    random order. Makes no evaluations.

    References
    ----------
    Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for Evolutionary
    Algorithms", which reviews such designs. The lattice here is our own choice.

    Examples
    --------
    >>> from popinit_plugins import UniformDesign, initialize
    >>> initialize(UniformDesign(), [(0, 5)] * 2, 5).X.astype(int).tolist()
    [[0, 0], [1, 2], [2, 4], [3, 1], [4, 3]]
    """

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        members = np.arange(n)[:, None]
        lattice = members * _generators(n, d) % n
        n_other_variables = d - lattice.shape[1]
        shuffled = rng.permuted(members.repeat(n_other_variables, axis=1), axis=0)
        levels = np.hstack([lattice, shuffled])
        return (levels + 0.5) / n


def _usable_generators(n: int) -> list[int]:
    """Return the generators other than 1, in an order in which neighbours are far apart."""
    # h and n - h give mirror images, so only those up to n / 2 are usable.
    numbers = np.arange(2, n // 2 + 1)
    coprime = numbers[np.gcd(numbers, n) == 1]
    scattered = np.argsort(np.arange(len(coprime)) * _GOLDEN % 1)
    return coprime[scattered].tolist()


def _generators(n: int, d: int) -> Indices:
    """Pick up to ``d`` generators, each the candidate that adds least wrap-around discrepancy.

    A lattice's discrepancy is a sum over its points of a product over its variables. Only a few
    candidates are weighed at a time, so that the cost grows as n and not as n squared.
    """
    members = np.arange(1, n)
    levels = np.arange(n) / n
    kernel = 1.5 - levels * (1 - levels)

    def factors_of(generator: int) -> Points:
        return kernel[members * generator % n]

    usable = _usable_generators(n)
    candidates = usable[:_CANDIDATES]
    waiting = usable[_CANDIDATES:]
    factors = [factors_of(generator) for generator in candidates]

    chosen = [1]
    products = factors_of(1)
    while candidates and len(chosen) < d:
        discrepancies = [candidate_factors @ products for candidate_factors in factors]
        best = int(np.argmin(discrepancies))
        chosen.append(candidates.pop(best))
        products = products * factors.pop(best)
        products /= products.max()  # so that many factors cannot overflow
        if waiting:
            candidates.append(waiting.pop())
            factors.append(factors_of(candidates[-1]))
    return np.array(chosen)
