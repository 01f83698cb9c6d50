"""A quadratic model of the outputs, which lets an evolution strategy skip most evaluations.

The idea is that of Hansen's lq-CMA-ES, as pycma implements it: the model is linear, then diagonal,
then full, as points come in, and it is trusted once it ranks recent points as they really rank.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...._space import Indices, Points

FULL_UP_TO = 25
"""With more variables the model stays diagonal: a full one costs D to the sixth power to fit."""
_SPARE_POINTS = 1.1
"""A richer model is used once there are this many points for each of its coefficients."""
_WEIGHT_OF_THE_BEST = 20
"""In the fit, beside a weight of 1 for the worst point."""


@lru_cache
def _pairs(d: int) -> tuple[Indices, ...]:
    return np.triu_indices(d, 1)


def size(d: int) -> int:
    """Return the number of coefficients of the richest model in ``d`` variables."""
    n_diagonal = 2 * d + 1
    if d > FULL_UP_TO:
        return n_diagonal
    return n_diagonal + d * (d - 1) // 2


def points_needed(d: int) -> int:
    """Return how many points the richest model in ``d`` variables needs."""
    return int(_SPARE_POINTS * size(d)) + 1


class Model:
    """A model of the outputs ``Y`` at the points ``Z``.

    The points are sorted best first, and have coordinates in which the search is round.
    """

    def __init__(self, Z: Points, Y: Points) -> None:
        n, d = Z.shape
        self._d = d
        self._size = d + 1
        for richer in (2 * d + 1, size(d)):
            if _SPARE_POINTS * richer <= n:
                self._size = richer

        weights = np.linspace(_WEIGHT_OF_THE_BEST, 1, n)[:, None]
        features = self._features(Z) * weights
        norms = np.linalg.norm(features, axis=0).clip(1e-100)
        features /= norms
        self._offset = Y[0]
        targets = (Y - self._offset) * weights
        normal_matrix = features.T @ features + 1e-12 * np.eye(self._size)
        self._coefficients = np.linalg.solve(normal_matrix, features.T @ targets) / norms[:, None]

    def __call__(self, Z: Points) -> Points:
        return self._features(Z) @ self._coefficients + self._offset

    def lowest(self, weights: Points, reach: float) -> Points:
        """Return where the weighted objectives are least, within ``reach`` of the origin."""
        gradient, hessian = self._derivatives(weights)
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = axes.T @ gradient

        # Adding to all curvatures shortens Newton's step. Take the least addition that suffices.
        to_be_convex = max(0, -curvatures[0])
        always_enough = np.linalg.norm(slopes) / reach + 1e-200
        additions = to_be_convex + always_enough * np.geomspace(1e-9, 1, 40)
        steps = -slopes / np.maximum(curvatures + additions[:, None], 1e-200)
        steps = steps.clip(-1e100, 1e100)
        n_too_long = (np.linalg.norm(steps, axis=1) > reach).sum()
        return axes @ steps[min(n_too_long, len(steps) - 1)]

    def _derivatives(self, weights: Points) -> tuple[Points, Points]:
        """Return the gradient and the Hessian of the weighted objectives at the origin."""
        d = self._d
        coefficients = self._coefficients[:, : len(weights)] @ weights
        upper = np.zeros((d, d))
        if self._has_squares:
            upper = np.diag(coefficients[d + 1 : 2 * d + 1])
        if self._has_products:
            upper[_pairs(d)] = coefficients[2 * d + 1 :]
        return coefficients[1 : d + 1], upper + upper.T

    @property
    def _has_squares(self) -> bool:
        return self._size > self._d + 1

    @property
    def _has_products(self) -> bool:
        return self._size > 2 * self._d + 1

    def _features(self, Z: Points) -> Points:
        columns = [np.ones((len(Z), 1)), Z]
        if self._has_squares:
            columns.append(Z * Z)
        if self._has_products:
            i, j = _pairs(self._d)
            columns.append(Z[:, i] * Z[:, j])
        return np.hstack(columns)


def agreement(a: Indices, b: Indices) -> float:
    """Return Kendall's tau between two rankings of the same rows."""
    places = np.argsort(a)[b]
    is_in_order = np.sign(places - places[:, None])
    return float(is_in_order[_pairs(len(a))].mean())
