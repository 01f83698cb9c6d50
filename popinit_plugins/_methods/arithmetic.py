"""Arithmetic that several methods share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._scores import Scores
from .._space import Points


def unscaled_values_of(scores: Scores) -> Points:
    """Return one number for each row, on which a paper's formula can work.

    It is the objective. With several objectives, constraints or failures, it is the row's rank.
    """
    values: Any = scores.F[:, 0]
    if scores.F.shape[1] > 1 or scores.constrained or not np.isfinite(values).all():
        values = scores.places() + 1.0
    return values


def values_of(scores: Scores) -> Points:
    """Return `unscaled_values_of` as shares of the largest, so that sums cannot overflow."""
    values = unscaled_values_of(scores)
    return values / (np.abs(values).max() or 1.0)


def reflected_into_cube(U: Points) -> Points:
    """Mirror coordinates at 0 and at 1 until they lie between the two."""
    folded = np.abs(U) % 2
    return 1 - np.abs(1 - folded)
