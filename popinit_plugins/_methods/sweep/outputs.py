"""Scores as Sweep's stages see them: one row a point, and NaN throughout for a failure."""

from __future__ import annotations

import numpy as np

from ..._evaluation.scores import EQUALITY_TOLERANCE, Scores
from ..._space import Points


def outputs_of(scores: Scores) -> Points:
    """The objectives, then all constraints as inequalities. An infinity counts as a failure."""
    H = scores.H
    Y = np.hstack([scores.F, scores.G, H - EQUALITY_TOLERANCE, -H - EQUALITY_TOLERANCE])
    Y[np.isnan(Y).any(axis=1) | np.isinf(scores.F).any(axis=1) | (Y == np.inf).any(axis=1)] = np.nan
    return Y.clip(-1e100, 1e100)  # small enough to multiply


def without_penalties(Y: Points, n_obj: int) -> Points:
    """``Y`` with NaN where an objective has one value far above all others: a penalty."""
    Y = Y.copy()
    for column in Y.T[:n_obj]:
        levels = np.unique(column[~np.isnan(column)])
        if len(levels) > 3:
            rest = levels[levels < levels[-1] - 1e-3 * (levels[-1] - levels[0])]
            if len(rest) > 2 and levels[-1] - rest[-1] > 100 * np.ptp(rest):
                Y[column > rest[-1]] = np.nan
    return Y
