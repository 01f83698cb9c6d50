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
    """Return the objectives, and then all constraints as inequalities.

    A failure is NaN throughout, but for valid constraint values that rule the point out. An
    infinity counts as a failure.
    """
    above = scores.H - EQUALITY_TOLERANCE
    below = -scores.H - EQUALITY_TOLERANCE
    Y = np.hstack([scores.F, scores.G, above, below])
    if not np.isfinite(Y).all():
        lacks_objectives = ~np.isfinite(scores.F).all(axis=1)
        lacks_constraints = ~(scores.violation < np.inf)
        Y[lacks_objectives, : scores.F.shape[1]] = np.nan
        Y[lacks_objectives & (scores.violation == 0)] = np.nan
        Y[lacks_constraints] = np.nan
    return Y.clip(-1e100, 1e100)  # small enough to multiply


def without_penalties(Y: Points, n_obj: int) -> Points:
    """Return ``Y`` with NaN in each row where an objective lies far above all its other values."""
    Y = Y.copy()
    for column in Y.T[:n_obj]:
        levels = np.unique(column[~np.isnan(column)])
        if len(levels) <= 3:
            continue
        highest = levels[-1]
        others = levels[levels < highest - 1e-3 * np.ptp(levels)]
        if len(others) > 2 and highest - others[-1] > _FAR_ABOVE * np.ptp(others):
            Y[column > others[-1]] = np.nan
    return Y


def sure_penalties(Y: Points, n_obj: int) -> list[tuple[int, float]]:
    """Return the columns and values that surely stand for a failure.

    Those are constants that dwarf all other values of their column.
    """
    Y = Y[~np.isnan(Y[:, 0])]
    is_suspect = np.isnan(without_penalties(Y, n_obj)[:, 0])
    if is_suspect.all() or not is_suspect.any():
        return []

    penalties: list[tuple[int, float]] = []
    for k, column in enumerate(Y.T):
        suspects = column[is_suspect]
        value = float(suspects[0])
        dwarfs_the_rest = value > _FAR_ABOVE * np.abs(column[~is_suspect]).max()
        if not (dwarfs_the_rest and (suspects == value).all()):
            continue
        if k >= n_obj:
            is_penalty = len(penalties) > 0  # a constraint's counts only beside an objective's
        else:
            is_round_number = float(f"{value:.1e}") == value
            is_penalty = len(suspects) > 1 or is_round_number
        if is_penalty:
            penalties.append((k, value))
    return penalties


@dataclass(frozen=True, eq=False)
class Order:
    """Ranks outputs by their violation, and then by the objectives' sum under ``weights``."""

    weights: Points

    def values(self, Y: Points) -> Any:
        return Y[..., : len(self.weights)] @ self.weights

    def violation(self, Y: Points) -> Any:
        return violation(Y, len(self.weights))

    def ranking(self, Y: Points) -> Indices:
        """Return the rows from best to worst. Failures come last."""
        has_failed = np.isnan(Y[:, 0])
        return np.lexsort((self.values(Y), self.violation(Y), has_failed))

    def beats(self, y: Points, other: Points) -> bool:
        """Tell whether ``y`` is better. Neither may be a failure, but ``other`` may be empty."""
        if len(other) == 0:
            return True
        return (self.violation(y), self.values(y)) < (self.violation(other), self.values(other))

    def is_gain(self, y: Points, earlier: Points) -> bool:
        """Tell whether ``y`` is better by enough to count."""
        if len(earlier) == 0:
            return True
        earlier_violation = self.violation(earlier)
        if earlier_violation != 0:
            return bool(self.violation(y) < NEARER * earlier_violation)
        if self.violation(y) != 0:
            return False
        earlier_value = self.values(earlier)
        return bool(self.values(y) < earlier_value - _ROUNDING * abs(earlier_value))
