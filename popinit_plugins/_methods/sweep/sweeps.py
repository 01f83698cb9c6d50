"""The sweeps: the objective along each variable, through the best point so far."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._space import Indices, Mask, Points, Space
from .bits import N_DENSITIES, is_long_string
from .outputs import without_penalties
from .protocol import Note, Situation
from .solvers import levels
from .solvers.steps import Steps, Variations

_STEPS = np.array([[1], [0.5], [0.2]])
"""Where variables interact, their best levels overshoot when they are taken together."""
_FIRST_LOOKS = 9
"""Levels after which a sweep without a peak is believed to have one minimum."""
_CLOSE_LOOKS = 45
"""Levels after which a sweep with peaks has been seen well enough that it must go on gaining."""
_REFINING_ROUNDS = 4
_MIXTURES = 4
"""Points that test for interactions. Their median counts, so that one penalty cannot mislead."""
_FEW_MIXTURES = 2
"""In a short run, two more steps of a search are worth more than that certainty."""
_SAME_SHAPE = 0.15
"""By what share of its range a sweep may change, and still count as the same."""


def least_cost(space: Space) -> int:
    """Return the fewest evaluations with which a search makes sense."""
    base_and_combinations = 2 + len(_STEPS)
    if space.permutation:  # an ordering needs no sweeps
        return base_and_combinations
    if is_long_string(space):  # nor do bits, if they cannot be afforded
        return base_and_combinations + N_DENSITIES
    return base_and_combinations + 2 * space.d


class _Curve(NamedTuple):
    """One variable's sweep, as the rules in `levels` take it."""

    x: Points
    y: Points
    resolution: float


class Sweeps:
    """Each variable's levels, tried from one ``base`` point.

    Attributes
    ----------
    Y
        The outputs of the base and then of all levels, with penalties as failures.
    """

    def __init__(self, situation: Situation, base: Points) -> None:
        self.base = base
        self.Y = np.empty((0, 0))
        self._situation = situation
        self._raw_Y = self.Y
        self._resolution = np.maximum(situation.resolution, 1e-7)
        # These have a row for each variable: its levels, ascending, and each one's row in ``Y``.
        # A variable that sits out a round repeats the base's level.
        self._levels = base[:, None].copy()
        self._rows = np.zeros((situation.d, 1), np.intp)

    def continued(self, situation: Situation) -> Sweeps:
        """Return a copy for another stage to go on with. No array is ever changed in place."""
        twin = copy.copy(self)
        twin._situation = situation
        return twin

    def begin(self, bounds: bool = False) -> Steps[None]:
        """Try two inner levels at random near the quarters, and if there is room, both bounds."""
        situation = self._situation
        d = situation.d
        first_levels = np.array([0.25, 0.75]) + situation.rng.uniform(-0.08, 0.08, (d, 2))
        are_bounds_free = situation.width > 4 * d
        are_bounds_affordable = situation.left >= least_cost(situation.space) + 2 * d
        if (bounds or are_bounds_free) and are_bounds_affordable:
            first_levels = np.hstack([first_levels, np.tile([0.0, 1.0], (d, 1))])
        yield from self._try(first_levels)

    def _try(self, proposed: Points) -> Steps[None]:
        """Evaluate levels, shape (d, k), except those that are NaN or have been tried."""
        base_levels = self.base[:, None]
        is_wanted = ~np.isnan(proposed)
        proposed = np.where(is_wanted, proposed, base_levels)
        proposed = self._situation.inside(proposed.T).T
        is_wanted &= (proposed[:, :, None] != self._levels[:, None]).all(axis=2)

        rows = np.zeros(proposed.shape, np.intp)
        rows[is_wanted] = max(len(self.Y), 1) + np.arange(is_wanted.sum())
        variables, _ = is_wanted.nonzero()
        yield from self._evaluate(variables, proposed[is_wanted])

        all_levels = np.hstack([self._levels, np.where(is_wanted, proposed, base_levels)])
        all_rows = np.hstack([self._rows, rows])
        ascending = all_levels.argsort(axis=1, kind="stable")
        self._levels = np.take_along_axis(all_levels, ascending, axis=1)
        self._rows = np.take_along_axis(all_rows, ascending, axis=1)

    def _evaluate(self, variables: Indices, values: Points) -> Steps[None]:
        if len(self.Y) == 0:  # the base goes out with the first levels
            variables = np.append(0, variables)
            values = np.append(self.base[0], values)
            self._raw_Y = yield Variations(self.base, variables, values)
        elif len(variables) > 0:
            new_Y = yield Variations(self.base, variables, values)
            self._raw_Y = np.vstack([self._raw_Y, new_Y])
        self.Y = without_penalties(self._raw_Y, self._situation.n_obj)

    def typical_range(self) -> Points:
        """Return for each output the median of the changes that the sweeps made to it."""
        Y = self.Y[~np.isnan(self.Y[:, 0])]
        ranges = np.zeros(Y.shape[1])
        for k, changes in enumerate(np.abs(Y - Y[0]).T):
            if changes.any():
                ranges[k] = np.median(changes[changes > 0])
        return ranges

    def curvature(self) -> Points:
        """Return each objective's curvature in each variable, at the best level."""
        n_obj = self._situation.n_obj
        costs = self._costs(self.Y)
        curvatures = np.zeros((n_obj, len(self._rows)))
        for j, (x, rows) in enumerate(zip(self._levels, self._rows, strict=True)):
            is_usable = _are_distinct(x) & np.isfinite(costs[rows])
            if is_usable.sum() < 3:
                continue
            x = x[is_usable]
            rows = rows[is_usable]
            first = np.clip(costs[rows].argmin() - 1, 0, len(x) - 3)
            x = x[first : first + 3]
            F = self.Y[rows[first : first + 3], :n_obj]
            left_slopes, right_slopes = np.diff(F, axis=0) / np.diff(x)[:, None]
            curvatures[:, j] = 2 * np.abs(right_slopes - left_slopes) / (x[2] - x[0])
        return curvatures

    def _scaled(self, Y: Points) -> Points:
        """Return the objectives, each divided by its range. They are infinite for a failure."""
        F = Y[:, : self._situation.n_obj]
        is_sound = ~np.isnan(Y[:, 0])
        if is_sound.any():
            spans = np.ptp(F[is_sound], axis=0)
            F = F / np.where(spans > 0, spans, 1)
        return np.where(is_sound[:, None], F, np.inf)

    def _costs(self, Y: Points) -> Points:
        """Return one number for each row: lower for better, and infinite for a failure."""
        if self._situation.n_obj > 1:
            return self._scaled(Y).sum(axis=1)
        has_failed = np.isnan(Y[:, 0])
        if self._situation.constrained:
            ranks = np.argsort(self._situation.order.ranking(Y))
            return np.where(has_failed, np.inf, ranks)
        return np.where(has_failed, np.inf, Y[:, 0])

    def _curves(self) -> Iterator[_Curve]:
        """Yield each variable's distinct levels and their costs, with a failure as a high cost."""
        costs = self._costs(self.Y)[self._rows]
        for x, y, resolution in zip(self._levels, costs, self._resolution, strict=True):
            is_distinct = _are_distinct(x)
            y = np.minimum(y, _cost_of_failure(y))
            yield _Curve(x[is_distinct], y[is_distinct], resolution)

    def has_peaks(self, among: Mask) -> bool:
        """Tell whether sweeps have shown several minima. The options of a Choice cannot."""
        has_peak = np.array([levels.has_peak(curve.y) for curve in self._curves()])
        has_peak &= ~self._situation.space.unordered
        return bool(has_peak[among].sum() > 0.05 * among.sum())

    def flat(self) -> bool:
        """Tell whether no level has made any difference."""
        return bool((self._raw_Y[0] == self._raw_Y).all())

    def best_levels(self) -> Points:
        """Return each variable's best level: the base's, unless another is better."""
        costs = self._costs(self.Y)
        variables = np.arange(len(self._rows))
        best = costs[self._rows].argmin(axis=1)
        beats_the_base = costs[self._rows[variables, best]] < costs[0]
        return np.where(beats_the_base, self._levels[variables, best], self.base)

    def agreeing(self) -> Mask:
        """Return the variables that matter, and have one level that is best for every objective."""
        F = self._scaled(self.Y)[self._rows]  # by variable, level and objective
        best = F.sum(axis=2).argmin(axis=1)
        at_best = F[np.arange(len(F)), best][:, None]
        is_unbeaten = (at_best <= F + 1e-12).all(axis=(1, 2))
        matters = (np.isfinite(F) & (at_best + 1e-9 < F)).any(axis=(1, 2))
        return is_unbeaten & matters

    def unlinked(self, among: Mask) -> Steps[Mask]:
        """Return those of ``among`` whose sweeps keep their shape when all other variables move."""
        situation = self._situation
        n_levels = self._levels.shape[1]
        is_unlinked = among.copy()
        for elsewhere in situation.rng.uniform([0.05, 0.7], [0.3, 0.95]):
            variables = np.flatnonzero(is_unlinked)
            cost = len(variables) * n_levels
            if among.all() or cost == 0 or cost > situation.left:
                continue
            other_base = situation.inside(np.where(among, self.base, elsewhere)[None])[0]
            same_levels = self._levels[variables].ravel()
            Y = yield Variations(other_base, variables.repeat(n_levels), same_levels)
            before = _normalised(self._costs(self.Y)[self._rows[variables]])
            after = _normalised(self._costs(Y).reshape(-1, n_levels))
            is_unlinked[variables] = np.abs(after - before).max(axis=1) < _SAME_SHAPE
        return is_unlinked

    def combine(self, test: Mask | None = None, brief: bool = False) -> Steps[float]:
        """Try every variable's best level at once, and steps toward the likeliest minimum.

        With ``test``, also move all those variables at random, and return how far the change
        is from the sum of the single changes, as a share: 0 if their effects are additive.
        """
        situation = self._situation
        combinations = self._combinations()
        if test is None:
            yield combinations
            return np.inf

        n_mixtures = _FEW_MIXTURES if brief else _MIXTURES
        variables = np.arange(situation.d)
        drawn = situation.rng.integers(self._rows.shape[1], size=(n_mixtures, situation.d))
        rows = self._rows[variables, drawn]
        is_moved = test & np.isfinite(self._costs(self.Y)[rows])
        mixtures = np.where(is_moved, self._levels[variables, drawn], self.base)
        Y = yield np.vstack([combinations, mixtures])

        costs = self._costs(np.vstack([self.Y, Y[-n_mixtures:]]))
        if not np.isfinite(costs[0]):
            return np.inf
        changes = costs - costs[0]
        return _interaction(np.where(is_moved, changes[rows], 0), changes[-n_mixtures:])

    def _combinations(self) -> Points:
        best = self.best_levels()
        likeliest = np.array([levels.likeliest(curve.x, curve.y) for curve in self._curves()])
        steps = self.base + _STEPS * (likeliest - self.base)
        return np.vstack([best, np.where(self._situation.space.unordered, best, steps)])

    def deepen(self, allowance: int, among: Mask, *, refine: bool) -> Steps[None]:
        """Try more levels of each variable, round by round, for as long as any is promising."""
        situation = self._situation
        if not among.any():
            return
        end = situation.spent + min(allowance, situation.left - len(_STEPS) - 1)
        lowest_total = np.inf
        while True:
            n_looks = self._levels.shape[1]
            must_refine = refine and end - situation.spent <= _REFINING_ROUNDS * among.sum()
            explores = self._is_worth_exploring(among) and not must_refine
            if not (explores or refine):
                return

            proposed = self._next_levels(among, explores)
            cost = np.isfinite(proposed).sum()
            if cost == 0 or cost > min(end - situation.spent, situation.allowance.granted):
                return
            n_tried = len(self.Y)
            yield from self._try(proposed)
            if len(self.Y) == n_tried:
                return

            # The gain is only collected when the levels are combined, but it is on its way.
            costs = self._costs(self.Y)[self._rows[among]].clip(max=1e150)
            lowest_costs = costs.min(axis=1)
            depth = np.median(costs.T - lowest_costs)
            has_gained = lowest_costs.sum() < lowest_total - depth / 1000
            if has_gained or not explores or n_looks < _CLOSE_LOOKS:
                lowest_total = lowest_costs.sum()
                yield Note(gained=True)

    def _is_worth_exploring(self, among: Mask) -> bool:
        n_looks = self._levels.shape[1]
        if n_looks < _FIRST_LOOKS:
            return True
        is_gaining = self._situation.allowance.granted == self._situation.left
        return self.has_peaks(among) and (n_looks < _CLOSE_LOOKS or is_gaining)

    def _next_levels(self, among: Mask, explores: bool) -> Points:
        """Return a row of levels for each variable, padded with NaN."""
        rule = levels.exploring if explores else levels.refining
        n_each = max(1, self._situation.width // int(among.sum()))
        proposed = np.full((len(among), n_each), np.nan)
        for j, curve in enumerate(self._curves()):
            if among[j]:
                chosen = rule(*curve)[:n_each]
                proposed[j, : len(chosen)] = chosen
        return proposed


def _are_distinct(ascending: Points) -> Mask:
    return np.append(True, np.diff(ascending) > 1e-12)


def _cost_of_failure(costs: Points) -> float:
    """Return a cost that is well above all finite ones."""
    finite = costs[np.isfinite(costs)]
    if len(finite) == 0:
        return 0.0
    return finite.max() + (np.ptp(finite) or 1)


def _interaction(single_changes: Points, joint_changes: Points) -> float:
    """Return the median share by which a mixture's change differs from the sum of its parts."""
    errors = np.abs(joint_changes - single_changes.sum(axis=1))
    sizes = np.abs(single_changes).sum(axis=1)
    has_moved = sizes > 0
    if not has_moved.any():
        return np.inf
    shares = errors[has_moved].clip(max=1e150) / sizes[has_moved].clip(1e-150)
    return float(np.sort(shares)[len(shares) // 2])


def _normalised(costs: Points) -> Points:
    """Return each row scaled to run from 0 to 1."""
    costs = np.nan_to_num(costs, posinf=1e100)
    spans = np.ptp(costs, axis=1, keepdims=True)
    return (costs - costs.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1)
