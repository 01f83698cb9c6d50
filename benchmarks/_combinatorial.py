"""Random instances of problems over orderings and over bits. All are minimised."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from popinit_plugins._space.orderings import draw_move

ORDERING_KINDS = ("tour", "flow shop", "quadratic assignment", "weighted tardiness")
BIT_KINDS = ("cut", "knapsack", "cover", "feature selection")


class Ordering(Problem):
    def __init__(self, kind: str, size: int, seed: int) -> None:
        super().__init__(n_var=size, xl=0, xu=size - 1, vtype=int)
        rng, self.kind = np.random.default_rng([seed, size, ORDERING_KINDS.index(kind)]), kind
        places = rng.random((size, 2))
        self.distances = cdist(places, places)
        self.flows = rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.2)
        self.times = rng.integers(1, 100, (size, 10))
        self.weights = rng.integers(1, 11, size)
        self.due = self.times[:, 0].sum() * rng.uniform(0.1, 0.7, size)

    def costs(self, X: np.ndarray) -> np.ndarray:
        if self.kind == "tour":
            return self.distances[X, np.roll(X, 1, axis=1)].sum(axis=1)
        if self.kind == "quadratic assignment":
            i, j = self.flows.nonzero()
            return self.distances[X[:, i], X[:, j]] @ self.flows[i, j]
        if self.kind == "weighted tardiness":
            late = self.times[X, 0].cumsum(axis=1) - self.due[X]
            return (late.clip(0) * self.weights[X]).sum(axis=1)
        done = np.zeros(X.shape)
        for times in self.times.T:  # when each job leaves this machine
            total = times[X].cumsum(axis=1)
            done = total + np.maximum.accumulate(done - total + times[X], axis=1)
        return done[:, -1]

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.costs(X.astype(int))


def annealed(problem: Ordering, seed: int) -> dict[str, float]:
    """A best known cost: 32 chains of simulated annealing, 600 steps for each item."""
    rng, size, chains = np.random.default_rng(seed), problem.n_var, 32
    X, k = rng.random((chains, size)).argsort(axis=1), np.arange(size)
    F = problem.costs(X)
    best = F.min()
    for temperature in F.std() / np.sqrt(size) * np.geomspace(0.5, 0.002, 600 * size):
        i, j = np.sort(rng.integers(size, size=(2, chains, 1)), axis=0)
        within, shift = (i <= k) & (k <= j), rng.choice([-1, 1])
        moves = (
            i + j - k,
            np.where(k == i, j, np.where(k == j, i, k)),
            i + (k - i + shift) % (j - i + 1),
        )
        Y = np.take_along_axis(X, np.where(within, moves[rng.integers(3)], k), axis=1)
        values = problem.costs(Y)
        taken = values < F + temperature * rng.exponential(size=chains)
        X[taken], F[taken] = Y[taken], values[taken]
        best = min(best, F.min())
    return {"value": float(best)}


_SUITING_MOVE = {"tour": 0, "quadratic assignment": 1, "flow shop": 2, "weighted tardiness": 2}


def plain_annealing(budget: int, problem: Ordering, seed: int) -> dict[str, float]:
    """One chain, with the move that suits the problem. Its first moves set the temperature."""
    rng = np.random.default_rng(seed)

    def moved(x: np.ndarray) -> tuple[np.ndarray, float]:
        other = draw_move(problem.n_var, rng, _SUITING_MOVE[problem.kind])(x)
        return other, problem.costs(other[None])[0]

    x = rng.permutation(problem.n_var)
    best = cost = problem.costs(x[None])[0]
    usual_change = np.mean([abs(moved(x)[1] - cost) for _ in range(30)])
    for temperature in usual_change * np.geomspace(0.3, 0.003, budget - 31):
        other, other_cost = moved(x)
        if other_cost < cost + temperature * rng.exponential():
            x = other
            cost = other_cost
        best = min(best, cost)
    return {"value": float(best)}


class Bits(Problem):
    def __init__(self, kind: str, seed: int, size: int = 100) -> None:
        super().__init__(n_var=size, n_ieq_constr=int(kind == "knapsack"), xl=0, xu=1, vtype=bool)
        rng, self.kind = np.random.default_rng([seed, BIT_KINDS.index(kind)]), kind
        self.links = (rng.random((size, size)) < 0.06).astype(float)
        self.sizes = rng.integers(1, 100, size)
        self.prizes = self.sizes + rng.integers(0, 60, size)
        self.features = rng.normal(size=(size, 60))
        self.signal = self.features[:15].sum(axis=0) + rng.normal(size=60)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = X.astype(float)
        if self.kind == "cut":
            out["F"] = -((X @ (self.links + self.links.T)) * (1 - X)).sum(axis=1)
        elif self.kind == "knapsack":
            out["F"], out["G"] = -X @ self.prizes, X @ self.sizes - 0.3 * self.sizes.sum()
        elif self.kind == "cover":
            out["F"] = X @ self.sizes + 200 * (X @ self.links == 0).sum(axis=1)
        else:
            out["F"] = ((X @ self.features - self.signal) ** 2).mean(axis=1) + 0.1 * X.sum(axis=1)


def bit_problems(seeds: Iterable[int]) -> dict[str, list[Bits]]:
    return {kind: [Bits(kind, seed) for seed in seeds] for kind in BIT_KINDS}
