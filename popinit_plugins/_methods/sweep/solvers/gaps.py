"""Where a front has gaps, and a guess at the points that would fill them."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...._space import Points
from ...._space.distances import far_apart

_MOST_CANDIDATES = 2000
_MOST_NUMBERS = 2 * 10**6
"""In all candidates together, which is 16 MB."""


def across(F: Points) -> Points:
    """Return positions on the front: scaled objectives, less the part that they all share."""
    return F - F.mean(axis=-1, keepdims=True)


def guesses(
    U: Points, F: Points, count: int, tried: Points, rng: Generator
) -> tuple[Points, Points]:
    """Return up to ``count`` unit points between the front's points ``U``, and their likely ``F``.

    They lie as far as can be from the front's points, and from the positions already ``tried``.
    """
    if len(U) < 2:
        return U[:0], F[:0]

    # Objectives and variables are interpolated alike, so each row holds both.
    n_obj = F.shape[1]
    rows = np.hstack([F, U])
    if n_obj == 2:
        candidates = _along_a_curve(rows)
    else:
        candidates = _between_neighbours(rows, n_obj, rng)
    expected = candidates[:, :n_obj]
    points = candidates[:, n_obj:]

    taken = np.vstack([across(F), tried])
    chosen = far_apart(across(expected), count, taken)
    return points[chosen], expected[chosen]


def _n_candidates(rows: Points) -> int:
    count = min(_MOST_CANDIDATES, _MOST_NUMBERS // rows.shape[1])
    if count % 2 == 0:  # an odd number has one in the very middle
        count += 1
    return count


def _along_a_curve(rows: Points) -> Points:
    """Return evenly spaced rows along a front of two objectives."""
    from scipy.interpolate import Akima1DInterpolator  # slow to import

    positions = rows[:, 0] - rows[:, 1]
    _, distinct = np.unique(positions.round(4), return_index=True)
    positions = positions[distinct]
    rows = rows[distinct]
    if len(rows) < 2:
        return rows

    wanted = np.linspace(positions[0], positions[-1], _n_candidates(rows))
    if len(rows) < 4:
        columns = [np.interp(wanted, positions, column) for column in rows.T]
        return np.array(columns).T
    # Akima's spline does not ring at the corners that bounds make.
    spline = Akima1DInterpolator(positions, rows, method="makima")
    return spline(wanted)


def _between_neighbours(rows: Points, n_obj: int, rng: Generator) -> Points:
    """Return random mixtures of a row and some of its nearest neighbours on the front."""
    from scipy.spatial import KDTree  # slow to import

    positions = across(rows[:, :n_obj])
    n_neighbours = min(len(rows), 3 * n_obj)
    _, neighbours = KDTree(positions).query(positions, n_neighbours)

    count = _n_candidates(rows)
    groups = neighbours[rng.integers(len(rows), size=count)]
    groups[:, 1:] = rng.permuted(groups[:, 1:], axis=1)  # the first is the row itself
    n_mixed = min(n_neighbours, n_obj)
    shares = rng.dirichlet(np.full(n_mixed, 0.7), count)
    return np.einsum("ij,ijk->ik", shares, rows[groups[:, :n_mixed]])
