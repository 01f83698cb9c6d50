"""The sweeps: the objective along each variable, through the best point so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..._space import Mask, Points
from . import levels
from .search import Search, merit, outputs, scaled_outputs

_FINEST = 1e-7
_JITTER = 0.08
_STEPS = np.array([[1], [0.6], [0.3], [0.15]])
_FIRST_LOOKS = 4
"""Exploring rounds before a sweep without a peak is believed to have one minimum."""
_LAST_ROUNDS = 4
"""Rounds kept for refining when exploring could go on for ever."""
_ELSEWHERE = (0.15, 0.85)
"""Where the other variables go while a sweep is repeated to look for links."""
_MIXTURES = 6
_SAME_SHAPE = 0.15


def least_cost(d: int) -> int:
    """The fewest evaluations with which sweeping makes sense."""
    return 2 * d + len(_STEPS) + 1


class Sweeps:
    """Each variable's levels tried from one base point. Making it tries the first few.

    These are both bounds, and two inner levels at random near the quarters.
    """

    def __init__(self, search: Search) -> None:
        self._search, self.base, self.scores = search, search.best, search.score
        space, d = search.space, search.d
        self._grain = np.where(space.discrete, 1 / np.maximum(space.counts, 1), _FINEST)
        # A row a variable: its levels, ascending, and where each one's result is in ``scores``.
        # A variable that sits out a round repeats the base's.
        self._levels = self.base[:, None].copy()
        self._rows = np.zeros((d, 1), np.intp)
        first = np.array([0.25, 0.75]) + search.rng.uniform(-_JITTER, _JITTER, (d, 2))
        if search.left >= least_cost(d) + 2 * d:
            first = np.hstack([first, np.tile([0.0, 1.0], (d, 1))])
        self._try(first)
        F = outputs(self.scores)[np.isfinite(merit(self.scores)), 0]
        search.relief = search.relief or (float(np.median(np.abs(F - F[0]))) if len(F) else 0.0)

    def _try(self, new: Points) -> bool:
        """Evaluate levels, shape (d, k), except the NaN ones, if the allowance covers them."""
        search, wanted = self._search, ~np.isnan(new)
        if not 0 < wanted.sum() <= search.left:
            return False
        new = search.space.snap(np.where(wanted, new, self.base[:, None]).T).T.clip(0, 1)
        rows = np.zeros(new.shape, np.intp)
        rows[wanted] = len(self.scores) + np.arange(wanted.sum())
        self.scores += search.vary(self.base, wanted.nonzero()[0], new[wanted], "sweeps")
        new, rows = np.hstack([self._levels, new]), np.hstack([self._rows, rows])
        order = new.argsort(axis=1, kind="stable")
        self._levels = np.take_along_axis(new, order, axis=1)
        self._rows = np.take_along_axis(rows, order, axis=1)
        return True

    def _curves(self) -> Iterator[tuple[Points, Points, float]]:
        """Each variable's distinct levels, their merits (a failure as a high one), and grain."""
        merits = merit(self.scores)[self._rows]
        for x, y, grain in zip(self._levels, merits, self._grain, strict=True):
            distinct, finite = np.append(True, np.diff(x) > 1e-12), y[np.isfinite(y)]
            high = finite.max() + (np.ptp(finite) or 1) if len(finite) else 0.0
            yield x[distinct], np.minimum(y[distinct], high), grain

    def _choose(self, rule: Callable[[Points, Points, float], float]) -> Points:
        return np.array([rule(*curve) for curve in self._curves()])

    def _rugged(self, among: Mask) -> bool:
        """Whether sweeps have shown several minima. The options of a Choice cannot."""
        peaks = np.array([levels.has_peak(y) for _, y, _ in self._curves()])
        return bool((peaks & ~self._search.space.unordered)[among].sum() > 0.05 * among.sum())

    def flat(self) -> bool:
        """Whether no level has made any difference."""
        return bool((outputs(self.scores) == outputs(self.scores[:1])).all())

    def best_levels(self) -> Points:
        """Each variable's best level; the base's, unless another is better."""
        merits = merit(self.scores)
        at = np.arange(len(self._rows)), merits[self._rows].argmin(axis=1)
        return np.where(merits[self._rows[at]] < merits[0], self._levels[at], self.base)

    def agreeing(self) -> Mask:
        """The variables that matter, and have one level that is best for every objective."""
        values = scaled_outputs(self.scores)[self._rows]
        best = values[np.arange(len(values)), values.sum(axis=2).argmin(axis=1)][:, None]
        unbeaten = (best <= values + 1e-12).all(axis=(1, 2))
        return unbeaten & (np.isfinite(values) & (best + 1e-9 < values)).any(axis=(1, 2))

    def unlinked(self, among: Mask) -> Mask:
        """Those of ``among`` whose sweeps keep their shape when all other variables move."""
        search, count = self._search, self._levels.shape[1]
        variables, kept = np.flatnonzero(among), among.copy()
        shape = _normalised(merit(self.scores)[self._rows[among]])
        for level in _ELSEWHERE:
            if 0 < len(variables) * count <= search.left and not among.all():
                base = np.where(among, self.base, level)
                scores = search.vary(
                    base, variables.repeat(count), self._levels[among].ravel(), "links"
                )
                change = np.abs(_normalised(merit(scores).reshape(-1, count)) - shape).max(axis=1)
                kept[among] &= change < _SAME_SHAPE
        return kept

    def add_up(self, among: Mask, tolerance: float) -> bool:
        """Whether moving all of ``among`` at once changes the merit by the sum of single moves."""
        search = self._search
        if search.left < _MIXTURES:
            return False
        picks = search.rng.integers(self._rows.shape[1], size=(_MIXTURES, search.d))
        at = np.arange(search.d), picks
        moved = among & np.isfinite(merit(self.scores)[self._rows[at]])
        mixtures = search.evaluate(np.where(moved, self._levels[at], self.base), "links")
        merits = merit(self.scores + mixtures)
        usable = np.isfinite(merits[-_MIXTURES:])
        if not (usable.any() and np.isfinite(merits[0])):
            return False
        singles = np.where(moved, merits[self._rows[at]] - merits[0], 0)[usable]
        error = np.abs(merits[-_MIXTURES:][usable] - merits[0] - singles.sum(axis=1))
        return bool(error.sum() <= tolerance * np.abs(singles).sum())

    def deepen(self, allowance: int, *, refine: bool, among: Mask | None = None) -> None:
        """Try one more level a variable in each round, for as long as any is promising."""
        search = self._search
        among = np.ones(search.d, bool) if among is None else among
        floor = max(search.left - allowance, len(_STEPS) + 1)
        for done in range(allowance):
            explore = done < _FIRST_LOOKS or self._rugged(among)
            explore &= search.left - floor > _LAST_ROUNDS * among.sum() or not refine
            if not (explore or refine):
                break
            new = np.where(
                among, self._choose(levels.exploring if explore else levels.refining), np.nan
            )
            if np.isfinite(new).sum() > search.left - floor or not self._try(new[:, None]):
                break

    def combine(self) -> None:
        """Try every variable's best level at once, and steps toward the likeliest minimum."""
        search, best = self._search, self.best_levels()
        if search.left > len(_STEPS):
            toward = self.base + _STEPS * (self._choose(levels.likeliest) - self.base)
            U = np.vstack([best, np.where(search.space.unordered, best, toward)])
            search.evaluate(search.space.snap(U.clip(0, 1)), "sweeps")


def _normalised(merits: Points) -> Points:
    """Each row scaled to run from 0 to 1."""
    merits = np.nan_to_num(merits, posinf=1e100)
    span = np.ptp(merits, axis=1, keepdims=True)
    return (merits - merits.min(axis=1, keepdims=True)) / np.where(span > 0, span, 1)
