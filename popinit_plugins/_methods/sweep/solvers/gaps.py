"""Where a front has gaps, and a guess at the points that would fill them."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...._space import Points
from ...._space.distances import far_apart


def _candidates(rows: Points) -> int:
    """How many guesses to pick among: plenty, but within 16 MB."""
    return min(2000, 2 * 10**6 // rows.shape[1]) | 1


def across(F: Points) -> Points:
    """Positions on the front: scaled objectives, less the part that is better or worse in all."""
    return F - F.mean(axis=-1, keepdims=True)


def guesses(
    U: Points, F: Points, count: int, tried: Points, rng: Generator
) -> tuple[Points, Points]:
    """Up to ``count`` unit points between the front's points ``U``, and their expected ``F``.

    They lie as far as can be from the front's points, and from the positions already ``tried``.
    """
    if len(U) < 2:
        return U[:0], F[:0]
    rows = np.hstack([F, U])
    rows = _along_a_curve(rows) if F.shape[1] == 2 else _between_neighbours(rows, F.shape[1], rng)
    expected, points = rows[:, : F.shape[1]], rows[:, F.shape[1] :]
    chosen = far_apart(across(expected), count, np.vstack([across(F), tried]))
    return points[chosen], expected[chosen]


def _along_a_curve(rows: Points) -> Points:
    """Akima's spline follows a curve, and does not ring at the corners that bounds make."""
    from scipy.interpolate import Akima1DInterpolator  # slow to import

    position = rows[:, 0] - rows[:, 1]
    _, distinct = np.unique(position.round(4), return_index=True)
    position, rows = position[distinct], rows[distinct]
    if len(rows) < 2:
        return rows
    at = np.linspace(position[0], position[-1], _candidates(rows))
    if len(rows) < 4:
        return np.array([np.interp(at, position, column) for column in rows.T]).T
    return Akima1DInterpolator(position, rows, method="makima")(at)


def _between_neighbours(rows: Points, n_obj: int, rng: Generator) -> Points:
    """Random mixtures of a point and some of its nearest neighbours."""
    from scipy.spatial import KDTree  # slow to import

    positions, count = across(rows[:, :n_obj]), _candidates(rows)
    k = min(len(rows), 3 * n_obj)
    near = KDTree(positions).query(positions, k)[1][rng.integers(len(rows), size=count)]
    near[:, 1:] = rng.permuted(near[:, 1:], axis=1)
    shares = rng.dirichlet(np.full(min(k, n_obj), 0.7), count)
    return np.einsum("ij,ijk->ik", shares, rows[near[:, : shares.shape[1]]])
