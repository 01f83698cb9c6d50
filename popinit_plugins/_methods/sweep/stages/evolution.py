"""CMA-ES with a model, for where gradients mislead: ripples, noise, plateaus, integers."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from ...._space import Mask, Points
from ..outputs import without_penalties
from ..protocol import Note, Shape, Situation
from ..solvers import quadratic_model as model
from ..solvers.cma import Strategy
from ..solvers.steps import Steps

_FIRST_WIDTH = 0.2
"""In widths of the box: from the centre, the first generation then just about covers it."""
_TRUSTED, _RECENT = 0.85, 15
"""lq-CMA-ES's test: Kendall's tau between model and truth, over so many recent points."""
_BEFORE_DESCENT = 0.85
"""The share of what is left that it takes if a descent can polish its result."""
_TRAIL = 200
"""Generations whose means may be averaged under noise."""


class _Generations:
    """Evaluates generations in the variables ``moving``, and ranks them with the model's help."""

    def __init__(self, s: Situation, centre: Points, moving: Mask, strategy: Strategy) -> None:
        self._s, self._centre, self.moving, self._strategy = s, centre, moving, strategy
        self._room = 4 * model.size(len(strategy.mean))  # enough points that ripples average out
        self._X, self._Y = np.empty((0, len(strategy.mean))), np.empty((0, len(s.archive.outputs)))
        self.model: model.Model | None = None

    def whole(self, X: Points) -> Points:
        U = np.tile(self._centre, (len(X), 1))
        U[:, self.moving] = X
        return U

    def _evaluate(self, X: Points) -> Steps[Points]:
        Y = yield (U := self.whole(X))
        if self._strategy.C is not None:
            room = max(self._room, 2 * len(X))
            self._X = np.vstack([self._X, U[:, self.moving]])[-room:]
            self._Y = np.vstack([self._Y, Y])[-room:]
        return Y

    def fit(self) -> None:
        s, self.model = self._s, None
        Y = without_penalties(self._Y, s.n_obj)
        order = s.order.ranking(Y)[: int((~np.isnan(Y[:, 0])).sum())]
        # The worst quarter lies where a parabola fits least, so leave it out if it can be spared.
        order = order[
            : max(3 * len(order) // 4, int(1.1 * model.size(len(self._strategy.mean))) + 1)
        ]
        if len(order) > len(self._strategy.mean) + 1:
            self.model = model.Model(self._strategy.coordinates(self._X[order]), Y[order])

    def rank(self, X: Points) -> Steps[tuple[Points, Points]]:
        """The generation, best first, and the outputs of those that were evaluated."""
        s, Z = self._s, self._strategy.coordinates(X)
        Y, todo = np.full((len(X), self._Y.shape[1]), np.nan), np.arange(len(X))
        while len(todo):
            count = len(todo)
            if self.model and s.width == 1:
                todo = todo[s.order.ranking(self.model(Z[todo]))]
                count = 1 + (len(X) - len(todo)) // 2
            rows, todo = todo[:count], todo[count:]
            Y[rows] = yield from self._evaluate(X[rows])
            if len(todo):
                self.fit()
            if len(todo) and self.model and self._is_trusted(self.model):
                return X[s.order.ranking(self.model(Z))], np.delete(Y, todo, axis=0)
        return X[s.order.ranking(Y)], Y

    def _is_trusted(self, fitted: model.Model) -> bool:
        s, Y = self._s, without_penalties(self._Y, self._s.n_obj)[-_RECENT:]
        sound = ~np.isnan(Y[:, 0])
        predicted = fitted(self._strategy.coordinates(self._X[-_RECENT:][sound]))
        # Where failures are frequent they mark a region, of which the model knows nothing.
        return sound.mean() > 0.8 and (
            model.agreement(s.order.ranking(Y[sound]), s.order.ranking(predicted)) >= _TRUSTED
        )


def evolve(s: Situation) -> Steps[None]:
    """From the best point, in all variables that have an order."""
    share = 1 if s.problem.step is None else _BEFORE_DESCENT
    yield from evolution(s, s.archive.best, np.ones(s.d, bool), share * s.left)


def evolution(s: Situation, centre: Points, among: Mask, allowance: float) -> Steps[Points]:
    """Search from ``centre`` in the variables ``among``, and return the best guess."""
    moving, noisy, order = among & ~s.space.unordered, s.problem.noisy, s.order
    if not (d := int(moving.sum())):
        return centre
    # Twice the usual population: the model pays for it, and ripples then trap the mean less.
    size = s.width * -(-int((4 + 3 * np.log(d)) * (1.5 if noisy else 2)) // s.width)
    strategy, end = Strategy(centre[moving], _FIRST_WIDTH, size), s.allowance.spent + allowance
    generations, before = _Generations(s, centre, moving, strategy), s.archive.outputs
    least = s.resolution[moving] / 4  # an integer must keep some chance to change
    trail: deque[tuple[Points, float, float]] = deque(maxlen=_TRAIL)
    own_best, last_gain = np.empty(0), s.allowance.spent
    while True:
        Z = s.rng.normal(size=(size, d))
        if not noisy:  # mirrored pairs converge faster, but under noise they shrink the step
            Z[size // 2 :] = -Z[: size - size // 2]
        if generations.model:
            Z[0] = generations.model.lowest(order.weights, 2 * np.sqrt(d))
        X = strategy.points(Z)
        X[1:] += least * s.rng.normal(size=(size - 1, d)) * (least > strategy.sigma)
        X, Y = yield from generations.rank(X.clip(0, 1))
        strategy.update(X)
        generations.fit()
        mean = strategy.mean
        if len(values := order.values(Y[~np.isnan(Y[:, 0])])):
            trail.append((mean, float(np.median(values)), float(np.ptp(values))))
            if order.is_gain(leader := Y[order.ranking(Y)[len(values) // 2 * noisy]], own_best):
                own_best, last_gain = leader, s.allowance.spent
                yield Note(gained=True)
        if noisy and trail:  # average the generations that are level with the last
            _, level, spread = trail[-1]
            mean = np.mean([m for m, median, _ in trail if median <= level + spread / 4], axis=0)
        guess = generations.whole(mean[None].clip(0, 1))[0]
        if among.all() and (noisy or s.archive.outputs is not before):
            shape = s.found.shape
            if strategy.C is not None and np.isfinite(strategy.C).all():
                shape = Shape(np.flatnonzero(moving), strategy.sigma**2 * strategy.C)
            yield Note(replace(s.found, mean=guess, shape=shape))
        stalled = s.allowance.spent - last_gain > (10 + d) * size and not noisy
        if (
            s.allowance.spent + size > end
            or stalled
            or strategy.widest < max(least.min() / 2, 1e-11)
        ):
            return guess
