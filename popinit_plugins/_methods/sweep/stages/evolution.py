"""CMA-ES with a model, for where gradients mislead: ripples, noise, plateaus, integers."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._space import Mask, Points
from ..outputs import Order, without_penalties
from ..protocol import Findings, Note, Shape, Situation
from ..solvers import quadratic_model
from ..solvers.cma import Strategy
from ..solvers.steps import Steps

_FIRST_WIDTH = 0.2
"""In widths of the box: from the centre, the first generation then just about covers it."""
_TRUSTED = 0.85
"""lq-CMA-ES's test: the Kendall's tau between model and truth from which the model is trusted."""
_RECENT = 15
"""The points over which that is measured."""
_BEFORE_DESCENT = 0.85
"""The share of what is left that it takes if a descent can polish its result."""
_KINK_WIDTH = 0.07
"""The first width on a kink, to which a descent has already found the way."""
_BEFORE_MODELS = 0.7
"""The share of what is left that it takes in a short run. The models then polish its result."""
_TO_CONVERGE = 25
"""Evaluations a variable below which evolution is still too wide when they end."""
_TRAIL = 200
"""Generations whose means may be averaged under noise."""


def evolve(situation: Situation) -> Steps[None]:
    """Evolve from the best point, in all variables that have an order."""
    allowance: float = situation.left
    if situation.problem.step is not None:
        allowance *= _BEFORE_DESCENT
    yield from evolution(situation, situation.archive.best, np.ones(situation.d, bool), allowance)


def evolve_if_affordable(situation: Situation) -> Steps[None]:
    """In a short run, evolve only with enough evaluations to converge.

    Only ranks count here, so a kink is like any narrow valley, and ripples average out.
    """
    if situation.left < _TO_CONVERGE * situation.d:
        return
    width = _KINK_WIDTH if situation.found.kinked else _FIRST_WIDTH
    allowance = _BEFORE_MODELS * situation.left
    everywhere = np.ones(situation.d, bool)
    yield from evolution(situation, situation.archive.best, everywhere, allowance, width)


def evolution(
    situation: Situation, centre: Points, among: Mask, allowance: float, width: float = _FIRST_WIDTH
) -> Steps[Points]:
    """Search from ``centre`` in the variables ``among``, and return the best guess."""
    moving = among & ~situation.space.unordered
    if not moving.any():
        return centre
    is_noisy = situation.problem.noisy
    end = situation.spent + allowance
    outputs_before = situation.archive.outputs
    generations = _Generations(situation, centre, moving, width)
    progress = _Progress(situation.order, is_noisy)
    patience = (10 + int(moving.sum())) * generations.size
    last_gain = situation.spent
    while True:
        Y = yield from generations.advance()
        if progress.is_gain(Y, generations.mean):
            last_gain = situation.spent
            yield Note(gained=True)

        guess = generations.whole(progress.best_mean(generations.mean)[None].clip(0, 1))[0]
        has_found_better = situation.archive.outputs is not outputs_before
        if among.all() and (is_noisy or has_found_better):
            yield Note(generations.findings(guess))

        is_spent = situation.spent + generations.size > end
        has_stalled = situation.spent - last_gain > patience and not is_noisy
        if is_spent or has_stalled or generations.has_converged:
            return guess


class _Summary(NamedTuple):
    """What one generation showed."""

    mean: Points
    """The strategy's mean after it."""
    median: float
    spread: float


class _Progress:
    """Follows the generations, to tell gains from luck."""

    def __init__(self, order: Order, is_noisy: bool) -> None:
        self._order = order
        self._is_noisy = is_noisy
        self._trail: deque[_Summary] = deque(maxlen=_TRAIL)
        self._best: Points = np.empty(0)

    def is_gain(self, Y: Points, mean: Points) -> bool:
        """Record a generation's outputs, and tell whether it is the best so far."""
        values = self._order.values(Y[~np.isnan(Y[:, 0])])
        if len(values) == 0:
            return False
        self._trail.append(_Summary(mean, float(np.median(values)), float(np.ptp(values))))

        place = 0
        if self._is_noisy:  # the best score is a lucky one, so judge by the median
            place = len(values) // 2
        leader = Y[self._order.ranking(Y)[place]]
        if not self._order.is_gain(leader, self._best):
            return False
        self._best = leader
        return True

    def best_mean(self, mean: Points) -> Points:
        """Return the mean, or under noise that of all generations that are level with the last."""
        if not (self._is_noisy and self._trail):
            return mean
        last = self._trail[-1]
        level = last.median + last.spread / 4
        return np.mean([each.mean for each in self._trail if each.median <= level], axis=0)


class _Generations:
    """Evaluates generations in the variables ``moving``, and ranks them with a model's help."""

    def __init__(self, situation: Situation, centre: Points, moving: Mask, width: float) -> None:
        d = int(moving.sum())
        self._situation = situation
        self._centre = centre
        self._moving = moving
        self._d = d
        self._least_steps = situation.resolution[moving] / 4  # an integer must be able to change

        # More than the usual population: the model pays for it, and ripples trap the mean less.
        usual_size = 4 + 3 * np.log(d)
        factor = 1.5 if situation.problem.noisy else 2
        self.size = situation.whole_rounds(int(usual_size * factor))
        self._strategy = Strategy(centre[moving], width, self.size)

        self._model: quadratic_model.Model | None = None
        self._n_remembered = 4 * quadratic_model.size(d)  # enough points that ripples average out
        self._X = np.empty((0, d))
        self._Y = np.empty((0, len(situation.archive.outputs)))

    @property
    def mean(self) -> Points:
        return self._strategy.mean

    @property
    def has_converged(self) -> bool:
        return bool(self._strategy.widest < max(self._least_steps.min() / 2, 1e-11))

    def whole(self, X: Points) -> Points:
        """Return points in all variables, from their moving ones."""
        U = np.tile(self._centre, (len(X), 1))
        U[:, self._moving] = X
        return U

    def findings(self, guess: Points) -> Findings:
        found = replace(self._situation.found, mean=guess)
        C = self._strategy.C
        if C is None or not np.isfinite(C).all():
            return found
        shape = Shape(np.flatnonzero(self._moving), self._strategy.sigma**2 * C)
        return replace(found, shape=shape)

    def advance(self) -> Steps[Points]:
        """Run one generation, and return the outputs of the points that were evaluated."""
        best_first, Y = yield from self._rank(self._draw())
        self._strategy.update(best_first)
        self._fit()
        return Y

    def _draw(self) -> Points:
        situation = self._situation
        Z = situation.rng.normal(size=(self.size, self._d))
        if not situation.problem.noisy:  # under noise, mirrored pairs shrink the step
            half = self.size // 2
            Z[half:] = -Z[: self.size - half]
        if self._model is not None:
            Z[0] = self._model.lowest(situation.order.weights, reach=2 * np.sqrt(self._d))

        X = self._strategy.points(Z)
        jitter = self._least_steps * situation.rng.normal(size=(self.size - 1, self._d))
        X[1:] += jitter * (self._least_steps > self._strategy.sigma)
        return X.clip(0, 1)

    def _rank(self, X: Points) -> Steps[tuple[Points, Points]]:
        """Return the generation, best first, and the outputs of those that were evaluated.

        With one worker, the model's favourites go first, until the model can rank the rest.
        """
        order = self._situation.order
        Z = self._strategy.coordinates(X)
        Y = np.full((len(X), self._Y.shape[1]), np.nan)
        waiting = np.arange(len(X))
        while True:
            count = len(waiting)
            if self._model is not None and self._situation.width == 1:
                waiting = waiting[order.ranking(self._model(Z[waiting]))]
                count = 1 + (len(X) - len(waiting)) // 2
            rows = waiting[:count]
            waiting = waiting[count:]
            Y[rows] = yield from self._evaluate(X[rows])
            if len(waiting) == 0:
                return X[order.ranking(Y)], Y

            self._fit()
            if self._model is not None and self._is_trusted(self._model):
                return X[order.ranking(self._model(Z))], np.delete(Y, waiting, axis=0)

    def _evaluate(self, X: Points) -> Steps[Points]:
        U = self.whole(X)
        Y = yield U
        if self._strategy.C is not None:  # or else there are too many variables for a model
            n_kept = max(self._n_remembered, 2 * len(X))
            self._X = np.vstack([self._X, U[:, self._moving]])[-n_kept:]
            self._Y = np.vstack([self._Y, Y])[-n_kept:]
        return Y

    def _fit(self) -> None:
        Y = without_penalties(self._Y, self._situation.n_obj)
        n_sound = int((~np.isnan(Y[:, 0])).sum())
        # The worst quarter lies where a parabola fits least, so leave it out if it can be spared.
        n_wanted = max(3 * n_sound // 4, quadratic_model.points_needed(self._d))
        rows = self._situation.order.ranking(Y)[: min(n_wanted, n_sound)]
        self._model = None
        if len(rows) > self._d + 1:
            self._model = quadratic_model.Model(self._strategy.coordinates(self._X[rows]), Y[rows])

    def _is_trusted(self, model: quadratic_model.Model) -> bool:
        order = self._situation.order
        Y = without_penalties(self._Y, self._situation.n_obj)[-_RECENT:]
        is_sound = ~np.isnan(Y[:, 0])
        if not is_sound.mean() > 0.8:  # frequent failures mark a region that the model cannot see
            return False
        predicted = model(self._strategy.coordinates(self._X[-_RECENT:][is_sound]))
        agreement = quadratic_model.agreement(order.ranking(Y[is_sound]), order.ranking(predicted))
        return agreement >= _TRUSTED
