"""The local step: SciPy's gradient methods, with each gradient evaluated as one batch."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ..._space import Points
from .search import Search, outputs
from .texture import Texture

_BOLD, _TIMID = 30.0, 0.03
"""The first trial step, in widths of the box. BFGS soon corrects too long a step but not too short
a one, so it is bold, except among close minima, where it must stay in its basin."""
_STALL_ITERATIONS, _STALL_DISTANCE = 3, 1e-4
_INSIDE = 1e-8
"""How far inside its constraints to aim, since SLSQP nears them from the outside."""
_SLSQP_VARIABLES = 200
"""Beyond this, SLSQP's cubic time and square memory are too much, and L-BFGS-B takes over."""


class _Finished(Exception):
    """Stops SciPy's optimizer from inside an evaluation."""


class _Slice:
    """The objective and constraints as functions of the real variables alone."""

    def __init__(self, search: Search, start: Points, step: float) -> None:
        self._search, self._start, self._step = search, start, step
        self.real = np.flatnonzero(~search.space.discrete)
        self.latest, self.n_inequalities = start, search.score.G.shape[1]
        self.allowance = search.left
        self._path: list[Points] = []
        self._slopes = np.empty(0)

    def _point(self, z: Points) -> Points:
        if not np.isfinite(z).all():
            raise _Finished
        u = self._start.copy()
        u[self.real] = z.clip(0, 1)
        return u

    def values(self, z: Points) -> Points:
        """Asking twice is free: the scorer remembers."""
        if self._search.left <= 0:
            raise _Finished
        return outputs(self._search.evaluate(self._point(z)[None], "descent"))[0]

    def slopes(self, z: Points) -> Points:
        """Forward differences, a row an output."""
        if self._path and np.array_equal(z, self._path[-1]):
            return self._slopes
        self._path = [*self._path[-_STALL_ITERATIONS:], z.copy()]
        stalled = np.ptp(self._path, axis=0).max() < _STALL_DISTANCE
        stalled &= len(self._path) > _STALL_ITERATIONS
        here = self.values(z)
        if stalled or self._search.left <= len(z) or np.isnan(here).any():
            raise _Finished
        u = self.latest = self._point(z)
        step = np.where(u[self.real] > 0.5, -self._step, self._step)
        there = outputs(self._search.vary(u, self.real, u[self.real] + step, "descent"))
        self._slopes = np.nan_to_num(there - here).T / step
        return self._slopes


def descend(search: Search, start: Points, texture: Texture) -> Points:
    """Follow the gradient until it stalls or the allowance is spent; return where it ended."""
    large = (~search.space.discrete).sum() > _SLSQP_VARIABLES
    if texture.step is None or (large and search.score.constrained):
        return start
    search.has_descended = True
    problem = _Slice(search, start, texture.step)
    with suppress(_Finished), warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        _minimize(problem, start[problem.real], _TIMID if texture.rugged else _BOLD, large)
    return problem.latest


def _minimize(problem: _Slice, z: Points, first_step: float, large: bool) -> None:
    from scipy.optimize import minimize  # slow to import

    steepness = np.abs(problem.slopes(z)).max(axis=1).clip(max=1e150)
    steepness[steepness < 1e-300] = 0  # its reciprocal would overflow
    if not steepness.any():
        return
    # Each output is scaled by its slope at the start, so that the user's units do not matter.
    scale = 1 / np.where(steepness > 0, steepness, 1)
    scale[0] *= first_step
    offset = problem.values(z)[0]

    def objective(z: Points) -> float:
        value = (problem.values(z)[0] - offset) * scale[0]
        return min(value, 1e30) if np.isfinite(value) else 1e3 * _BOLD

    def constraint(kind: str, rows: slice, margin: float) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda z: -np.nan_to_num(problem.values(z) * scale, nan=1)[rows] - margin,
            "jac": lambda z: -(problem.slopes(z) * scale[:, None])[rows],
        }

    split = 1 + problem.n_inequalities
    constraints = [constraint("ineq", slice(1, split), _INSIDE)] * (split > 1)
    constraints += [constraint("eq", slice(split, None), 0)] * (len(scale) > split)
    minimize(
        objective,
        z,
        jac=lambda z: problem.slopes(z)[0] * scale[0],
        method="L-BFGS-B" if large else "SLSQP",
        bounds=[(0, 1)] * len(z),
        constraints=constraints,
        options={"ftol": 1e-20, "maxiter": problem.allowance} | ({"gtol": 0} if large else {}),
    )
