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


@dataclass(frozen=True)
class Members:
    """The last stage. It returns more points than are needed, the most wanted first."""

    is_member: Callable[[Scores], Mask]
    """Which points are known solutions, and so members already."""
    run_length: float
    """The whole run's evaluations; infinite if it states none."""

    def __call__(self, s: Situation) -> Steps[Points]:
        if not len(s.archive.outputs):
            return s.spread(s.n)
        U, scores = s.archive.everything()
        seated, sound = self.is_member(scores), ~np.isnan(s.archive.outputs_of(scores)[:, 0])
        old = U[sound & ~seated]
        if s.n_obj > 1:
            chosen, fresh = _along_front(s, U[sound], scores[sound], seated[sound])
            good = old[: 4 * s.n]
        else:
            chosen, fresh = self._around_best(s, old, seated[0])
            good = old[: max(3 * s.n, len(old) // 2)]
        yield fresh
        taken = np.vstack([chosen, fresh])
        good = good[far_apart(good, s.n - len(taken), taken)]
        more = self._fresh(s, s.n)[: s.left] if s.left and s.n_obj == 1 else U[:0]
        return np.vstack([taken, good, more, old[: 4 * s.n], U[~sound][: s.n]])

    def _around_best(self, s: Situation, old: Points, seated: bool) -> tuple[Points, Points]:
        """The best point and other basins; and fresh points, as far as they can be paid for."""
        if s.found.sampled:
            return old[: s.n - s.n // 10], s.spread(min(s.left, s.n // 10))
        # Under noise the best score is a lucky one.
        chosen = old[: not (seated or s.problem.noisy)]
        basins = np.array(s.found.basins).reshape(-1, s.d)
        basins = basins[np.abs(basins - _centre(s)).max(axis=1) > NARROW]
        basins = basins[far_apart(basins, int(SPREAD_SHARE * s.n), s.archive.best[None])]
        count = int(np.clip(s.left, 0, s.n - len(chosen) - len(basins)))
        fresh = self._fresh(s, count) if s.found.proposed is None else s.found.proposed[:count]
        return np.vstack([chosen, basins]), fresh

    def _fresh(self, s: Situation, count: int) -> Points:
        share, centre = SPREAD_SHARE, _centre(s)
        # A host that has the time to search many basins needs its spread.
        if s.rugged or s.found.multimodal or (s.space.discrete.all() and not s.space.permutation):
            decades = np.log10(self.run_length / s.d / _LONG_RUN)
            share = 0.5 if decades == np.inf else float(np.clip(decades, SPREAD_SHARE, 1))
        near = cloud(s, count - int(share * count), centre)
        if s.problem.noisy:  # half stand so close together that whichever is luckiest is good
            shape = s.found.shape
            width = NARROW if shape is None else np.sqrt(np.diag(shape.covariance(s.d)))
            tight = centre + width / 10 * s.rng.normal(size=near[::2].shape)
            near[::2] = s.inside(np.where(s.space.discrete, centre, tight))
        return np.vstack([near, s.spread(count - len(near))])


def _centre(s: Situation) -> Points:
    return s.found.mean if s.problem.noisy and s.found.mean is not None else s.archive.best


def _along_front(s: Situation, U: Points, scores: Scores, seated: Mask) -> tuple[Points, Points]:
    """The front, evenly thinned; and a tenth or more of fresh points."""
    front = np.flatnonzero(scores.violation == scores.violation[0])
    F = scores.F[front].clip(-1e100, 1e100)
    front, F = (part[moocore.is_nondominated(F)] for part in (front, F))
    F, seated = scaled(F, F), seated[front]
    others = (s.spread(s.n) if s.found.proposed is None else s.found.proposed)[: max(s.left, 0)]
    room = s.n - min(len(others), s.n // 10)
    if not s.found.sampled:  # the survey's points are near copies, and would take over the run
        room = max(s.n - len(others), min(room, s.n_obj))
    chosen = U[front[~seated][thinned(F[~seated], room, F[seated])]]
    return chosen, others[: s.n - len(chosen)]


def hand_over(s: Situation) -> tuple[Points, Points] | None:
    """A mean and a covariance to go on from. Over 2,000 variables, that would take 32 MB."""
    space, found = s.space, s.found
    if space.permutation or space.unordered.any() or len(space.variables) > 2000:
        return None
    if not len(s.archive.outputs):  # what a uniform start has
        return np.full(s.d, 0.5), np.eye(s.d) / 12
    mean = s.archive.best if found.mean is None else found.mean
    if found.shape is None or s.n_obj > 1:
        U = s.archive.everything()[0][: s.n]
        mean = U.mean(axis=0) if s.n_obj > 1 else mean
        covariance = (U - mean).T @ (U - mean) / len(U) + NARROW**2 * np.eye(s.d)
    else:
        covariance = found.shape.covariance(s.d)
    return mean, covariance + np.diag(s.resolution / 4) ** 2
