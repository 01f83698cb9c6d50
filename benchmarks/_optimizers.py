"""Optimizers from packages, and the double diagonal paper's, as callables for `compare`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import minionpy
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.util.ref_dirs import get_reference_directions

from popinit_plugins.study import Trial

from ._harness import FLOOR


def scored_start(trial: Trial, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The members and their values, paid for once."""
    start = trial.start(size)
    return start.X, trial.evaluate(start.X)[:, 0] if start.F is None else start.F


@dataclass(frozen=True)
class Minion:
    """One of minionpy's optimizers. It stops once the error is down to ``enough``."""

    name: str
    size: int
    options: dict[str, Any] = field(default_factory=dict)
    enough: float = FLOOR

    def __call__(self, trial: Trial) -> None:
        X, F = scored_start(trial, self.size)
        first, best = [F], F.min()

        def evaluate(points: list[list[float]]) -> list[float]:
            nonlocal best
            if first:  # minionpy begins by evaluating x0 again
                if not np.array_equal(points, X):
                    raise RuntimeError(f"{self.name} did not take the start as it was given.")
                return first.pop().tolist()
            values = trial.evaluate(points)[:, 0]
            best = min(best, values.min())
            return values.tolist()

        getattr(minionpy, self.name)(
            evaluate,
            trial.bounds,
            x0=X.tolist(),
            maxevals=trial.budget - trial.problem.n_eval + self.size,
            callback=lambda state: bool(best <= self.enough),
            seed=trial.seed,
            options={"population_size": self.size, "x_tol": -1.0, **self.options},
        ).optimize()


def woa(trial: Trial) -> None:
    """The whale optimization algorithm with 100 whales, all moving at once."""
    rng, (X, F) = np.random.default_rng(trial.seed), scored_start(trial, 100)
    leader, best = X[F.argmin()], F.min()
    for a in np.linspace(2, 0, -((trial.problem.n_eval - trial.budget) // 100), endpoint=False):
        r1, r2, p, turn = rng.random((4, len(X), 1))
        A, C, turn = a * (2 * r1 - 1), 2 * r2, 2 * turn - 1
        prey = np.where(np.abs(A) < 1, leader, X[rng.integers(len(X), size=len(X))])
        encircling = prey - A * np.abs(C * prey - X)
        spiral = leader + np.abs(leader - X) * np.exp(turn) * np.cos(2 * np.pi * turn)
        X = np.clip(np.where(p < 0.5, encircling, spiral), trial.problem.xl, trial.problem.xu)
        F = trial.evaluate(X)[:, 0]
        if F.min() < best:
            leader, best = X[F.argmin()], F.min()


def moead(n_obj: int = 2, **options: Any) -> Any:
    """pymoo's MOEA/D with 101 directions, or 91 for three objectives."""
    partitions = 100 if n_obj == 2 else 12
    return MOEAD(get_reference_directions("uniform", n_obj, n_partitions=partitions), **options)
