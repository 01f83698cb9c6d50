"""What Sweep's stages share: the allowance, and the best point so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..._evaluation.scorer import Scorer
from ..._evaluation.scores import Scores
from ..._space import Indices, Points, Space

_FOOTHOLD_BATCH, _FOOTHOLD_TRIES = 8, 12
_POLISH = 1e-9


class Search:
    """Evaluates for the stages, holding back enough for ``n`` members.

    It begins at the best of the known solutions and the centre, which is the point nearest, on
    average, to an optimum that could be anywhere.

    Attributes
    ----------
    best, score
        The best unit point so far, and its scores.
    relief
        The typical difference in the objective between distant points, once it is known.
    has_descended
        Whether a descent has been made.
    spares
        Some points that are known to evaluate, to stand in for members that fail.
    """

    def __init__(self, space: Space, rng: Generator, scorer: Scorer, n: int) -> None:
        self.space, self.rng, self.d = space, rng, space.d
        self._scorer, self._n = scorer, n
        self.relief, self.has_descended = 0.0, False
        self.spares: dict[int, Points] = {}
        centre = space.snap(np.where(space.unordered, rng.random((1, self.d)), 0.5))
        scores = scorer.score_known() + scorer.score(centre, "sweeps")
        first = scores.ranking()[:1]
        self.best: Points = np.vstack([scorer.known.clip(0, 1), centre])[first[0]]
        self.score = scores[first]
        self._known_ids = scores.ids[:-1]
        for _ in range(_FOOTHOLD_TRIES):
            if self.score.failed[0] and self.left >= _FOOTHOLD_BATCH:
                self.evaluate(space.snap(rng.random((_FOOTHOLD_BATCH, self.d))), "sweeps")

    @property
    def left(self) -> int:
        return int(self._scorer.left) - self._n

    @property
    def best_is_known(self) -> bool:
        return self.score.ids[0] in self._known_ids

    def has_improved_on(self, earlier: Scores) -> bool:
        """Whether the best point is better than ``earlier`` by more than a last polish."""
        now = self.score
        return bool(
            now.violation[0] < earlier.violation[0] * (1 - _POLISH)
            or not np.isclose(
                now.F[0, 0], earlier.F[0, 0], rtol=_POLISH, atol=_POLISH * self.relief
            )
        )

    def evaluate(self, U: Points, stage: str) -> Scores:
        return self._evaluate(len(U), lambda rows: U[rows], stage)

    def vary(self, base: Points, variables: Indices, levels: Points, stage: str) -> Scores:
        """Evaluate ``base`` with one variable at a time set to its level, as one batch."""

        def make(rows: Indices) -> Points:
            U = np.tile(base, (len(rows), 1))
            U[np.arange(len(rows)), variables[rows]] = levels[rows]
            return U

        return self._evaluate(len(variables), make, stage)

    def _evaluate(self, count: int, make: Callable[[Indices], Points], stage: str) -> Scores:
        scores = self._scorer.score_lazily(count, make, stage)
        top = scores.ranking()[:1]
        both = self.score + scores[top]
        if count and both[1:].beats(both[:1])[0]:
            self.best, self.score = make(top)[0], both[1:]
        if len(self.spares) < self._n:
            good = np.flatnonzero(~scores.failed)[: self._n]
            self.spares.update(zip(scores.ids[good].tolist(), make(good), strict=True))
        return scores


def outputs(scores: Scores) -> Points:
    """Objectives and constraints side by side, small enough to subtract."""
    return np.hstack([scores.F, scores.G, scores.H]).clip(-1e150, 1e150)


def merit(scores: Scores) -> Points:
    """One number a row, lower for better and infinite for a failure.

    It is the objective if there is nothing else, the place if there are constraints, and with
    several objectives the sum of `scaled_outputs`.
    """
    values: Points = scores.F[:, 0].clip(-1e150, 1e150)
    if scores.F.shape[1] > 1:
        values = scaled_outputs(scores).sum(axis=1)
    elif scores.constrained:
        values = scores.places().astype(float)
    return np.where(scores.failed | np.isposinf(scores.F).any(axis=1), np.inf, values)


def scaled_outputs(scores: Scores) -> Points:
    """The objectives and the violation, each divided by its range; infinite for a failure."""
    values = np.column_stack([scores.F, scores.violation])
    usable = np.asarray(np.isfinite(values).all(axis=1))
    values = values.clip(-1e150, 1e150)
    span = np.ptp(values[usable], axis=0) if usable.any() else np.ones(values.shape[1])
    return np.where(usable[:, None], values / np.where(span > 0, span, 1), np.inf)
