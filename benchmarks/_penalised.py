"""Constrained designs whose constraints are added to the objective, as DEAP programs do."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

PENALTIES = ("linear", "squared", "stepped")
_WEIGHT = 30
"""A typical violation costs this many times the objective's typical spread."""
_SAMPLE = 200


class Penalised(Problem):
    """The first objective of ``design``, plus a penalty for its constraints.

    A stepped penalty adds a fixed amount to the linear one for each constraint that is broken.
    """

    def __init__(self, design: Any, penalty: str) -> None:
        super().__init__(n_var=design.n_var, xl=design.xl, xu=design.xu)
        self.design = design
        self.penalty = penalty
        X = np.random.default_rng(0).uniform(self.xl, self.xu, (_SAMPLE, self.n_var))
        f, G = self._outputs(X)
        self.spread = np.ptp(np.nanquantile(f, [0.25, 0.75]))
        self.units = np.nanmedian(np.abs(G), axis=0).clip(1e-12)

    def _outputs(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            F, G = self.design.evaluate(X, return_values_of=["F", "G"])
        return F[:, 0], G

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        f, G = self._outputs(X)
        violations = (G / self.units).clip(0)
        if self.penalty == "squared":
            violations = _WEIGHT * violations**2
        costs = _WEIGHT * violations.sum(axis=1)
        if self.penalty == "stepped":
            costs += (violations > 0).sum(axis=1)
        out["F"] = np.nan_to_num(f + self.spread * costs, nan=1e30, posinf=1e30)
