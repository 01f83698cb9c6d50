"""The classic test functions, with the bounds that each paper gives them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from popinit_plugins.study import shifted

from ._harness import FLOOR

Formula = Callable[[np.ndarray], np.ndarray]


def _i(X: np.ndarray) -> np.ndarray:
    return np.arange(1, X.shape[1] + 1)


def _penalty(X: np.ndarray, a: float) -> np.ndarray:
    return 100 * (np.maximum(np.abs(X) - a, 0) ** 4).sum(axis=1)


def _levy_sum(X: np.ndarray, last_power: int = 2) -> np.ndarray:
    inner = ((X[:, :-1] - 1) ** 2 * (1 + np.sin(3 * np.pi * X[:, 1:]) ** 2)).sum(axis=1)
    last = (X[:, -1] - 1) ** last_power * (1 + np.sin(2 * np.pi * X[:, -1]) ** 2)
    return np.sin(3 * np.pi * X[:, 0]) ** 2 + inner + last


def _penalized(X: np.ndarray) -> np.ndarray:
    Y = 1 + (X + 1) / 4
    inner = ((Y[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * Y[:, 1:]) ** 2)).sum(axis=1)
    total = 10 * np.sin(np.pi * Y[:, 0]) ** 2 + inner + (Y[:, -1] - 1) ** 2
    return np.pi / X.shape[1] * total + _penalty(X, 10)


def _noisy_quartic(X: np.ndarray) -> np.ndarray:
    # The noise is seeded by the batch, so that a run repeats in any process.
    noise = np.random.default_rng(X.sum().view(np.uint64)).random(len(X))
    return (X * X) ** 2 @ _i(X) + noise


def _ackley(X: np.ndarray) -> np.ndarray:
    radius, waves = np.sqrt((X**2).mean(axis=1)), np.cos(2 * np.pi * X).mean(axis=1)
    return 20 - 20 * np.exp(-0.2 * radius) + np.e - np.exp(waves)


def _zakharov(X: np.ndarray) -> np.ndarray:
    s = X @ _i(X) / 2
    return (X**2).sum(axis=1) + s**2 + s**4


def _easom(X: np.ndarray) -> np.ndarray:
    return -(-np.cos(X)).prod(axis=1) * np.exp(-((X - np.pi) ** 2).sum(axis=1))


def _colville(X: np.ndarray) -> np.ndarray:
    a, b, c, d = X.T
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def _of_two(formula: Callable[..., np.ndarray]) -> Formula:
    return lambda X: formula(*X.T)


FORMULAS: dict[str, Formula] = {
    "sphere": lambda X: (X**2).sum(axis=1),
    "ellipsoid": lambda X: X**2 @ _i(X),
    "schwefel 2.22": lambda X: np.abs(X).sum(axis=1) + np.abs(X).prod(axis=1),
    "schwefel 1.2": lambda X: (X.cumsum(axis=1) ** 2).sum(axis=1),
    "schwefel 2.21": lambda X: np.abs(X).max(axis=1),
    "schwefel 2.26": lambda X: -(X * np.sin(np.sqrt(np.abs(X)))).sum(axis=1),
    "rosenbrock": lambda X: (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (X[:, :-1] - 1) ** 2).sum(1),
    "step": lambda X: (np.floor(X + 0.5) ** 2).sum(axis=1),
    "noisy quartic": _noisy_quartic,
    "rastrigin": lambda X: (X**2 - 10 * np.cos(2 * np.pi * X) + 10).sum(axis=1),
    "ackley": _ackley,
    "griewank": lambda X: (X**2).sum(axis=1) / 4000 - np.cos(X / np.sqrt(_i(X))).prod(axis=1) + 1,
    "penalized 1": _penalized,
    "penalized 2": lambda X: 0.1 * _levy_sum(X) + _penalty(X, 5),
    "different powers": lambda X: (np.abs(X) ** (_i(X) + 1)).sum(axis=1),
    "levy": _levy_sum,
    "levy as printed": lambda X: _levy_sum(X, last_power=1),
    "zakharov": _zakharov,
    "alpine": lambda X: np.abs(X * np.sin(X) + 0.1 * X).sum(axis=1),
    "easom": _easom,
    "styblinski-tang": lambda X: ((X * X) ** 2 - 16 * X**2 + 5 * X).sum(axis=1) / 2,
    "colville": _colville,
    "beale": lambda X: (([1.5, 2.25, 2.625] - X[:, :1] * (1 - X[:, 1:] ** [1, 2, 3])) ** 2).sum(1),
    "camel": _of_two(lambda x, y: 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4),
    "matyas": _of_two(lambda x, y: 0.26 * (x**2 + y**2) - 0.48 * x * y),
    "quartic": lambda X: (X * X) ** 2 @ _i(X),
    "aluffi-pentini": _of_two(lambda x, y: x**4 / 4 - x**2 / 2 + x / 10 + y**2 / 2),
    "becker-lago": lambda X: ((np.abs(X) - 5) ** 2).sum(axis=1),
    "bohachevsky": lambda X: X**2 @ [1, 2] - np.cos(np.pi * X * [3, 4]) @ [0.3, 0.4],
}
_OPTIMA: dict[str, Any] = {
    "colville": 1.0,
    "beale": (3.0, 0.5),
    "camel": (0.0898420131, -0.7126564030),
    "aluffi-pentini": (-1.0466805318, 0.0),
    "becker-lago": 5.0,
    "schwefel 2.26": 420.968746227503,
    "rosenbrock": 1.0,
    "penalized 1": -1.0,
    "penalized 2": 1.0,
    "levy": 1.0,
    "levy as printed": 1.0,
    "easom": np.pi,
    "styblinski-tang": -2.903534027771177,
}

YAO = {
    "F1": ("sphere", 100),
    "F2": ("schwefel 2.22", 10),
    "F3": ("schwefel 1.2", 100),
    "F4": ("schwefel 2.21", 100),
    "F5": ("rosenbrock", 30),
    "F6": ("step", 100),
    "F7": ("noisy quartic", 1.28),
    "F8": ("schwefel 2.26", 500),
    "F9": ("rastrigin", 5.12),
    "F10": ("ackley", 32),
    "F11": ("griewank", 600),
    "F12": ("penalized 1", 50),
    "F13": ("penalized 2", 50),
}
"""The sequence paper's functions, and the half-width of each one's box."""


class Classic(Problem):
    """A formula's error: its value less the optimal one, and no lower than the floor."""

    def __init__(self, formula: str, n_var: int, high: float, low: float | None = None) -> None:
        super().__init__(n_var=n_var, xl=-high if low is None else low, xu=high)
        self.formula = formula
        best = FORMULAS[formula](self._calc_pareto_set()[None])[0]
        self.best = 0.0 if formula == "noisy quartic" else best

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.maximum(FORMULAS[self.formula](X) - self.best, FLOOR)

    def _calc_pareto_set(self) -> np.ndarray:
        return np.full(self.n_var, _OPTIMA.get(self.formula, 0.0))


def plain_and_shifted(problems: dict[str, Any], instances: int) -> dict[str, dict[str, Any]]:
    """The problems as published, and with a different shift for each run."""
    moved = {k: [shifted(p, seed) for seed in range(1, instances + 1)] for k, p in problems.items()}
    return {"as published": problems, "shifted": moved}
