"""A start improved by Nelder-Mead steps (outlined by Salehinejad and Rahnamayan, section II)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_fraction
from .._evaluation.scorer import Scorer
from .._scores import Scores
from .._space import Indices, Mask, Points, Space
from .base import NeedsOrder
from .costs import require_members

_MAX_VERTICES = 11
_MOST_SHRINKS = 3
"""NM-DE shrinks a point until it gains, which near a poor centroid might never end."""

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

    Parameters
    ----------
    elite
        If given, the start is that of NM-DE. The best Q of the n uniform points, the share
        ``elite`` of them, are members. Each of the others is reflected through their centroid,
        expands or contracts as above, and then shrinks toward the centroid until it has gained,
        at most three times. That costs from n + 2(n - Q) to n + 5(n - Q) evaluations.

    References
    ----------
    Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
    Evolution", section II, which outlines both forms. NM-DE is its equation 2.

    Examples
    --------
    >>> from popinit_plugins import Simplex, initialize
    >>> initialize(Simplex(), [(0, 1)] * 5, 20, objective=sum, rng=1).n_eval
    40
    """

    elite: float | None = None

    def __post_init__(self) -> None:
        if self.elite is not None:
            require_fraction("elite", self.elite)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        if self.elite is None:
            return self._from_random_simplexes(space, n, rng, scorer)
        n_elite = max(1, round(self.elite * n))
        return self._about_the_elite(space, n, n_elite, rng, scorer)

    def _from_random_simplexes(
        self, space: Space, n: int, rng: Generator, scorer: Scorer
    ) -> Points:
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

    def _about_the_elite(
        self, space: Space, n: int, n_elite: int, rng: Generator, scorer: Scorer
    ) -> Points:
        n_movers = n - n_elite
        least_cost = n + 2 * n_movers
        most_cost = least_cost + _MOST_SHRINKS * n_movers
        require_members(self, scorer, n, cost=int(np.clip(scorer.left, least_cost, most_cost)))

        U = space.snap(rng.random((n, space.d)))
        scores = scorer.score(U, "base points")
        ranking = scores.ranking()
        elite = ranking[:n_elite]
        movers = ranking[n_elite:]
        centroid = U[elite].mean(axis=0)  # equation 2

        tried = [U]
        best_rows = np.arange(n)  # for each base point, the best that has come of it

        def step(rows: Indices, length: float | Points) -> Scores:
            """Try a step from each of these base points, and keep those that gain."""
            nonlocal scores
            moved = _nelder_mead_step(centroid, U[rows], length)
            moved[:, space.unordered] = U[elite[0], space.unordered]
            moved_scores = scorer.score(moved, "simplex steps")
            moved_rows = len(scores) + np.arange(len(rows))
            tried.append(moved)
            scores += moved_scores
            gained = moved_scores.beats(scores[best_rows[rows]])
            best_rows[rows[gained]] = moved_rows[gained]
            return moved_scores

        reflected_scores = step(movers, _REFLECTION)
        beats_best = reflected_scores.beats(scores[np.full(n_movers, elite[0])])
        beats_itself = reflected_scores.beats(scores[movers])
        step(movers, _second_step_lengths(beats_best, beats_itself))

        # An inside contraction has halved the distance to the centroid. Each shrink does so again.
        length = _INSIDE_CONTRACTION
        for _ in range(_MOST_SHRINKS):
            length /= 2
            without_gain = movers[best_rows[movers] == movers]
            n_affordable = int(np.clip(scorer.left, 0, len(without_gain)))
            step(without_gain[:n_affordable], length)

        members = best_rows[scorer.best(scores[best_rows], n)]
        members = members[~scores.failed[members]]
        # Where two points have met or one has failed, the best of the other points step in.
        reserves = scorer.best(scores, 2 * n)
        return np.vstack(tried)[np.concatenate([members, reserves])]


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
