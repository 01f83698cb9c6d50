"""What Sweep's stages share: the allowance, the archive, and what is known of the problem."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._evaluation.scorer import Scorer
from ..._evaluation.scores import Scores
from ..._space import Indices, Points, Space
from .archive import Archive
from .cloud import WIDE, cloud
from .outputs import outputs_of

T = TypeVar("T")
Steps = Generator[Points, Points, T]
"""A piece of work that yields unit points, is sent their outputs, and at last returns a result."""

PATIENCE = 10
"""Evaluations for each variable without a gain, after which a search is no longer gaining."""
_HAIR = 1e-13
"""How far real values stay from their bounds, where objectives often divide by zero."""
_IDLE_CALLS = 100
"""So many calls in a row for points that are all known mean that the space is used up."""


class Spent(Exception):
    """Ends the stages: the allowance is used up."""


class Search:
    """Evaluates for the stages. It may spend ``usual`` evaluations, and ``most`` while it gains.

    Attributes
    ----------
    best, outputs
        The best unit point so far, and its outputs.
    weights, typical_range, magnitude
        For each objective, its weight in `values`; for each output, how much it varies, and how
        large it has been on the way of a descent.
    step, rugged, noisy
        The step for finite differences, or None if they are useless; whether minima lie close
        together; whether one point gives different values.
    sampled
        Whether the archive's best points are a population as they are.
    multimodal, basins
        Whether several minima have been seen; where descents ended.
    shape, guess
        A covariance that suits the ground around the best point; the evolution strategy's mean.
    sweeps, curvature, kinds, move_shares
        The first sweeps and what they say of the Hessian; the climber's record of its moves.
    hedges
        Members that a stage proposes in place of the usual fresh ones.
    spare_work
        Makes points for the workers that a stage leaves idle.
    grain
        For each coordinate, the distance between two of its values, or 0 if it is continuous.
    """

    def __init__(
        self, space: Space, rng: np.random.Generator, scorer: Scorer, n: int, batch: int
    ) -> None:
        self.space, self.rng, self.d, self.scorer = space, rng, space.d, scorer
        self.n, self.batch = n, batch
        self.usual = self.most = self.n_inequalities = 0
        self.archive = Archive(self.d, n)
        self.best: Points = np.full(self.d, 0.5)
        self.outputs = self.weights = self.typical_range = np.empty(0)
        self.magnitude: Points | float = 0.0
        self.step: float | None = None
        self.rugged = self.noisy = self.multimodal = self.sampled = self.until_feasible = False
        self.shape: Points | None = None
        self.curvature: Points | None = None
        self.guess: Points | None = None
        self.hedges: Points | None = None
        self.basins: list[Points] = []
        self.sweeps: Any = None
        self.kinds: Any = None
        self.move_shares: Points | None = None
        self.spare_work: Callable[[Search, int], Points] = cloud
        self.grain = np.where(space.discrete, 1 / np.maximum(space.counts, 1), 0)
        self._gained_at, self._idle_calls = 0.0, 0
        self.hair = np.where(space.discrete, 0, self._hair())

    def _hair(self) -> Points:
        """Different for each variable, so that two of them are never exactly equal either."""
        space, least = self.space, _HAIR * (1 + self.rng.random(self.d))
        with np.errstate(all="ignore"):
            for end in (np.zeros(self.d), np.ones(self.d)):
                value = np.abs(space.from_unit(end[None])[0, space.free])
                least = np.fmax(least, 4 * np.spacing(value) / space.slopes(end))
        return np.where(least < 1e-3, least, 0)  # a range of a few floats needs them all

    @property
    def n_obj(self) -> int:
        return len(self.weights)

    @property
    def constrained(self) -> bool:
        return len(self.outputs) > self.n_obj

    @property
    def spent(self) -> int:
        return self.scorer.n_eval

    @property
    def left(self) -> int:
        """Evaluations that may still be made, if the search goes on gaining."""
        return self.most - self.spent

    @property
    def gaining(self) -> bool:
        patience = max(PATIENCE * self.d, 3 * self.batch, self.usual // 5)
        return self.spent - self._gained_at < patience

    @property
    def allowed(self) -> int:
        """Evaluations that may be made as things stand."""
        return (self.most if self.gaining else self.usual) - self.spent

    def gained(self) -> None:
        """A stage says that it has bettered its own best, though maybe not yet the search's."""
        self._gained_at = self.spent

    def converged(self) -> None:
        """A stage says that it has nothing more to gain."""
        self._gained_at = -np.inf

    def learn_shape(self, variables: Indices, covariance: Points | None) -> None:
        """Take ``covariance`` for the shape in ``variables``, within what can be sampled from."""
        if covariance is None or not np.isfinite(covariance).all():
            return
        variances, axes = np.linalg.eigh(covariance)
        variances = variances.clip(1e-24, WIDE**2 / 4)
        variances = variances.clip(1e-13 * variances[-1])
        self.shape = np.diag(np.full(self.d, variances[-1]))
        self.shape[np.ix_(variables, variables)] = (axes * variances) @ axes.T

    def values(self, Y: Points) -> Points:
        """The objective, or with several their weighted sum; NaN for a failure."""
        return Y[..., : self.n_obj] @ self.weights

    def violation(self, Y: Points) -> Points:
        return np.maximum(Y[..., self.n_obj :], 0).sum(axis=-1)

    def ranking(self, Y: Points) -> Indices:
        """Rows from best to worst: by violation, then value. Failures come last."""
        return np.lexsort((self.values(Y), self.violation(Y)))

    def beats(self, y: Points, other: Points) -> bool:
        ours = (self.violation(y), self.values(y))
        failed = len(other) == 0 or np.isnan(other[0])
        return not np.isnan(y[0]) and (failed or ours < (self.violation(other), self.values(other)))

    def inside(self, U: Points) -> Points:
        return self.space.snap(U.clip(self.hair, 1 - self.hair)) if len(U) else U

    def evaluate(self, U: Points, stage: str, *, keep: bool = True) -> Points:
        """The outputs of ``U``, which is changed in place to the points that were evaluated."""
        U[:] = self.inside(U)
        Y, scores = self._evaluate(len(U), U.__getitem__, stage, keep)
        if self.space.permutation:  # a repair tends to improve an ordering, so go on from there
            U[:] = self.scorer.as_evaluated(U, scores)
        return Y

    def vary(self, base: Points, variables: Indices, levels: Points, stage: str) -> Points:
        """Evaluate ``base`` with one variable at a time set to its level, never all in memory."""

        def make(rows: Indices) -> Points:
            U = np.tile(base, (len(rows), 1))
            U[np.arange(len(rows)), variables[rows]] = levels[rows]
            return U

        levels = levels.clip(self.hair[variables], 1 - self.hair[variables])
        return self._evaluate(len(variables), make, stage, keep=self.d * len(levels) < 10**5)[0]

    def _evaluate(
        self, count: int, make: Callable[[Indices], Points], stage: str, keep: bool
    ) -> tuple[Points, Scores]:
        before, allowed = self.spent, self.allowed
        if count > allowed or self._idle_calls > _IDLE_CALLS:
            raise Spent
        if self.until_feasible and not self.violation(self.outputs):
            raise Spent
        idle = min(-count % self.batch, allowed - count)
        if idle and len(self.outputs):
            extra = self.spare_work(self, idle)
        else:  # there is no best point yet to gather around
            extra = self.inside(self.rng.random((idle, self.d)))

        def with_extra(rows: Indices) -> Points:
            own = rows < count
            return np.vstack([make(rows[own]), extra[rows[~own] - count]])

        source = with_extra if len(extra) else make
        scores = self.in_rounds(count + len(extra), source, stage)
        self._idle_calls = 0 if self.spent > before else self._idle_calls + 1
        Y = self.take_in(scores, source, np.arange(0 if keep else count, len(scores)))
        return Y[:count], scores[:count] if len(extra) else scores

    def in_rounds(self, count: int, make: Callable[[Indices], Points], stage: str) -> Scores:
        size = self.batch if self.batch > 1 else max(count, 1)
        parts = [
            self.scorer.score_lazily(min(size, count - k), partial(_shifted, make, k), stage)
            for k in range(0, max(count, 1), size)
        ]
        return sum(parts[1:], parts[0])

    def take_in(self, scores: Scores, make: Callable[[Indices], Points], rows: Indices) -> Points:
        """Archive ``rows`` and whatever else is among the best, and return the outputs."""
        Y = outputs_of(scores)
        if not len(self.weights):
            if scores.failed.all():
                return Y
            self.weights, self.n_inequalities = np.ones(scores.F.shape[1]), scores.G.shape[1]
        if len(rows) < len(scores):
            rows = np.union1d(rows, scores.ranking()[: self.n_obj])
        if len(rows):
            self.archive.add(make(rows), scores if len(rows) == len(scores) else scores[rows])
            if self.beats(Y[top := self.ranking(Y)[0]], self.outputs):
                if self.is_real_gain(Y[top], self.outputs) and not self.noisy:
                    self.gained()
                self.best, self.outputs = make(np.array([top]))[0], Y[top].copy()
        return Y

    def ranked(self) -> tuple[Points, Points]:
        """The archive's points and their outputs, best first by the present weights."""
        U, scores = self.archive.ranked()
        order = self.ranking(Y := outputs_of(scores))
        return U[order], Y[order]

    def choose_best(self) -> None:
        """Pick the best point afresh, after a change to the weights."""
        self.best, self.outputs = (rows[0] for rows in self.ranked())

    def is_real_gain(self, y: Points, earlier: Points) -> bool:
        """Whether ``y`` is better by more than rounding."""
        if not len(earlier) or self.violation(y) < self.violation(earlier) * (1 - 1e-9):
            return True
        was = self.values(earlier)
        return bool(self.values(y) < was - 1e-12 * abs(was))

    def together(self, works: Sequence[Steps[Any]], stage: str, *, keep: bool = False) -> list[Any]:
        """Do several pieces of work side by side, so that their points go out in one batch."""
        results: dict[int, Any] = {}
        answers: dict[int, Any] = dict.fromkeys(range(len(works)))
        while answers:
            asked = {}
            for k, answer in answers.items():
                try:
                    asked[k] = works[k].send(answer)
                except StopIteration as end:
                    results[k] = end.value
            if not asked:
                break
            U = np.vstack(list(asked.values()))
            Y = self.evaluate(U, stage, keep=keep)
            ends = np.cumsum([len(points) for points in asked.values()])
            answers = dict(zip(asked, np.split(Y, ends[:-1]), strict=True))
        return [results[k] for k in range(len(works))]

    def keep(self, U: Points) -> None:
        """Archive points that have been evaluated. Finite differences are not worth the room."""
        U = self.inside(U)
        self.archive.add(U, self.scorer.score(U))


def _shifted(make: Callable[[Indices], Points], offset: int, rows: Indices) -> Points:
    return make(rows + offset)
