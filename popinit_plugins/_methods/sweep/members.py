"""Making the population from the archive and the stages' findings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np

from ..._scores import Scores
from ..._space import Mask, Points
from ..._space.distances import far_apart
from .cloud import NARROW, cloud
from .protocol import Situation
from .solvers.selection import scaled, thinned
from .solvers.steps import Steps

SPREAD_SHARE = 0.2
"""Fresh members that owe nothing to the search, in case it was misled."""
_LONG_RUN = 200
"""Evaluations a variable. With ten times as many, a host can search all basins by itself."""
_MOST_HANDED_OVER = 2000
"""The covariance of more variables would take over 32 MB."""


@dataclass(frozen=True)
class Members:
    """The last stage. It returns more points than are needed, the most wanted first."""

    is_member: Callable[[Scores], Mask]
    """Tells which points are known solutions, and so members already."""
    run_length: float
    """The whole run's evaluations; infinite if it states none."""

    def __call__(self, situation: Situation) -> Steps[Points]:
        n = situation.n
        archive = situation.archive
        if not archive.has_best:
            # No point is better than another, but one that is paid for has a score to hand over.
            fresh = situation.spread(n)
            if len(archive) == 0:
                return fresh
            n_affordable = max(situation.left, 0)
            paid_for, _ = archive.everything()
            return np.vstack([fresh[:n_affordable], paid_for[:n], fresh[n_affordable:]])

        U, scores = archive.everything()
        is_seated = self.is_member(scores)
        is_sound = ~np.isnan(archive.outputs_of(scores)[:, 0])
        paid_for = U[is_sound & ~is_seated]
        if situation.n_obj > 1:
            chosen, fresh = _along_front(
                situation, U[is_sound], scores[is_sound], is_seated[is_sound]
            )
            good = paid_for[: 4 * n]
        else:
            chosen, fresh = self._around_best(situation, paid_for, is_best_seated=is_seated[0])
            good = paid_for[: max(3 * n, len(paid_for) // 2)]
        yield fresh

        wanted = np.vstack([chosen, fresh])
        varied = good[far_apart(good, n - len(wanted), wanted)]
        in_order = [wanted, varied]
        if situation.n_obj == 1 and situation.left != 0:  # in case some of the fresh ones failed
            in_order.append(self._fresh(situation, n)[: situation.left])
        in_order.append(paid_for[: 4 * n])
        in_order.append(U[~is_sound][:n])
        return np.vstack(in_order)

    def _around_best(
        self, situation: Situation, paid_for: Points, is_best_seated: bool
    ) -> tuple[Points, Points]:
        """Return the best point and other basins; and the fresh points that are affordable."""
        n = situation.n
        if situation.found.sampled:
            n_fresh = n // 10
            return paid_for[: n - n_fresh], situation.spread(min(situation.left, n_fresh))

        best = paid_for[:1]
        if is_best_seated or situation.problem.noisy:  # under noise the best score is a lucky one
            best = paid_for[:0]
        chosen = np.vstack([best, _other_basins(situation)])
        n_fresh = int(np.clip(situation.left, 0, n - len(chosen)))
        if situation.found.proposed is not None:
            return chosen, situation.found.proposed[:n_fresh]
        return chosen, self._fresh(situation, n_fresh)

    def _fresh(self, situation: Situation, count: int) -> Points:
        """Return new points: a cloud around the best one, and then some all over the box."""
        n_spread = int(self._spread_share(situation) * count)
        near = cloud(situation, count - n_spread, _centre(situation))
        if situation.problem.noisy:
            near[::2] = _huddle(situation, len(near[::2]))
        return np.vstack([near, situation.spread(n_spread)])

    def _spread_share(self, situation: Situation) -> float:
        space = situation.space
        is_grid = space.discrete.all() and not space.permutation
        if not (situation.rugged or situation.found.multimodal or is_grid):
            return SPREAD_SHARE
        if self.run_length == np.inf:
            return 0.5
        # A host that has the time to search many basins needs its spread.
        decades = np.log10(self.run_length / situation.d / _LONG_RUN)
        return float(np.clip(decades, SPREAD_SHARE, 1))


def _centre(situation: Situation) -> Points:
    if situation.problem.noisy and situation.found.mean is not None:
        return situation.found.mean
    return situation.archive.best


def _other_basins(situation: Situation) -> Points:
    """Return a few ends of descents that lie far from the best point and from each other."""
    basins = np.array(situation.found.basins).reshape(-1, situation.d)
    basins = basins[np.abs(basins - _centre(situation)).max(axis=1) > NARROW]
    count = int(SPREAD_SHARE * situation.n)
    return basins[far_apart(basins, count, situation.archive.best[None])]


def _huddle(situation: Situation, count: int) -> Points:
    """Return points so close together that, under noise, whichever is luckiest is a good one."""
    centre = _centre(situation)
    widths = np.full(situation.d, NARROW)
    if situation.found.shape is not None:
        widths = np.sqrt(np.diag(situation.found.shape.covariance(situation.d)))
    U = centre + widths / 10 * situation.rng.normal(size=(count, situation.d))
    return situation.inside(np.where(situation.space.discrete, centre, U))


def _along_front(
    situation: Situation, U: Points, scores: Scores, is_seated: Mask
) -> tuple[Points, Points]:
    """Return the front, evenly thinned; and a tenth or more of fresh points."""
    n = situation.n
    rows = np.flatnonzero(scores.violation == scores.violation[0])
    F = scores.F[rows].clip(-1e100, 1e100)
    is_on_front = moocore.is_nondominated(F)
    rows = rows[is_on_front]
    F = scaled(F[is_on_front], F[is_on_front])
    is_seated = is_seated[rows]

    fresh = situation.found.proposed
    if fresh is None:
        fresh = situation.spread(n)
    fresh = fresh[: max(situation.left, 0)]
    n_places = n - min(len(fresh), n // 10)
    if not situation.found.sampled:
        # The survey's points are near copies, and would take over the run. Keep only the ends.
        n_places = max(n - len(fresh), min(n_places, situation.n_obj))

    kept = thinned(F[~is_seated], n_places, F[is_seated])
    chosen = U[rows[~is_seated][kept]]
    return chosen, fresh[: n - len(chosen)]


def hand_over(situation: Situation) -> tuple[Points, Points] | None:
    """Return a mean and a covariance for the host to go on from, if the space can have them."""
    space = situation.space
    found = situation.found
    d = situation.d
    if space.permutation or space.unordered.any() or len(space.variables) > _MOST_HANDED_OVER:
        return None
    if not situation.archive.has_best:  # these are what a uniform start has
        return np.full(d, 0.5), np.eye(d) / 12

    mean = situation.archive.best
    if found.mean is not None:
        mean = found.mean
    if found.shape is not None and situation.n_obj == 1:
        covariance = found.shape.covariance(d)
    else:
        U, _ = situation.archive.everything()
        U = U[: situation.n]
        if situation.n_obj > 1:
            mean = U.mean(axis=0)
        covariance = (U - mean).T @ (U - mean) / len(U) + NARROW**2 * np.eye(d)
    return mean, covariance + np.diag(situation.resolution / 4) ** 2
