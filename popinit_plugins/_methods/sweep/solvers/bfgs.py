"""The BFGS estimate of a Hessian, with Powell's damping.

See Nocedal and Wright, "Numerical Optimization". SciPy's BFGS class cannot rescale its first guess
later on, and in its place the share of BBOB's targets fell from 0.53 to 0.47.
"""

from __future__ import annotations

import numpy as np

from ...._space import Points

_LEAST_CURVATURE = 0.05
"""A step's curvature is taken for at least this share of what the matrix expected."""


class Hessian:
    """A positive definite estimate of a Hessian, which learns from each step.

    BFGS soon corrects a curvature that is too small, but not one that is too large. So a matrix
    that began as a guess is rebuilt at each step, from that guess scaled to the least curvature
    seen so far.
    """

    def __init__(self, matrix: Points, *, guessed: bool) -> None:
        self.matrix = matrix
        self.guessed = guessed
        self._first_matrix = matrix
        self._least_scale = np.inf
        self._history: list[tuple[Points, Points]] = []

    def update(self, step: Points, change: Points) -> None:
        """Learn from the ``change`` in the gradient over a ``step``."""
        expected_change = self.matrix @ step
        expected_curvature = step @ expected_change
        curvature = step @ change
        is_in_range = 1e-200 < expected_curvature < np.inf and np.abs(change).max() < 1e100
        if not is_in_range:
            return

        if self.guessed and curvature > 0:
            scale = float(curvature / (step @ self._first_matrix @ step))
            self._least_scale = min(self._least_scale, scale)

        least_curvature = _LEAST_CURVATURE * expected_curvature
        if curvature < least_curvature:  # Powell's damping
            share = (expected_curvature - least_curvature) / (expected_curvature - curvature)
            change = share * change + (1 - share) * expected_change

        self._history.append((step, change))
        if self._least_scale < np.inf:
            self._rebuild()
        else:
            self.matrix = _updated(self.matrix, step, change)

    def rescale(self, factor: float) -> None:
        """Follow a function that has been multiplied by ``factor``."""
        self.matrix = self.matrix * factor

    def _rebuild(self) -> None:
        self.matrix = self._least_scale * self._first_matrix
        for step, change in self._history:
            self.matrix = _updated(self.matrix, step, change)


def _updated(B: Points, s: Points, y: Points) -> Points:
    """Return the BFGS update of ``B`` for a step ``s`` and a change ``y`` in the gradient."""
    Bs = B @ s
    stays_positive = s @ Bs > 0 and s @ y > 0
    if not stays_positive:
        return B
    return B + np.outer(y, y / (s @ y)) - np.outer(Bs, Bs / (s @ Bs))
