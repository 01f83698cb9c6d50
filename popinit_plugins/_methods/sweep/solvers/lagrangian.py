"""A descent for very many variables: projected L-BFGS on an augmented Lagrangian.

See Nocedal and Wright, "Numerical Optimization". SciPy supplies the two-loop recursion.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ...._space import Indices, Points
from .line_search import Line, line_search
from .slopes import Setting, Slopes
from .steps import Steps

_INNER_ITERATIONS = 4
"""Between updates of the multipliers: an allowance of 100 D pays for under 100 gradients in all."""
_MEMORY = 10
_STIFFNESS = 10.0
"""The factor of the quadratic penalty."""
_MOST_SETBACKS = 3
_AFTER_A_GRADIENT = 12
"""Evaluations that must be left after a gradient, for a line search and the way inside."""
_OVERSHOOTS = (1.01, 1.1, 1.5, 2, 3)
_ON_A_BOUND = 1e-9


class _Lagrangian:
    """The augmented Lagrangian of a descent that begins with outputs ``y`` and slopes ``J``.

    Each output is scaled by its slope there, so that the user's units do not matter.
    """

    def __init__(self, setting: Setting, weights: Points, y: Points, J: Points) -> None:
        m = setting.n_obj
        self._n_obj = m
        self._origin = y
        self._weights = weights / (np.linalg.norm(weights @ J[:m]) + 1e-100)
        steepness = np.linalg.norm(J[m:], axis=1)
        ranges = np.maximum(setting.typical_range[m:], 1e-100)
        self._scales = 1 / np.where(steepness > 1e-100, steepness, ranges)
        self._multipliers = np.zeros(len(self._scales))

    def value(self, Y: Points) -> Points:
        objective = (Y - self._origin)[..., : self._n_obj] @ self._weights
        penalty = (self._pressure(Y) ** 2).sum(axis=-1) / (2 * _STIFFNESS)
        return np.nan_to_num(objective + penalty, nan=np.inf)

    def gradient(self, y: Points, J: Points) -> Points:
        return np.append(self._weights, self._pressure(y) * self._scales) @ J

    def update_multipliers(self, y: Points) -> None:
        self._multipliers = self._pressure(y)

    def _pressure(self, Y: Points) -> Points:
        """Return how hard each constraint pushes back."""
        constraints = Y[..., self._n_obj :]
        return (self._multipliers + _STIFFNESS * constraints * self._scales).clip(0, 1e50)


def descend_at_scale(
    setting: Setting,
    u: Points,
    y: Points,
    weights: Points,
    variables: Indices,
    workers: int,
    affords: Callable[[int], bool],
) -> Steps[Points]:
    """Minimise ``weights @ objectives`` in the ``variables``, and return where that ended."""
    slopes = Slopes(setting, variables)
    J = yield from slopes.at(u, y)
    lagrangian = _Lagrangian(setting, weights, y, J)
    history: deque[tuple[Points, Points]] = deque(maxlen=_MEMORY)
    n_iterations = 0
    n_setbacks = 0
    while n_setbacks < _MOST_SETBACKS:
        n_iterations += 1
        z = u[variables]
        gradient = lagrangian.gradient(y, J)
        step = _projected_step(z, gradient, history)
        promised = -float(gradient @ step)
        found = None
        if promised > 1e-15:
            line = Line(u, step, lagrangian.value, float(lagrangian.value(y)), promised, None)
            found = yield from line_search(slopes, line, workers)
        if found is None:
            n_setbacks += 1
            history.clear()
            lagrangian.update_multipliers(y)
            continue

        n_setbacks = 0
        u = found.u
        y = found.y
        if not affords(len(variables) + _AFTER_A_GRADIENT):
            break
        J = yield from slopes.at(u, y, found.differences)
        moved = u[variables] - z
        change = lagrangian.gradient(y, J) - gradient
        if moved @ change > 1e-200:
            history.append((moved, change))
        if n_iterations % _INNER_ITERATIONS == 0:
            lagrangian.update_multipliers(y)
    return (yield from _step_inside(slopes, u, y, J))


def _projected_step(z: Points, gradient: Points, history: deque[tuple[Points, Points]]) -> Points:
    """Return the L-BFGS step in the variables that no bound holds."""
    from scipy.optimize import LbfgsInvHessProduct  # slow to import

    is_held_low = (z < _ON_A_BOUND) & (gradient > 0)
    is_held_high = (z > 1 - _ON_A_BOUND) & (gradient < 0)
    is_free = ~(is_held_low | is_held_high)
    downhill = -gradient * is_free
    if not history:
        return downhill

    moves = np.array([move for move, _ in history])
    changes = np.array([change for _, change in history])
    # SciPy starts from the identity, so work in units in which that fits.
    unit = (moves[-1] @ changes[-1]) / (changes[-1] @ changes[-1])
    inverse_hessian = LbfgsInvHessProduct(moves, unit * changes)
    return inverse_hessian.matvec(unit * downhill) * is_free


def _step_inside(slopes: Slopes, u: Points, y: Points, J: Points) -> Steps[Points]:
    """Take ever longer Gauss-Newton steps on the violated constraints, until all of them hold."""
    m = slopes.setting.n_obj
    for overshoot in _OVERSHOOTS:
        is_violated = y[m:] > 0
        if not is_violated.any():
            break
        is_free = np.abs(u[slopes.variables] - 0.5) < 0.5 - _ON_A_BOUND
        A = J[m:][is_violated] * is_free
        step = np.linalg.lstsq(A, y[m:][is_violated], rcond=None)[0]
        U = slopes.moved(u, -overshoot * step[None])
        Y = yield U
        u = U[0]
        y = Y[0]
    return u
