"""Designs like a gearbox: about 20 variables, tight constraints, and hidden tooth counts."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

_FEASIBLE_SHARE = 0.004
"""Of uniform points. The constraints' limits are set so that about this many satisfy them all."""


class Stepped(Problem):
    """A train of four or five gear pairs, drawn at random from ``seed``.

    The whole part of a gear's variable is its number of teeth, and the fraction is its profile
    shift, so every output jumps between one tooth and the next. The other variables are each
    pair's module and width. Seeds from 100 up were used for tuning.
    """

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng([seed, 20])
        self.pairs = pairs = int(rng.integers(4, 6))
        super().__init__(4 * pairs, 2 + seed % 2, n_ieq_constr=7, xl=0, xu=1)
        self.teeth = np.tile([[9, 25], [22, 50]], pairs) * rng.uniform(0.85, 1.2, 2 * pairs)
        self.friction, self.best_shift = rng.uniform([[0.5], [0.2]], [[1.5], [0.8]], (2, pairs))
        demands = self._outputs(rng.random((20_000, self.n_var)))[1]
        demands[:, 0] = np.abs(demands[:, 0] - (ratio := np.quantile(demands[:, 0], 0.93)))
        self.ratio, strictness = ratio, rng.uniform(0.5, 1.5, 7)
        for level in np.linspace(0.9, 0.05, 86):
            self.limits = np.diag(np.quantile(demands, level**strictness, axis=0))
            if (demands <= self.limits).all(axis=1).mean() < _FEASIBLE_SHARE:
                break

    def shifts_and_teeth(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.modf(self.teeth[0] + self.teeth[1] * X[:, : 2 * self.pairs])

    def _outputs(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = self.pairs
        shift, teeth = self.shifts_and_teeth(X)
        module, width = 0.3 + 0.7 * X[:, 2 * k : 3 * k], 4 + 11 * X[:, 3 * k :]
        pinion, wheel = teeth[:, ::2], teeth[:, 1::2]
        ratios = (wheel / pinion).cumprod(axis=1)
        force = ratios**0.5 / (module * wheel)
        mismatch = (shift[:, ::2] - self.best_shift) ** 2 + (shift[:, 1::2] - 0.5) ** 2
        loss = self.friction * (1 / pinion + 1 / wheel) * (1 + mismatch) * (1 + module)
        bending = force / (module * width * (0.7 + 0.5 * shift[:, ::2] + pinion / 100))
        contact = np.sqrt(force * (1 / pinion + 1 / wheel) / (module * width))
        mass = (module**2 * (pinion**2 + wheel**2) * width).sum(axis=1)
        F = np.c_[mass / 1e4, bending.max(axis=1) + bending.mean(axis=1), loss.sum(axis=1)]
        distance = module * (pinion + wheel + shift[:, ::2] + shift[:, 1::2]) / 2
        demands = [
            np.log(ratios[:, -1]),
            contact.max(axis=1),
            (module * wheel).max(axis=1),
            distance.sum(axis=1),
            width.sum(axis=1),
            loss.max(axis=1),
            (width / (module * pinion)).max(axis=1),
        ]
        return F[:, : self.n_obj], np.column_stack(demands)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], demands = self._outputs(X)
        demands[:, 0] = np.abs(demands[:, 0] - self.ratio)
        out["G"] = demands / self.limits - 1


class Shifted(Problem):
    """A `Stepped` train whose profile shifts must also stay in a range, as against undercut.

    That constraint is met and broken again between each tooth count and the next, so to a model
    it looks like noise. One uniform point in 3,000 to 5,000 is feasible.
    """

    def __init__(self, seed: int) -> None:
        self.train = Stepped(seed)
        super().__init__(self.train.n_var, self.train.n_obj, n_ieq_constr=9, xl=0, xu=1)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        train = self.train
        out["F"], G = train.evaluate(X, return_values_of=["F", "G"])
        shift, teeth = train.shifts_and_teeth(X)
        undercut = (0.7 - teeth[:, ::2] / 50 - shift[:, ::2]).max(axis=1)
        sliding = (shift[:, 1::2] - shift[:, ::2]).max(axis=1) - 0.2
        out["G"] = np.column_stack([G, undercut, sliding])


class SmallStepped(Problem):
    """Twelve variables, on which a descent creeps up to a step and stays infeasible."""

    def __init__(self) -> None:
        super().__init__(12, 2, n_ieq_constr=2, xl=0, xu=1)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        shift, teeth = np.modf(10 + 30 * X[:, :6])
        size, ratio = X[:, 6:], (teeth[:, 1::2] / teeth[:, ::2]).prod(axis=1)
        squares = (size**2).sum(axis=1)
        out["F"] = np.c_[teeth.sum(axis=1) / 100 + squares, -(size * (1 + shift)).sum(axis=1)]
        out["G"] = np.c_[
            1 - ratio / 8 - 0.1 * np.sqrt(shift.mean(axis=1)),
            teeth[:, 1::2].max(axis=1) / 60 + squares / 6 - 0.9,
        ]
