"""Turning what the search found into a population."""

from __future__ import annotations

import moocore
import numpy as np

from ..._space import Indices, Points
from ..random_designs import Latin
from .archive import far_apart
from .cloud import NARROW, cloud
from .search import Search

SPREAD_SHARE = 0.2
"""Members that owe nothing to the search, in case it was misled."""


def spread(search: Search, count: int) -> Points:
    return search.inside(Latin().unit_points(count, search.d, search.rng))


def _spread_share(search: Search) -> float:
    """With many basins, a host that has time to search them needs most of its spread."""
    if not (search.rugged or search.multimodal):
        return SPREAD_SHARE
    limits = search.scorer.limits
    run = min(limits.evaluations, limits.planned or np.inf) / search.d
    return 0.5 if run == np.inf else float(np.clip(np.log10(run / 200), SPREAD_SHARE, 1))


def _fresh(search: Search, count: int, centre: Points) -> Points:
    uniform = int(_spread_share(search) * count)
    near = cloud(search, count - uniform, centre)
    if search.noisy:
        # Half the members stand so close together that whichever is luckiest is good.
        width = NARROW if search.shape is None else np.sqrt(np.diag(search.shape))
        tight = centre + width / 10 * search.rng.normal(size=near[::2].shape)
        near[::2] = search.inside(np.where(search.space.discrete, centre, tight))
    return np.vstack([near, spread(search, uniform)])


def around_best(search: Search, n: int) -> Points:
    """The best point, other basins, fresh points as far as they can be paid for, then old ones."""
    scorer = search.scorer
    U, scores = search.archive.ranked()
    unseated = ~scorer.is_member(scores)
    centre = search.best if search.guess is None or not search.noisy else search.guess
    chosen = U[:1][unseated[:1] & (not search.noisy)]  # under noise the best score is a lucky one
    basins = np.array(search.basins).reshape(-1, search.d)
    basins = basins[np.abs(basins - centre).max(axis=1) > NARROW]
    chosen = np.vstack([chosen, basins[far_apart(basins, int(SPREAD_SHARE * n), U[:1])]])
    count = int(np.clip(scorer.left, 0, n - len(chosen)))
    if search.sampled:  # the best points so far are a sound population as they are
        return np.vstack(
            [U[unseated][: n - n // 10], spread(search, min(count, n // 10)), U[unseated]]
        )
    fresh = _fresh(search, count, centre) if search.hedges is None else search.hedges[:count]
    search.in_rounds(len(fresh), fresh.__getitem__, "members")
    U = U[unseated]
    good = U[: max(3 * n, len(U) // 2)]
    old = good[far_apart(good, n - len(chosen) - count, np.vstack([chosen, fresh]))]
    more = _fresh(search, n if scorer.left > 0 else 0, centre)  # for any that fail or repeat
    return np.vstack([chosen, fresh, old, more[: int(min(scorer.left, n))], U[: 2 * n]])


def along_front(search: Search, n: int) -> Points:
    """The front, evenly thinned; then a tenth or more of fresh points; then the next best."""
    scorer = search.scorer
    U, scores = search.archive.ranked()
    front = np.flatnonzero(scores.violation == scores.violation[0])
    F = scores.F[front].clip(-1e100, 1e100)
    front, F = (part[moocore.is_nondominated(F)] for part in (front, F))
    F = (F - F.min(axis=0)) / np.ptp(F, axis=0).clip(1e-100)
    seated = scorer.is_member(scores)[front]
    others = spread(search, n) if search.hedges is None else search.hedges
    others = others[: int(np.clip(scorer.left, 0, n))]
    room = n - min(len(others), n // 10)
    chosen = U[front[~seated][_thinned(F[~seated], room, F[seated])]]
    fresh = others[: n - len(chosen)]
    search.in_rounds(len(fresh), fresh.__getitem__, "members")
    rest = U[~scorer.is_member(scores)][: 4 * n]
    old = rest[far_apart(rest, n - len(chosen) - len(fresh), np.vstack([chosen, fresh]))]
    return np.vstack([chosen, fresh, old, rest])


def _thinned(F: Points, count: int, taken: Points) -> Indices:
    """Rows that keep the ends of a front, and most of its hypervolume or spread."""
    rows = np.arange(len(F))
    if F.shape[1] > 3 or len(F) > 3 * count:
        ends = np.unique(F.argmin(axis=0)) if len(F) else rows
        wanted = (count if F.shape[1] > 3 else 3 * count) - len(ends)
        rows = np.union1d(ends[:count], far_apart(F, wanted, np.vstack([taken, F[ends]])))
    while len(rows) > count:
        shares = moocore.hv_contributions(F[rows], ref=np.full(F.shape[1], 1.5))
        rows = np.delete(rows, shares.argmin())
    return rows


def hand_over(search: Search) -> tuple[Points, Points] | None:
    """A mean and a covariance to go on from. Over 2,000 variables, that would take 32 MB."""
    space = search.space
    if space.permutation or space.unordered.any() or len(space.variables) > 2000:
        return None
    if not len(search.outputs):  # what a uniform start has
        return np.full(search.d, 0.5), np.eye(search.d) / 12
    mean, covariance = search.best if search.guess is None else search.guess, search.shape
    if covariance is None or search.n_obj > 1:
        U = search.archive.ranked()[0][: search.n]
        mean = U.mean(axis=0) if search.n_obj > 1 else mean
        covariance = (U - mean).T @ (U - mean) / len(U) + NARROW**2 * np.eye(search.d)
    return mean, covariance + np.diag(search.grain / 4) ** 2
