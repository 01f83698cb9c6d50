"""Scores as the stages see them, and the order in which they rank."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._scores import EQUALITY_TOLERANCE, Scores
from ..._space import Indices, Points
from .solvers.steps import NEARER, violation

_ROUNDING = 1e-12
_FAR_ABOVE = 100
"""A value is a penalty if it lies so many times the others' whole range above them."""


def outputs_of(scores: Scores) -> Points:
    """The objectives, then all constraints as inequalities. An infinity counts as a failure.

    A failure is NaN throughout, but for valid constraint values that rule the point out.
    """
    H, m = scores.H, scores.F.shape[1]
    Y = np.hstack([scores.F, scores.G, H - EQUALITY_TOLERANCE, -H - EQUALITY_TOLERANCE])
    if not np.isfinite(Y).all():
        lost = ~np.isfinite(scores.F).all(axis=1)
        Y[lost, :m] = np.nan
        Y[~(scores.violation < np.inf) | (lost & (scores.violation == 0))] = np.nan
    return Y.clip(-1e100, 1e100)  # small enough to multiply


def without_penalties(Y: Points, n_obj: int) -> Points:
    """``Y`` with NaN where an objective has one value far above all others: a penalty."""
    Y = Y.copy()
    for column in Y.T[:n_obj]:
        levels = np.unique(column[~np.isnan(column)])
        if len(levels) > 3:
            rest = levels[levels < levels[-1] - 1e-3 * (levels[-1] - levels[0])]
            if len(rest) > 2 and levels[-1] - rest[-1] > _FAR_ABOVE * np.ptp(rest):
                Y[column > rest[-1]] = np.nan
    return Y


def sure_penalties(Y: Points, n_obj: int) -> list[tuple[int, float]]:
    """Columns and values that surely stand for a failure: constants that dwarf all other values."""
    Y = Y[~np.isnan(Y[:, 0])]
    suspect, found = np.isnan(without_penalties(Y, n_obj)[:, 0]), list[tuple[int, float]]()
    for k, column in enumerate(Y.T if 0 < suspect.sum() < len(Y) else ()):
        value = float(column[suspect][0])
        is_typed = suspect.sum() > 1 or float(f"{value:.1e}") == value or k >= n_obj
        dwarfs = value > _FAR_ABOVE * np.abs(column[~suspect]).max()
        if is_typed and dwarfs and (column[suspect] == value).all() and (found or k < n_obj):
            found.append((k, value))
    return found


@dataclass(frozen=True, eq=False)
class Order:
    """Ranks outputs by their violation, and then by the objectives' sum under ``weights``."""

    weights: Points

    def values(self, Y: Points) -> Any:
        return Y[..., : len(self.weights)] @ self.weights

    def violation(self, Y: Points) -> Any:
        return violation(Y, len(self.weights))

    def ranking(self, Y: Points) -> Indices:
        """Rows from best to worst. Failures come last."""
        return np.lexsort((self.values(Y), self.violation(Y), np.isnan(Y[:, 0])))

    def beats(self, y: Points, other: Points) -> bool:
        """Neither may be a failure."""
        ours = self.violation(y), self.values(y)
        return not len(other) or ours < (self.violation(other), self.values(other))

    def is_gain(self, y: Points, earlier: Points) -> bool:
        """Whether ``y`` is better by enough to count."""
        if not len(earlier):
            return True
        if was := self.violation(earlier):
            return bool(self.violation(y) < NEARER * was)
        was = self.values(earlier)
        return not self.violation(y) and bool(self.values(y) < was - _ROUNDING * abs(was))
