"""Finite differences that survive failures, penalties, and constraints that are cut off at 0."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._space import Indices, Mask, Points
from .steps import Steps, Variations

_CLIFF = 1e5
"""A slope of this many times an output's size is taken for a jump, as to a penalty."""


class Setting(NamedTuple):
    """What a descent must know of a function."""

    n_obj: int
    n_inequalities: int
    """The constraints after these come in pairs, and stand for equalities."""
    step: float
    typical_range: Points
    """How much each output varies, or 0 if that is unknown."""
    bound_margin: Points
    """How far each variable stays from its bounds."""


class _Violated(NamedTuple):
    """A constraint's value and gradient at a point where it was violated."""

    u: Points
    value: float
    gradient: Points


class Slopes:
    """Jacobians of the outputs in the ``variables``, with a row for each output.

    Attributes
    ----------
    h
        The length of a difference's step.
    central
        Whether differences are central, and not forward.
    clipped
        Which outputs are constraints like ``max(0, g)``, which say nothing from the feasible side.
    """

    def __init__(self, setting: Setting, variables: Indices) -> None:
        n_outputs = len(setting.typical_range)
        self.setting = setting
        self.variables = variables
        self.h = setting.step
        self.central = False
        self.clipped: Mask = np.zeros(n_outputs, bool)
        self._can_be_negative = np.arange(n_outputs) < setting.n_obj
        self._magnitude = setting.typical_range
        self._last_violated: dict[int, _Violated] = {}

    def use_central_differences(self) -> None:
        self.central = True

    def steps(self, u: Points) -> Points:
        """Return each variable's step from ``u``, which points to the middle of the box."""
        return np.where(u[self.variables] > 0.5, -self.h, self.h)

    def moved(self, u: Points, steps: Points) -> Points:
        """Return ``u`` after each of the ``steps``, kept inside the box."""
        U = np.tile(u, (len(steps), 1))
        U[:, self.variables] += steps
        return U.clip(self.setting.bound_margin, 1 - self.setting.bound_margin)

    def points(self, u: Points, steps: Points, columns: Any = slice(None)) -> Variations:
        """Return the points of the differences in some ``columns`` of the Jacobian."""
        variables = self.variables[columns]
        return Variations(u, variables, u[variables] + steps[columns])

    def differences(self, y: Points, Y: Points, steps: Points) -> Points:
        """Return a column of slopes for each step. It is NaN where the point failed or jumped."""
        J = (Y - y).T / steps
        ranges = self.setting.typical_range
        self._magnitude = np.maximum(self._magnitude, ranges + np.abs(y))
        steepest = _CLIFF * np.where(ranges > 0, self._magnitude, np.inf)
        is_credible = (np.abs(J) <= steepest[:, None]).all(axis=0)
        return np.where(is_credible, J, np.nan)

    def at(self, u: Points, y: Points, Y: Points | None = None) -> Steps[Points]:
        """Return the Jacobian at ``u``. ``Y`` are the outputs of `points`, if they are known."""
        steps = self.steps(u)
        if Y is None:
            Y = yield self.points(u, steps)
        J = self.differences(y, Y, steps)

        margins = self.setting.bound_margin[self.variables]
        can_step_back = np.abs(u[self.variables] - steps - 0.5) < 0.5 - margins
        again = np.flatnonzero(np.isnan(J[0]) | (self.central & can_step_back))
        if len(again) > 0:
            other_steps = np.where(can_step_back, -steps, 2 * steps)
            other_Y = yield self.points(u, other_steps, again)
            first = J[:, again]
            second = self.differences(y, other_Y, other_steps[again])
            whichever_is_known = np.fmax(first, second)
            mean = (first + second) / 2
            J[:, again] = np.where(np.isnan(mean), whichever_is_known, mean)
        return np.nan_to_num(J)

    def linear_model(self, u: Points, y: Points, J: Points) -> tuple[Points, Points]:
        """Return ``y`` and ``J``, with clipped constraints continued from their last violation."""
        self._can_be_negative |= y < 0
        self.clipped = (self.clipped | (y == 0)) & ~self._can_be_negative
        y = y.copy()
        J = J.copy()
        for k in np.flatnonzero(~self._can_be_negative).tolist():
            is_clearly_violated = y[k] > self.h * np.abs(J[k]).max()
            if is_clearly_violated:
                self._last_violated[k] = _Violated(u, y[k], J[k].copy())
            elif self.clipped[k] and k in self._last_violated:
                last = self._last_violated[k]
                J[k] = last.gradient
                if y[k] == 0:
                    y[k] = min(0, last.value + J[k] @ (u - last.u)[self.variables])
            elif self.clipped[k]:
                J[k] = 0
        return y, J
