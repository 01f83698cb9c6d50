"""Opposition-based starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_one_of
from .._evaluation.scorer import Scorer, checked_unit_points
from .._space import Points, Space
from .base import Method, require_method
from .costs import require_members
from .random_designs import Uniform

_KINDS = ("plain", "quasi", "reflected", "generalized", "centroid", "best")


@dataclass(frozen=True)
class Opposition(Method):
    """The best n of n points and their n opposites. Costs 2n evaluations.

    A coordinate that leaves the box is drawn again, uniformly. The opposite of a Choice is any
    other of its options.

    Parameters
    ----------
    kind
        The opposite of x in the box [a, b] with centre c. ``"plain"``: a + b - x. ``"quasi"``:
        uniform between c and a + b - x. ``"reflected"``: uniform between c and x.
        ``"generalized"``: k(a + b) - x, with k uniform for each point. ``"centroid"``: twice the
        mean, minus x. ``"best"``: twice the best point, minus x.
    base
        The method that makes the first n points; one that evaluates nothing.

    References
    ----------
    Salehinejad and Rahnamayan, "Effects of Centralized Population Initialization in Differential
    Evolution", section II, which reviews opposition-based starts.

    Examples
    --------
    >>> from popinit_plugins import Opposition, initialize
    >>> initialize(Opposition("quasi"), [(0, 1)] * 3, 20, objective=sum, rng=1).n_eval
    40
    """

    kind: str = "plain"
    base: Method = Uniform()  # noqa: RUF009 - frozen, so safe to share
    permutations = True

    def __post_init__(self) -> None:
        require_one_of("kind", self.kind, _KINDS)
        require_method("base", self.base)
        if self.base.evaluates:
            raise ValueError(
                f"base must be a method that evaluates nothing, such as Latin(), got {self.base}."
            )

    def check(self, space: Space) -> None:
        if space.permutation and self.kind != "plain":
            raise ValueError(f"{self.label} has no meaning for permutations. Use kind='plain'.")
        self.base.check(space)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        require_members(self, scorer, n, cost=2 * n)
        U = self._base_points(space, n, rng, scorer)
        scores = scorer.score(U, "base points")

        best = U[scores.ranking()[0]]
        opposites = self._opposites(U, best, space, rng)
        is_outside = ~((opposites >= 0) & (opposites <= 1))
        opposites[is_outside] = rng.random(is_outside.sum())
        opposites[:, space.unordered] = _other_options(U, space, rng)

        scores += scorer.score(opposites, "opposites")
        return np.vstack([U, opposites])[scorer.best(scores, n)]

    def _base_points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        """Return exactly ``n`` points: those of ``base``, and uniform ones if it gives too few."""
        given = self.base.points(space, n, rng, scorer)
        given = checked_unit_points(given, space.d, f"{self.base.label} must return")[:n]
        uniform = rng.random((n - len(given), space.d))
        return space.snap(np.vstack([given, uniform]))

    def _opposites(self, U: Points, best: Points, space: Space, rng: Generator) -> Points:
        if self.kind == "plain":
            return 1 - U
        if self.kind == "quasi":
            return 0.5 + rng.random(U.shape) * (0.5 - U)
        if self.kind == "reflected":
            return 0.5 + rng.random(U.shape) * (U - 0.5)
        if self.kind == "generalized":  # k(a + b) - x, written for a cube whose 0 is elsewhere
            k = rng.random((len(U), 1))
            return k + 2 * (1 - k) * space.origin() - U
        if self.kind == "centroid":
            return 2 * U.mean(axis=0) - U
        return 2 * best - U


def _other_options(U: Points, space: Space, rng: Generator) -> Points:
    """Return, for each point and each Choice, the coordinate of another option at random."""
    n_options = space.counts[space.unordered]
    places_onward = rng.integers(1, n_options.astype(int), (len(U), len(n_options)))
    return (U[:, space.unordered] + places_onward / n_options) % 1
