"""The step of sequential quadratic programming, by Lawson and Hanson's least distance method."""

from __future__ import annotations

import numpy as np

from ..._space import Points


def solve(B: Points, g: Points, A: Points, b: Points) -> tuple[Points, Points] | None:
    """The d that minimises d B d / 2 + g d with A d <= b, and the multipliers; None if none fits."""
    from scipy.linalg import lapack  # slow to import
    from scipy.optimize import nnls

    lower, failed = lapack.dpotrf(B, lower=True)
    if failed:
        return None
    root = lapack.dtrtri(lower, lower=True)[0]
    step = -root.T @ (root @ g)
    excess = A @ step - b
    if not np.isfinite(excess).all():
        return None
    if (excess <= 0).all():
        return step, np.zeros(len(b))
    # With d = step + root' z, this is the shortest z that has E z <= -excess.
    E = A @ root.T
    norms = np.linalg.norm(E, axis=1).clip(1e-150)
    unit = (excess / norms).max()
    M = np.vstack([E.T / norms, (excess / norms / unit).clip(-1e12)])
    try:
        weights, residual = nnls(M, np.append(np.zeros(len(g)), 1.0))
    except RuntimeError:  # it did not converge
        return None
    if residual < 1e-7:
        return None
    multipliers = weights * unit / residual**2 / norms
    step = step - root.T @ (E.T @ multipliers)
    # Rounding grows with the length of the free step, so put the active rows right once more.
    active = multipliers > 0
    miss = (A[active] @ step - b[active]) / norms[active]
    step -= root.T @ np.linalg.lstsq(E[active] / norms[active, None], miss, rcond=1e-10)[0]
    return step, multipliers
