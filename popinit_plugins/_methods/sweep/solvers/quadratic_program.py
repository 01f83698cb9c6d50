"""The step of sequential quadratic programming.

The program becomes one of least distance, which non-negative least squares solves. See Lawson and
Hanson, "Solving Least Squares Problems".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._space import Points

_RELAXATIONS = (1, 0.5, 0.1, 0.01, 0)
"""The shares of their violation that constraints are asked to mend, if they contradict."""


class Solution(NamedTuple):
    step: Points
    multipliers: Points


class MinimaxSolution(NamedTuple):
    step: Points
    term_multipliers: Points
    constraint_multipliers: Points


def solve(B: Points, g: Points, A: Points, b: Points) -> Solution | None:
    """Find the d that minimises ``d B d / 2 + g d`` with ``A d <= b``. None means failure."""
    from scipy.linalg import lapack  # slow to import

    lower, failed = lapack.dpotrf(B, lower=True)
    if failed:
        return None
    root, _ = lapack.dtrtri(lower, lower=True)
    free_step = -root.T @ (root @ g)
    excess = A @ free_step - b
    if not np.isfinite(excess).all():
        return None
    if (excess <= 0).all():
        return Solution(free_step, np.zeros(len(b)))

    # With d = free_step + root' z, the answer is the shortest z that has E z <= -excess.
    E = A @ root.T
    norms = np.linalg.norm(E, axis=1).clip(1e-150)
    multipliers = _least_distance_multipliers(E, norms, excess)
    if multipliers is None:
        return None
    step = free_step - root.T @ (E.T @ multipliers)

    # Rounding grows with the length of the free step, so put the active rows right once more.
    is_active = multipliers > 0
    misses = (A[is_active] @ step - b[is_active]) / norms[is_active]
    normals = E[is_active] / norms[is_active, None]
    correction = np.linalg.lstsq(normals, misses, rcond=1e-10)[0]
    return Solution(step - root.T @ correction, multipliers)


def _least_distance_multipliers(E: Points, norms: Points, excess: Points) -> Points | None:
    from scipy.optimize import nnls  # slow to import

    distances = excess / norms
    unit = distances.max()
    matrix = np.vstack([E.T / norms, (distances / unit).clip(-1e12)])
    target = np.append(np.zeros(E.shape[1]), 1.0)
    try:
        weights, residual = nnls(matrix, target)
    except RuntimeError:  # it did not converge
        return None
    if residual < 1e-7:  # the constraints contradict each other
        return None
    return weights * unit / residual**2 / norms


def with_bounds(A: Points, b: Points, z: Points) -> tuple[Points, Points]:
    """Add the rows that keep a step from ``z`` inside the unit cube."""
    identity = np.eye(len(z))
    return np.vstack([A, identity, -identity]), np.concatenate([b, 1 - z, z])


def minimax_step(
    B: Points, values: Points, gradients: Points, A: Points, room: Points, z: Points
) -> MinimaxSolution | None:
    """Find the step d from ``z`` that lowers the largest of some linear terms.

    The terms have the given ``values`` and ``gradients``, and the step keeps ``A d <= room``.
    """
    d = len(z)
    n_terms = len(values)
    g = gradients[0]
    A, b = with_bounds(A, room, z)
    if n_terms > 1:
        # Minimise one more variable, which lies above every term and is all but free to move.
        A = np.block([[A, np.zeros((len(A), 1))], [gradients, -np.ones((n_terms, 1))]])
        b = np.append(b, values.max() - values)
        g = np.append(np.zeros(d), 1)
        B = np.pad(B, (0, 1))
        B[d, d] = 0.1 / max(np.abs(gradients).sum(axis=1).max(), 1e-100)

    for share in _RELAXATIONS:
        b[: len(room)] = np.where(room < 0, share * room, room)
        solution = solve(B, g, A, b)
        if solution is None:
            continue
        of_terms = np.ones(1)
        if n_terms > 1:
            of_terms = solution.multipliers[-n_terms:]
        return MinimaxSolution(solution.step[:d], of_terms, solution.multipliers[: len(room)])
    return None
