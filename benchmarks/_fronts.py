"""Problems with several objectives."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ._suites import Ioh


class Linked(Problem):
    """Two objectives whose best values for the other variables follow a curve in the first.

    UF1, UF2, UF4 and UF7 are those of CEC2009, and LZ1 and LZ9 are F1 and F9 of Li and Zhang's set.
    "curve" and "rotated curve" are this project's own, and are drawn at random from ``seed``.
    """

    def __init__(self, kind: str, n_var: int, seed: int = 0) -> None:
        reach = {"UF4": 2, "LZ1": 1}.get(kind, 1)
        low, high = np.full(n_var, 0.0 if kind == "LZ1" else -reach), np.full(n_var, reach * 1.0)
        low[0], high[0] = 0, 1
        super().__init__(n_var=n_var, n_obj=2, xl=low, xu=high)
        rng, self.kind = np.random.default_rng([seed, n_var]), kind
        self.waves = rng.uniform([[0.2], [0.5], [0]], [[0.7], [2.5], [2]], (3, n_var - 1))
        self.rotation = np.linalg.qr(rng.normal(size=(n_var - 1,) * 2))[0]
        self.power = {"UF4": 2, "LZ9": 2, "UF7": 1}.get(kind, 0.5)
        if "curve" in kind:
            self.power = rng.choice([0.5, 1, 2])

    def _best(self, t: np.ndarray) -> np.ndarray:
        j = np.arange(2, self.n_var + 1)
        phase = 6 * np.pi * t + j * np.pi / self.n_var
        if "curve" in self.kind:
            return self.waves[0] * np.sin(np.pi * (self.waves[1] * t + self.waves[2]))
        if self.kind == "LZ1":
            return t ** (0.5 + 1.5 * (j - 2) / (self.n_var - 2))
        if self.kind == "UF2":
            size = 0.3 * t**2 * np.cos(4 * phase) + 0.6 * t
            return size * np.where(j % 2, np.cos(phase), np.sin(phase))
        return np.sin(phase)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        t = X[:, :1]
        Y = X[:, 1:] - self._best(t)
        if self.kind == "rotated curve":
            Y = Y @ self.rotation * np.geomspace(1, 4, self.n_var - 1)
        terms = np.abs(Y) / (1 + np.exp(2 * np.abs(Y))) if self.kind == "UF4" else Y**2
        t = t**0.2 if self.kind == "UF7" else t
        distance = 2 * np.column_stack([terms[:, 1::2].mean(axis=1), terms[:, ::2].mean(axis=1)])
        out["F"] = np.hstack([t, 1 - t**self.power]) + distance

    def _calc_pareto_front(self) -> np.ndarray:
        t = np.linspace(0, 1, 2000) ** 2
        return np.column_stack([t, 1 - t**self.power])


class Pair(Problem):
    """Two BBOB functions, each divided by its value at the other's optimum."""

    def __init__(self, first: int, second: int, instance: int, n_var: int = 10) -> None:
        super().__init__(n_var=n_var, n_obj=2, xl=-5, xu=5)
        self.parts = [
            Ioh("BBOB", first, instance, n_var),
            Ioh("BBOB", second, instance + 20, n_var),
        ]
        self.optima = np.array([part.optimum() for part in self.parts])
        self.scale = np.ones(2)
        self.scale = self.evaluate(self.optima).max(axis=0)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.hstack([part.evaluate(X) for part in self.parts]) / self.scale
