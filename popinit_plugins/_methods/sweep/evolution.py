"""CMA-ES with a model, for where gradients mislead: ripples, noise, plateaus, ridges, integers.

The update and its rates are the standard ones. pycma takes too long for each evaluation and the
cmaes package keeps its covariance private, so neither serves here.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ..._space import Mask, Points
from . import model
from .search import Search, without_penalties
from .tune import P

LEARNS_UP_TO = 100
"""With more variables there is no time to learn a covariance or fit a model."""


class _Strategy:
    """The mean, step size and covariance of CMA-ES. The covariance is ``axes @ axes.T``."""

    def __init__(self, mean: Points, sigma: float, size: int, C: Points | None) -> None:
        self.mean, self.sigma, self.d = mean, sigma, (d := len(mean))
        raw = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        self._parents = raw.clip(0) / raw.clip(0).sum()
        self._mass = mass = 1 / (self._parents @ self._parents)
        self._cs, self._cc = (mass + 2) / (d + mass + 3), (4 + mass / d) / (d + 4 + 2 * mass / d)
        self._c1 = 2 / ((d + 1.3) ** 2 + mass)
        self._cmu = min(1 - self._c1, 2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass))
        negative = min(1 + self._c1 / self._cmu, (1 - self._c1 - self._cmu) / (d * self._cmu))
        self._weights = self._parents - negative * raw.clip(max=0) / raw.clip(max=0).sum()
        self._damping = 1 + self._cs + 2 * max(0, np.sqrt((mass - 1) / (d + 1)) - 1)
        self._ps, self._pc = np.zeros(d), np.zeros(d)
        self.C = None if d > LEARNS_UP_TO else np.eye(d) if C is None else C
        self._decompose()

    def _decompose(self) -> None:
        if self.C is not None:
            variances, B = np.linalg.eigh(self.C)
            root = np.sqrt(variances.clip(1e-14 * variances[-1]))
            self._root, self._inverse = (B * root) @ B.T, (B / root) @ B.T
        self.widest = self.sigma * (1 if self.C is None else root[-1])

    def points(self, Z: Points) -> Points:
        return self.mean + self.sigma * (Z if self.C is None else Z @ self._root)

    def coordinates(self, X: Points) -> Points:
        Y = (X - self.mean) / self.sigma
        return Y if self.C is None else Y @ self._inverse

    def update(self, X: Points) -> None:
        """Learn from a generation, best first."""
        d, cs, cc, mass = self.d, self._cs, self._cc, self._mass
        Z = self.coordinates(X)
        lengths = np.linalg.norm(Z, axis=1).clip(1e-12)
        Z *= np.minimum(1, (np.sqrt(d) + 2) / lengths)[:, None]  # for points that were not drawn
        Y = (self.points(Z) - self.mean) / self.sigma
        self.mean = self.mean + self.sigma * self._parents @ Y
        self._ps = (1 - cs) * self._ps + np.sqrt(cs * (2 - cs) * mass) * self._parents @ Z
        length = np.linalg.norm(self._ps) / (np.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d)))
        self._pc = (1 - cc) * self._pc + (length < 1.5) * np.sqrt(cc * (2 - cc) * mass) * (self._parents @ Y)
        if self.C is not None:
            w = self._weights * np.where(self._weights < 0, d / np.maximum(lengths**2, 1), 1)
            self.C = (1 - self._c1 - self._cmu * self._weights.sum()) * self.C
            self.C += self._c1 * np.outer(self._pc, self._pc) + self._cmu * (Y.T * w) @ Y
        self.sigma *= np.exp(min(1, cs / self._damping * (length - 1)))
        self._decompose()
        self.sigma *= min(1, 0.5 / self.widest)


class _Generations:
    """Evaluates generations in the variables ``moving``, and ranks them with the model's help."""

    def __init__(self, search: Search, centre: Points, moving: Mask, strategy: _Strategy) -> None:
        self._search, self._centre, self._moving, self._strategy = search, centre, moving, strategy
        self._room = int(P["window"] * model.size(strategy.d)) + 4
        self._X, self._Y = np.empty((0, strategy.d)), np.empty((0, len(search.outputs)))
        self.model: model.Model | None = None

    def whole(self, X: Points) -> Points:
        U = np.tile(self._centre, (len(X), 1))
        U[:, self._moving] = X
        return U

    def _evaluate(self, X: Points) -> Points:
        search, U = self._search, self.whole(X)
        Y = search.evaluate(U, "evolution")
        if self._strategy.C is not None:
            room = max(self._room, 2 * len(X))
            self._X = np.vstack([self._X, U[:, self._moving]])[-room:]
            self._Y = np.vstack([self._Y, Y])[-room:]
        return Y

    def fit(self) -> None:
        search, self.model = self._search, None
        Y = without_penalties(self._Y, search.n_obj)
        order = search.ranking(Y)[: int((~np.isnan(Y[:, 0])).sum())]
        order = order[: max(int(0.75 * len(order)), min(len(order), int(1.1 * model.size(self._strategy.d)) + 1))]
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
            self.fit()
            if self.model and len(todo) and self._is_trusted(self.model):
                return X[search.ranking(self.model(Z))], np.delete(Y, todo, axis=0)
        return X[search.ranking(Y)], Y

    def _is_trusted(self, fitted: model.Model) -> bool:
        search, Y = self._search, without_penalties(self._Y, self._search.n_obj)[-15:]
        sound = ~np.isnan(Y[:, 0])
        predicted = fitted(self._strategy.coordinates(self._X[-15:][sound]))
        # Where failures are frequent they mark a region, of which the model knows nothing.
        return sound.mean() > 0.8 and (
            model.agreement(search.ranking(Y[sound]), search.ranking(predicted)) >= P["tau"]
        )


def evolve(search: Search, centre: Points, among: Mask, allowance: float, shape: Points | None = None) -> Points:
    """Search from ``centre`` in the variables ``among``, and return the best guess."""
    space, rng = search.space, search.rng
    moving = among & ~space.unordered
    if not (d := int(moving.sum())):
        return centre
    size = int((4 + 3 * np.log(d)) * (P["noisepop"] if search.noisy else P["pop"]))
    size = search.batch * -(-size // search.batch)
    sigma, C = P["sigma"] if d <= LEARNS_UP_TO else 0.12, None
    if shape is not None:
        sigma = np.sqrt(np.diag(shape)[moving].max())
        C = shape[np.ix_(moving, moving)] / sigma**2
    strategy = _Strategy(centre[moving], sigma, size, C)
    generations = _Generations(search, centre, moving, strategy)
    least = np.where(space.discrete, 0.25 / np.maximum(space.counts, 1), 0)[moving]
    end, own_best, last_gain = search.spent + allowance, np.empty(0), search.spent
    trail: deque[tuple[Points, float, float]] = deque(maxlen=200)
    outputs = search.outputs
    try:
        for _ in range(10**6):
            Z = rng.normal(size=(size, d))
            Z[size // 2 : size // 2 * 2] = -Z[: size // 2] if P.get("mirror", 0) or d > LEARNS_UP_TO else Z[size // 2 : size // 2 * 2]
            if generations.model:
                Z[0] = generations.model.lowest(search.weights, P.get("inject", 2) * np.sqrt(d))
            X = strategy.points(Z)
            X[1:] += least * rng.normal(size=(size - 1, d)) * (least > strategy.sigma)
            X, Y = generations.rank(X.clip(0, 1))
            strategy.update(X)
            generations.fit()
            values = search.values(Y[~np.isnan(Y[:, 0])])
            if len(values):
                trail.append((strategy.mean, float(np.median(values)), float(np.ptp(values))))
                typical = Y[search.ranking(Y)[len(values) // 2 if search.noisy else 0]]
                if search.beats(typical, own_best) and search.is_real_gain(typical, own_best):
                    own_best, last_gain = typical, search.spent
                    search.gained()
            stalled = search.spent - last_gain > (30 + 3 * d) * size // 3 and not search.noisy
            if search.spent + size > end or stalled or strategy.widest < 1e-11:
                break
            if space.discrete[moving].all() and strategy.widest < least.min() / 2:
                break
    finally:
        mean = strategy.mean
        if search.noisy and trail:  # average the generations that are level with the last
            _, level, spread = trail[-1]
            mean = np.mean([m for m, median, _ in trail if median <= level + spread / 4], axis=0)
        guess = generations.whole(mean[None].clip(0, 1))[0]
        if among.all() and (search.noisy or search.outputs is not outputs):
            search.guess = guess
            search.learn_shape(np.flatnonzero(moving), None if strategy.C is None else strategy.sigma**2 * strategy.C)
    return guess
