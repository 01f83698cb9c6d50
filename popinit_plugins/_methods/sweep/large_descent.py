"""The descent for very many variables: SciPy's L-BFGS-B on an augmented Lagrangian."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._space import Indices, Points
from .search import Search, Spent
from .slopes import Slopes

_INNER_ITERATIONS = 12
"""Between updates of the multipliers: an allowance of 100 D pays for under 100 gradients in all."""


class _Lagrangian:
    def __init__(self, search: Search, u: Points, variables: Indices) -> None:
        self._search, self._u, self._variables = search, u, variables
        self._slopes = Slopes(search, variables)
        self._latest: tuple[bytes, Points] = b"", np.empty(0)
        self.y, J = self.outputs(u[variables]), self.jacobian(u[variables])
        # Each output is scaled by its slope at the start, so that the user's units do not matter.
        norms = np.linalg.norm(J, axis=1)
        self._scale = 1 / np.where(norms > 1e-100, norms, np.maximum(search.typical_range, 1e-100))
        self._value_scale = 1 / (np.linalg.norm(search.weights @ J[: search.n_obj]) + 1e-100)
        self.multipliers, self.stiffness = np.zeros(len(self.y) - search.n_obj), 10.0

    def point(self, z: Points) -> Points:
        u = self._u.copy()
        u[self._variables] = np.nan_to_num(z)
        return self._search.inside(u[None])[0]

    def outputs(self, z: Points) -> Points:
        """Asking twice is free: the scorer remembers."""
        return self._search.evaluate(self.point(z)[None], "descent")[0]

    def jacobian(self, z: Points) -> Points:
        if z.tobytes() != self._latest[0]:
            u, variables = self.point(z), self._variables
            steps = self._slopes.steps(u)
            Y = self._search.vary(u, variables, u[variables] + steps, "descent")
            J = self._slopes.differences(self.outputs(z), Y, steps)
            self._latest = z.tobytes(), np.nan_to_num(J)
        return self._latest[1]

    def pressure(self, y: Points) -> Points:
        m = self._search.n_obj
        return (self.multipliers + self.stiffness * (y * self._scale)[m:]).clip(0, 1e50)

    def value(self, z: Points) -> float:
        y = self.outputs(z)
        value = self._search.values(y - self.y) * self._value_scale
        return float(
            np.nan_to_num(value + (self.pressure(y) ** 2).sum() / (2 * self.stiffness), nan=1e4)
        )

    def gradient(self, z: Points) -> Points:
        search, y = self._search, self.outputs(z)
        if np.isnan(y[0]):
            return np.zeros(len(z))
        weights = self.pressure(y) * self._scale[search.n_obj :]
        return np.append(search.weights * self._value_scale, weights) @ self.jacobian(z)

    def step_inside(self, z: Points) -> None:
        """Gauss-Newton steps on the violated constraints, with the latest slopes."""
        m, J = self._search.n_obj, self._latest[1]
        for overshoot in (1.01, 1.1, 1.5, 2, 3):
            c = self.outputs(z)[m:]
            if not (c > 0).any():
                return
            A = J[m:][c > 0] * ((z > 1e-9) & (z < 1 - 1e-9))
            z = (z - overshoot * np.linalg.lstsq(A, c[c > 0], rcond=None)[0]).clip(0, 1)


def descend_at_scale(search: Search, u: Points, variables: Indices) -> None:
    from scipy.optimize import Bounds, minimize  # slow to import

    problem, z = _Lagrangian(search, u, variables), u[variables]
    while True:
        gradients = search.left // (len(z) + 2)
        iterations = (
            min(_INNER_ITERATIONS, max(gradients - 2, 1)) if search.constrained else gradients
        )
        options = {"ftol": 1e-15, "gtol": 0, "maxiter": iterations}
        with suppress(Spent):
            found = minimize(
                problem.value, z, jac=problem.gradient, method="L-BFGS-B",
                bounds=Bounds(0, 1), options=options,
            ).x  # fmt: skip
            moved, z = np.abs(found - z).max() > 1e-9, found
        problem.step_inside(z)
        if not search.constrained or search.left <= len(z) or not moved:
            return
        problem.multipliers = problem.pressure(np.nan_to_num(problem.outputs(z)))
        problem.stiffness *= 2
        search.gained()
