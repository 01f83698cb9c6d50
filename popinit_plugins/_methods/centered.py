"""Starts that lean toward the middle of the box.

Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
Evolution".
"""

from __future__ import annotations

from dataclasses import dataclass

from numpy.random import Generator

from .._checks import MAX_VALUES, require_fraction, require_integer, require_within_limit
from .._evaluation.scorer import Scorer
from .._space import Points, Space
from .base import Design, NeedsOrder


class _TowardTheMiddle(NeedsOrder, Design):
    """A design that favours the middle. A Choice has none, so its options stay equally likely."""

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        U = self.unit_points(n, space.d, rng)
        U[:, space.unordered] = rng.random((n, space.unordered.sum()))
        return U


@dataclass(frozen=True)
class Centered(_TowardTheMiddle):
    """Uniform points in the middle of each range (Salehinejad and Rahnamayan, equations 12-13).

    Helps when the optimum is unlikely to lie near a bound. Makes no evaluations.

    Parameters
    ----------
    fraction
        The share of each range to use; 1 is uniform.

    References
    ----------
    Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
    Evolution", equations 12 and 13.

    Examples
    --------
    >>> from popinit_plugins import Centered, initialize
    >>> bool(abs(initialize(Centered(0.4), [(-10, 10)] * 3, 50).X).max() <= 4)
    True
    """

    fraction: float = 0.6

    def __post_init__(self) -> None:
        require_fraction("fraction", self.fraction)

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        offsets = rng.random((n, d)) - 0.5
        return 0.5 + self.fraction * offsets


@dataclass(frozen=True)
class Centroid(_TowardTheMiddle):
    """Each member is the mean of k uniform points (Salehinejad and Rahnamayan, equation 3).

    Makes no evaluations.

    Parameters
    ----------
    k
        Points to a mean. 1 is uniform; more crowd the centre.

    References
    ----------
    Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
    Evolution", equation 3, after Khanum and Jan.

    Examples
    --------
    >>> from popinit_plugins import Centroid, initialize
    >>> round(float(initialize(Centroid(12), [(-6, 6)], 5000, rng=1).X.std()), 1)
    1.0
    """

    k: int = 3

    def __post_init__(self) -> None:
        require_integer("k", self.k)

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        count = int(self.k) * int(n) * d
        require_within_limit(self.label, count, "random numbers", MAX_VALUES, "Use a smaller k.")
        return rng.random((self.k, n, d)).mean(axis=0)
