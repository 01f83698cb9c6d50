"""CMA-ES with a model, for where gradients mislead: ripples, noise, plateaus, integers."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..._space import Mask, Points
from . import model
from .outputs import without_penalties
from .search import Search
from .strategy import Strategy

_FIRST_WIDTH = 0.2
"""In widths of the box: from the centre, the first generation then just about covers it."""
_TRUSTED, _RECENT = 0.85, 15
"""lq-CMA-ES's test: Kendall's tau between model and truth, over so many recent points."""


class _Generations:
    """Evaluates generations in the variables ``moving``, and ranks them with the model's help."""

    def __init__(self, search: Search, centre: Points, moving: Mask, strategy: Strategy) -> None:
        self._search, self._centre, self.moving, self._strategy = search, centre, moving, strategy
        self._room = 4 * model.size(strategy.d)  # enough points that ripples average out
        self._X, self._Y = np.empty((0, strategy.d)), np.empty((0, len(search.outputs)))
        self.model: model.Model | None = None

    def whole(self, X: Points) -> Points:
        U = np.tile(self._centre, (len(X), 1))
        U[:, self.moving] = X
        return U

    def _evaluate(self, X: Points) -> Points:
        search, U = self._search, self.whole(X)
        Y = search.evaluate(U, "evolution")
        if self._strategy.C is not None:
            room = max(self._room, 2 * len(X))
            self._X = np.vstack([self._X, U[:, self.moving]])[-room:]
            self._Y = np.vstack([self._Y, Y])[-room:]
        return Y

    def fit(self) -> None:
        search, self.model = self._search, None
        Y = without_penalties(self._Y, search.n_obj)
        order = search.ranking(Y)[: int((~np.isnan(Y[:, 0])).sum())]
        # The worst quarter lies where a parabola fits least, so leave it out if it can be spared.
        order = order[: max(3 * len(order) // 4, int(1.1 * model.size(self._strategy.d)) + 1)]
        if len(order) > self._strategy.d + 1:
            self.model = model.Model(self._strategy.coordinates(self._X[order]), Y[order])

    def rank(self, X: Points) -> tuple[Points, Points]:
        """The generation, best first, and the outputs of those that were evaluated."""
        search, Z = self._search, self._strategy.coordinates(X)
        Y, todo = np.full((len(X), self._Y.shape[1]), np.nan), np.arange(len(X))
        while len(todo):
            count = len(todo)
            if self.model and search.batch == 1:
                todo = todo[search.ranking(self.model(Z[todo]))]
                count = 1 + (len(X) - len(todo)) // 2
            rows, todo = todo[:count], todo[count:]
            Y[rows] = self._evaluate(X[rows])
            if len(todo):
                self.fit()
            if len(todo) and self.model and self._is_trusted(self.model):
                return X[search.ranking(self.model(Z))], np.delete(Y, todo, axis=0)
        return X[search.ranking(Y)], Y

    def _is_trusted(self, fitted: model.Model) -> bool:
        search, Y = self._search, without_penalties(self._Y, self._search.n_obj)[-_RECENT:]
        sound = ~np.isnan(Y[:, 0])
        predicted = fitted(self._strategy.coordinates(self._X[-_RECENT:][sound]))
        # Where failures are frequent they mark a region, of which the model knows nothing.
        return sound.mean() > 0.8 and (
            model.agreement(search.ranking(Y[sound]), search.ranking(predicted)) >= _TRUSTED
        )


def evolve(search: Search, centre: Points, among: Mask, allowance: float) -> Points:
    """Search from ``centre`` in the variables ``among``, and return the best guess."""
    moving = among & ~search.space.unordered
    if not (d := int(moving.sum())):
        return centre
    # Twice the usual population: the model pays for it, and ripples then trap the mean less.
    size = int((4 + 3 * np.log(d)) * (1.5 if search.noisy else 2))
    size = search.batch * -(-size // search.batch)
    strategy = Strategy(centre[moving], _FIRST_WIDTH, size)
    generations, before = _Generations(search, centre, moving, strategy), search.outputs
    trail: deque[tuple[Points, float, float]] = deque(maxlen=200)
    try:
        _run(search, strategy, generations, size, search.spent + allowance, trail)
    finally:
        mean = strategy.mean
        if search.noisy and trail:  # average the generations that are level with the last
            _, level, spread = trail[-1]
            mean = np.mean([m for m, median, _ in trail if median <= level + spread / 4], axis=0)
        guess = generations.whole(mean[None].clip(0, 1))[0]
        if among.all() and (search.noisy or search.outputs is not before):
            search.guess = guess
            if strategy.C is not None:
                search.learn_shape(np.flatnonzero(moving), strategy.sigma**2 * strategy.C)
    return guess


def _run(
    search: Search,
    strategy: Strategy,
    generations: _Generations,
    size: int,
    end: float,
    trail: deque[tuple[Points, float, float]],
) -> None:
    rng, d = search.rng, strategy.d
    least = search.grain[generations.moving] / 4  # an integer must keep some chance to change
    own_best, last_gain = np.empty(0), search.spent
    while True:
        Z = rng.normal(size=(size, d))
        if not search.noisy:  # mirrored pairs converge faster, but under noise they shrink the step
            Z[size // 2 :] = -Z[: size - size // 2]
        if generations.model:
            Z[0] = generations.model.lowest(search.weights, 2 * np.sqrt(d))
        X = strategy.points(Z)
        X[1:] += least * rng.normal(size=(size - 1, d)) * (least > strategy.sigma)
        X, Y = generations.rank(X.clip(0, 1))
        strategy.update(X)
        generations.fit()
        if len(values := search.values(Y[~np.isnan(Y[:, 0])])):
            trail.append((strategy.mean, float(np.median(values)), float(np.ptp(values))))
            leader = Y[search.ranking(Y)[len(values) // 2 if search.noisy else 0]]
            if search.beats(leader, own_best) and search.is_real_gain(leader, own_best):
                own_best, last_gain = leader, search.spent
                search.gained()
        stalled = search.spent - last_gain > (10 + d) * size and not search.noisy
        if search.spent + size > end or stalled or strategy.widest < max(least.min() / 2, 1e-11):
            return
