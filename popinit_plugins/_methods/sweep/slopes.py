"""Finite differences that survive failures, penalties, and constraints that are cut off at 0."""

from __future__ import annotations

import numpy as np

from ..._space import Indices, Mask, Points
from .search import Search, Steps

_CLIFF = 1e5
"""A slope of this many times an output's size is taken for a jump, as to a penalty."""


class Slopes:
    """Jacobians of the outputs in the ``variables``, a row an output."""

    def __init__(self, search: Search, variables: Indices) -> None:
        assert search.step is not None
        self._search, self.variables, self.h = search, variables, search.step
        self.central = False
        self.clipped: Mask = np.zeros(len(search.outputs), bool)
        """Constraints like max(0, g), which say nothing from the feasible side."""
        self._negative = np.arange(len(search.outputs)) < search.n_obj
        self._last_seen: dict[int, tuple[Points, float, Points]] = {}

    def steps(self, u: Points) -> Points:
        return np.where(u[self.variables] > 0.5, -self.h, self.h)

    def moved(self, u: Points, steps: Points) -> Points:
        """``u`` after each of ``steps``, kept inside the box."""
        U = np.tile(u, (len(steps), 1))
        U[:, self.variables] += steps
        return self._search.inside(U)

    def points(self, u: Points, steps: Points, columns: Indices | slice = slice(None)) -> Points:
        U = np.tile(u, (len(steps[columns]), 1))
        U[np.arange(len(U)), self.variables[columns]] += steps[columns]
        return U

    def differences(self, y: Points, Y: Points, steps: Points) -> Points:
        """One column a step; NaN where the point failed or jumped."""
        search = self._search
        J = (Y - y).T / steps
        search.magnitude = np.maximum(search.magnitude, search.typical_range + np.abs(y))
        limit = _CLIFF * np.where(search.typical_range > 0, search.magnitude, np.inf)
        jumped = np.abs(J) > limit[:, None]
        return np.where(jumped.any(axis=0), np.nan, J)

    def at(self, u: Points, y: Points, Y: Points | None = None) -> Steps[Points]:
        """The Jacobian at ``u``. ``Y`` are the outputs of `points`, if they are known already."""
        steps = self.steps(u)
        J = self.differences(y, (yield self.points(u, steps)) if Y is None else Y, steps)
        room = np.abs(u[self.variables] - steps - 0.5) < 0.5 - self._search.hair[self.variables]
        again = np.flatnonzero(np.isnan(J[0]) | (self.central & room))
        if len(again):
            steps = np.where(room, -steps, 2 * steps)
            other = self.differences(y, (yield self.points(u, steps, again)), steps[again])
            first = J[:, again]
            J[:, again] = np.where(
                np.isnan(first + other), np.fmax(first, other), (first + other) / 2
            )
        return np.nan_to_num(J)

    def linear_model(self, u: Points, y: Points, J: Points) -> tuple[Points, Points]:
        """``y`` and ``J``, with a clipped constraint continued from where it was last violated."""
        self._negative |= y < 0
        self.clipped = (self.clipped | (y == 0)) & ~self._negative
        y, J = y.copy(), J.copy()
        for k in np.flatnonzero(~self._negative).tolist():
            if y[k] > self.h * np.abs(J[k]).max():
                self._last_seen[k] = u, y[k], J[k].copy()
            elif self.clipped[k] and k in self._last_seen:
                there, value, J[k] = self._last_seen[k]
                y[k] = y[k] or min(0, value + J[k] @ (u - there)[self.variables])
            elif self.clipped[k]:
                J[k] = 0
        return y, J
