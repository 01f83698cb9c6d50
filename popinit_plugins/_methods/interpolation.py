"""A start improved by quadratic interpolation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._evaluation.scorer import Scorer
from .._space import Indices, Points, Space
from .arithmetic import values_of
from .base import NeedsOrder
from .costs import require_members


@dataclass(frozen=True)
class Interpolation(NeedsOrder):
    """The best n of n uniform points and n vertices of parabolas. Costs 2n evaluations.

    In each coordinate, a parabola goes through the best point and two random others. A vertex that
    is undefined or outside the box is drawn again, uniformly, and a Choice follows the best point.
    With constraints, several objectives or failures, the points' ranks stand in for their values.

    References
    ----------
    Pant, Ali and Singh, "Differential Evolution using Quadratic Interpolation for Initializing the
    Population".

    Examples
    --------
    >>> from popinit_plugins import Interpolation, initialize
    >>> start = initialize(Interpolation(), [(0, 9)], 5, objective=lambda x: (x[0] - 2) ** 2)
    >>> start.best.round(6).tolist()
    [2.0]
    """

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        require_members(self, scorer, n, cost=2 * n)
        U = space.snap(rng.random((n, space.d)))
        scores = scorer.score(U, "base points")

        vertices = rng.random((n, space.d))
        if n >= 3:
            ranking = scores.ranking()
            best = ranking[0]
            b, c = _distinct_pairs(ranking[1:], n, rng)
            found = _vertices(U, values_of(scores), best, b, c)
            is_inside = (found >= 0) & (found <= 1)
            vertices = np.where(is_inside, found, vertices)
            vertices[:, space.unordered] = U[best, space.unordered]

        scores += scorer.score(vertices, "vertices")
        return np.vstack([U, vertices])[scorer.best(scores, n)]


def _distinct_pairs(rows: Indices, count: int, rng: Generator) -> tuple[Indices, Indices]:
    """Draw ``count`` pairs of two different rows."""
    first = rng.integers(len(rows), size=count)
    distance = rng.integers(1, len(rows), size=count)
    second = (first + distance) % len(rows)
    return rows[first], rows[second]


def _vertices(U: Points, f: Points, a: int, b: Indices, c: Indices) -> Points:
    """Return, in each coordinate, the vertex of the parabola through the rows a, b and c.

    This is the paper's formula, measured from the point a so that fewer digits cancel.
    """
    to_b = U[b] - U[a]
    to_c = U[c] - U[a]
    rise_to_b = f[b, None] - f[a]
    rise_to_c = f[c, None] - f[a]
    with np.errstate(all="ignore"):
        numerator = to_c**2 * rise_to_b - to_b**2 * rise_to_c
        denominator = 2 * (to_c * rise_to_b - to_b * rise_to_c)
        return U[a] + numerator / denominator
