"""Uniform points, and the space-filling designs of `scipy.stats.qmc`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .._evaluation.scorer import Scorer
from .._space import Points, Space
from .base import Design

_SOBOL_VARIABLES = 21_201  # all that SciPy has direction numbers for
_SOBOL_CELL = 2.0**-30  # SciPy gives 30 binary digits
_HALTON_VARIABLES = 3_000  # scrambling takes memory that grows as D squared: 1.3 GB here


def _require_few_variables(name: str, d: int, limit: int) -> None:
    if d > limit:
        raise ValueError(f"{name} supports at most {limit:,} variables, got {d:,}. Use Latin.")


def _engine(name: str, d: int, rng: Generator) -> Any:
    from scipy.stats import qmc  # slow to import

    # Given a Generator, SciPy spawns from its seed and ignores its state, so pass a fresh seed.
    return getattr(qmc, name)(d, rng=int(rng.integers(2**63)))


@dataclass(frozen=True)
class Uniform(Design):
    """Independent uniform points: the usual start, and the baseline for every other.

    Examples
    --------
    >>> from popinit_plugins import Uniform, initialize
    >>> initialize(Uniform(), [(0, 1)] * 3, 20, rng=1).X.shape
    (20, 3)
    """

    permutations = True

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        return rng.random((n, d))


@dataclass(frozen=True)
class Latin(Design):
    """A Latin hypercube: each variable has one member in each of n equal intervals.

    It is one random design, where pymoo's ``LHS()`` is the best of 20.

    References
    ----------
    `scipy.stats.qmc.LatinHypercube`, which makes the points and names its sources.

    Examples
    --------
    >>> from popinit_plugins import Latin, initialize
    >>> sorted(initialize(Latin(), [(0, 4)], 4).X[:, 0].astype(int).tolist())
    [0, 1, 2, 3]
    """

    permutations = True

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        return _engine("LatinHypercube", d, rng).random(n)


@dataclass(frozen=True)
class Sobol(Design):
    """The first n points of a scrambled Sobol' sequence. Best balanced if n is a power of 2.

    References
    ----------
    `scipy.stats.qmc.Sobol`, which makes the points and names its sources.

    Examples
    --------
    >>> from popinit_plugins import Sobol, initialize
    >>> int((initialize(Sobol(), [(0, 1)] * 2, 16).X < 0.5).all(axis=1).sum())
    4
    """

    permutations = True

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        U = self.unit_points(n, space.d, rng)
        # Where a variable's values lie closer than SciPy's grid, random digits reach the rest.
        width_of_a_cell = _SOBOL_CELL * space.slopes(np.ones(space.d))
        is_finer = space.discrete & (width_of_a_cell > space.step[space.free])
        U[:, is_finer] += _SOBOL_CELL * rng.random((n, is_finer.sum()))
        return U

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        _require_few_variables("Sobol", d, _SOBOL_VARIABLES)
        # SciPy warns of any count but a power of 2, so draw up to the next one.
        exponent = int(n - 1).bit_length()
        return _engine("Sobol", d, rng).random_base2(exponent)[:n]


@dataclass(frozen=True)
class Halton(Design):
    """The first n points of a scrambled Halton sequence.

    References
    ----------
    `scipy.stats.qmc.Halton`, which makes the points and names its sources.

    Examples
    --------
    >>> from popinit_plugins import Halton, initialize
    >>> initialize(Halton(), [(0, 1)] * 3, 20, rng=1).X.shape
    (20, 3)
    """

    permutations = True

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        _require_few_variables("Halton", d, _HALTON_VARIABLES)
        return _engine("Halton", d, rng).random(n)
