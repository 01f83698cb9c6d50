"""Choosing a few points from many: for their spread, or for the hypervolume that they hold."""

from __future__ import annotations

import moocore
import numpy as np

from ...._space import Indices, Points
from ...._space.distances import far_apart

_EXACT_UP_TO = 3
"""With more objectives a hypervolume takes too long, and distances stand in for it."""


def distances(points: Points, others: Points) -> Points:
    """From each point to the nearest of the others."""
    from scipy.spatial.distance import cdist  # slow to import

    return cdist(points, others).min(axis=1)


def scaled(F: Points, front: Points) -> Points:
    """``F`` in units in which ``front`` runs from 0 to 1."""
    span = np.ptp(front, axis=0)
    return (F - front.min(axis=0)) / np.where(span > 1e-100, span, np.abs(front[0]).clip(1e-100))


def thinned(F: Points, count: int, taken: Points) -> Indices:
    """Rows that keep the ends of a scaled front, and most of its hypervolume or spread."""
    rows = np.arange(len(F))
    if F.shape[1] > _EXACT_UP_TO or len(F) > 3 * count:
        ends = np.unique(F.argmin(axis=0)) if len(F) else rows
        wanted = (count if F.shape[1] > _EXACT_UP_TO else 3 * count) - len(ends)
        rows = np.union1d(ends[:count], far_apart(F, wanted, np.vstack([taken, F[ends]])))
    while len(rows) > count:
        shares = moocore.hv_contributions(F[rows], ref=np.full(F.shape[1], 1.5))
        rows = np.delete(rows, shares.argmin())
    return rows


def lead(F: Points, front: Points) -> Points:
    """By how much each row would have to worsen for a point of ``front`` to dominate it."""
    return np.array([(front - f).max(axis=1).min(initial=np.inf) for f in F])


def most_gaining(F: Points, front: Points, count: int, reference: float) -> list[int]:
    """Up to ``count`` rows, each in turn the one that adds most to a scaled ``front``.

    A row's gain can only fall as others are taken, so only the leader's is computed anew.
    """
    corner = np.full(F.shape[1], reference)

    def gain(f: Points) -> float:
        if F.shape[1] > _EXACT_UP_TO:
            return float(lead(f[None], front)[0])
        covered = moocore.hypervolume(np.maximum(front, f), ref=corner) if len(front) else 0
        return float((corner - f).clip(0).prod() - covered)

    gains, rows = np.array(list(map(gain, F))), list[int]()
    while len(rows) < count and gains.max(initial=0) > 1e-12:
        gains[i := int(gains.argmax())] = gain(F[gains.argmax()])
        if gains[i] > 1e-12 and gains[i] == gains.max():
            rows.append(i)
            front, gains[i] = np.vstack([front, F[i]]), 0
    return rows
