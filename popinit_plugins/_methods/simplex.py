"""A start improved by Nelder-Mead steps (outlined by Salehinejad and Rahnamayan, section II)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._evaluation.scorer import Scorer
from .._evaluation.scores import Scores
from .._space import Indices, Mask, Points, Space
from .base import NeedsOrder
from .costs import require_members

_MAX_VERTICES = 11

# Nelder and Mead's usual steps, as multiples of the way from the worst point to the centroid.
_REFLECTION = 1.0
_EXPANSION = 2.0
_OUTSIDE_CONTRACTION = 0.5
_INSIDE_CONTRACTION = -0.5


@dataclass(frozen=True)
class Simplex(NeedsOrder):
    """The best n of n uniform points and n Nelder-Mead steps among them. Costs 2n evaluations.

    Each of n / 2 simplexes of D + 1 uniform points (at most 11) reflects its worst vertex. It
    then expands if the reflection beat its best vertex, contracts outside if it beat the worst,
    and contracts inside otherwise. Steps stop at the bounds; a Choice follows the best vertex.

    References
    ----------
    Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
    Evolution", section II, which outlines it.

    Examples
    --------
    >>> from popinit_plugins import Simplex, initialize
    >>> initialize(Simplex(), [(0, 1)] * 5, 20, objective=sum, rng=1).n_eval
    40
    """

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        require_members(self, scorer, n, cost=2 * n)
        U = rng.random((n, space.d))
        scores = scorer.score(U, "base points")
        if n == 1:
            return U

        simplexes = _simplexes(scores, size=min(space.d + 1, n, _MAX_VERTICES))
        best = simplexes[:, 0]
        worst = simplexes[:, -1]
        better_vertices = [U[rows] for rows in simplexes.T[:-1]]
        centroids = np.sum(better_vertices, axis=0) / len(better_vertices)

        def step(length: float | Points) -> Points:
            moved = _nelder_mead_step(centroids, U[worst], length)
            return np.where(space.unordered, U[best], moved)

        reflected = step(_REFLECTION)
        reflected_scores = scorer.score(reflected, "simplex steps")

        beats_best = reflected_scores.beats(scores[best])
        beats_worst = reflected_scores.beats(scores[worst])
        lengths = _second_step_lengths(beats_best, beats_worst)
        second = step(lengths)[: n // 2]  # with an odd n, the last simplex takes one step only
        second_scores = scorer.score(second, "simplex steps")

        scores += reflected_scores + second_scores
        return np.vstack([U, reflected, second])[scorer.best(scores, n)]


def _simplexes(scores: Scores, size: int) -> Indices:
    """Return one simplex for every two points: the rows of its vertices, best first."""
    n = len(scores)
    # The points are independent, so a run of consecutive ones is a random simplex.
    first_rows = np.arange(0, n, 2)
    rows = (first_rows[:, None] + np.arange(size)) % n
    best_first = scores.places()[rows].argsort(axis=1)
    return np.take_along_axis(rows, best_first, axis=1)


def _nelder_mead_step(centroid: Points, worst: Points, length: float | Points) -> Points:
    """Go from ``worst`` through the centroid and ``length`` times as far again, up to a bound."""
    return np.clip(centroid + length * (centroid - worst), 0, 1)


def _second_step_lengths(beats_best: Mask, beats_worst: Mask) -> Points:
    """Return a column of the lengths that follow reflections with these outcomes."""
    lengths = np.full((len(beats_best), 1), _INSIDE_CONTRACTION)
    lengths[beats_worst] = _OUTSIDE_CONTRACTION
    lengths[beats_best] = _EXPANSION
    return lengths
