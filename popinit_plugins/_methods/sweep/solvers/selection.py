"""Choosing a few points from many: for their spread, or for the hypervolume that they hold."""

from __future__ import annotations

import moocore
import numpy as np

from ...._space import Indices, Points
from ...._space.distances import far_apart

_EXACT_UP_TO = 3
"""With more objectives a hypervolume takes too long, and distances stand in for it."""
_THINNING_REFERENCE = 1.5
"""Far enough beyond a scaled front for its ends to hold much of the hypervolume."""
_LEAST_GAIN = 1e-12
_SAMPLE = 500
"""The most points of a front that others are compared with."""


def distances(points: Points, others: Points) -> Points:
    """Return the distance from each point to the nearest of the others."""
    from scipy.spatial.distance import cdist  # slow to import

    return cdist(points, others).min(axis=1)


def scaled(F: Points, front: Points) -> Points:
    """Return ``F`` in units in which ``front`` runs from 0 to 1."""
    span = np.ptp(front, axis=0)
    size = np.abs(front[0]).clip(1e-100)
    unit = np.where(span > 1e-100, span, size)
    return (F - front.min(axis=0)) / unit


def sample_of(front: Points) -> Points:
    """Return a front, or if it is too large to compare with quickly, an even sample of it."""
    return front[:: 1 + len(front) // _SAMPLE]


def thinned(F: Points, count: int, taken: Points) -> Indices:
    """Return ``count`` rows that keep a scaled front's ends, and most of its hypervolume."""
    n_obj = F.shape[1]
    if n_obj > _EXACT_UP_TO:
        rows = _ends_and_spread(F, count, count, taken)
    elif len(F) > 3 * count:  # dropping so many one by one would be slow
        rows = _ends_and_spread(F, 3 * count, count, taken)
    else:
        rows = np.arange(len(F))

    reference = np.full(n_obj, _THINNING_REFERENCE)
    while len(rows) > count:
        contributions = moocore.hv_contributions(F[rows], ref=reference)
        rows = np.delete(rows, contributions.argmin())
    return rows


def _ends_and_spread(F: Points, count: int, most_ends: int, taken: Points) -> Indices:
    """Return the best row in each objective, and rows far from those and from ``taken``."""
    ends = np.arange(0)
    if len(F) > 0:
        ends = np.unique(F.argmin(axis=0))
    others = far_apart(F, count - len(ends), np.vstack([taken, F[ends]]))
    return np.union1d(ends[:most_ends], others)


def lead(F: Points, front: Points) -> Points:
    """Return by how much each row would have to worsen for a point of ``front`` to dominate it."""
    leads = []
    for f in F:
        lead_over_each = (front - f).max(axis=1)
        leads.append(lead_over_each.min(initial=np.inf))
    return np.array(leads)


def most_gaining(F: Points, front: Points, count: int, reference: float) -> list[int]:
    """Return up to ``count`` rows, each in turn the one that adds most to a scaled ``front``."""
    corner = np.full(F.shape[1], reference)
    gains = np.array([_gain(f, front, corner) for f in F])
    rows: list[int] = []
    while len(rows) < count and gains.max(initial=0) > _LEAST_GAIN:
        # A row's gain can only fall as others are taken, so only the leader's is computed anew.
        leader = int(gains.argmax())
        gains[leader] = _gain(F[leader], front, corner)
        if gains[leader] > _LEAST_GAIN and gains[leader] == gains.max():
            rows.append(leader)
            front = np.vstack([front, F[leader]])
            gains[leader] = 0
    return rows


def _gain(f: Points, front: Points, corner: Points) -> float:
    """Return the hypervolume that one point adds to a front, or with many objectives its lead."""
    if len(f) > _EXACT_UP_TO:
        return float(lead(f[None], front)[0])
    own_volume = (corner - f).clip(0).prod()
    if len(front) == 0:
        return float(own_volume)
    already_covered = moocore.hypervolume(np.maximum(front, f), ref=corner)
    return float(own_volume - already_covered)
