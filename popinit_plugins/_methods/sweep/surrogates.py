"""Models of all of a problem's outputs, and of where it fails, at a bounded cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._space import Mask, Points
from .solvers.gaussian_process import GaussianProcess, differences
from .solvers.selection import distances
from .views import View

_OWN_MODELS = 8
"""Constraints with a model each. The others, which are violated less often, share one."""
_RETUNE = 1.15
"""The growth in points after which the lengths are tuned again."""
_RECOMPARE = 1.5
"""The growth in points after which the views are compared again."""
_DOUBT = 10
"""Points a variable from which ripples can be told from noise."""
_FAILURE_LIMIT = 0.3
"""The chance of a failure beyond which a point is ruled out, unless the successes had as much."""
_EDGE = 0.35
"""How far a point may lie on the way from the nearest success to the nearest failure."""
_BLOW_UP = 1e5
"""A value so many times the usual spread away, as from a division by almost 0, is cut back."""


class _Model(NamedTuple):
    """The model of one output."""

    view: int
    process: GaussianProcess


class _Failures:
    """A model of where evaluations fail. ``X`` has the training points in the model's view."""

    def __init__(self, model: _Model, X: Points, has_failed: Mask) -> None:
        self.view = model.view
        self._process = model.process
        self._failures = self._process.scaled(X[has_failed])
        self._successes = self._process.scaled(X[~has_failed])
        chances_of_successes = self._process(X[~has_failed], 1)
        self._limit = max(_FAILURE_LIMIT, np.quantile(chances_of_successes, 0.75))

    def violation(self, X: Points) -> Points:
        """Return 0 for each point that is safe enough to try, and more the likelier it fails."""
        chances = self._process(X, 1)
        too_likely = (chances - self._limit).clip(0, 1)

        # The model blurs a sharp edge, and nearest neighbours do not.
        in_lengths = self._process.scaled(X)
        to_failure = distances(in_lengths, self._failures)
        to_success = distances(in_lengths, self._successes)
        way_to_failure = to_success / (to_success + to_failure + 1e-300)
        too_near = (way_to_failure - _EDGE).clip(0) * (chances > _FAILURE_LIMIT / 2)
        return too_likely + too_near


class Surrogates:
    """The models of all outputs. Each keeps its view and tuned lengths from one fit to the next."""

    def __init__(self, unordered: Mask, n_obj: int) -> None:
        self._unordered = unordered
        self._n_obj = n_obj
        self._thetas: dict[tuple[str, int], Points] = {}
        self._chosen_views: dict[str, int] = {}
        self._tuned_at = 0
        self._compared_at = 0

    def fit(self, U: Points, Y: Points, count: int, views: Sequence[View]) -> None:
        """Fit the models to the outputs ``Y``, which have NaN for what is unknown.

        ``count`` is the number of points so far, of which ``U`` may be a part.
        """
        self._schedule(count)
        self._views = views
        self._points_by_view = [view(U) for view in views]
        self._squares: dict[tuple[bytes, int], Points] = {}

        tamed = np.column_stack([_tamed(y) for y in Y.T])
        F = tamed[:, : self._n_obj]
        G = tamed[:, self._n_obj :]
        self._objectives = [self._model(f"objective {k}", f) for k, f in enumerate(F.T)]
        self._floors = _floors(F)
        self._constraints = [self._model(name, _signed(g)) for name, g in _violated(G).items()]

        self._failures = None
        has_failed = np.isnan(Y[:, -1])
        if has_failed.any():
            model = self._model("failure", has_failed.astype(float))
            self._failures = _Failures(model, self._points_by_view[model.view], has_failed)

    def __call__(self, U: Points, optimism: float, caution: float) -> tuple[Points, Points]:
        """Return the objectives and the violation of the points ``U``.

        Objectives are moved down by ``optimism`` standard deviations, and constraints up by
        ``caution``.
        """
        X = [view(U) for view in self._views]
        F = np.column_stack([process(X[view], -optimism) for view, process in self._objectives])
        violation = np.zeros(len(U))
        for view, process in self._constraints:
            violation += process(X[view], caution).clip(0, 1e100)
        if self._failures is not None:
            violation += self._failures.violation(X[self._failures.view])
        return F.clip(self._floors, 1e100), violation

    def _schedule(self, count: int) -> None:
        """Decide whether this fit compares the views, and whether it tunes the lengths."""
        if count >= _RECOMPARE * self._compared_at:
            self._chosen_views = {}
            self._compared_at = count
            self._tuned_at = 0
        self._is_tuning = count >= _RETUNE * self._tuned_at
        if self._is_tuning:
            self._tuned_at = count

    def _model(self, name: str, y: Points) -> _Model:
        """Return the model of one output, in its chosen view or else in the likeliest."""
        if name in self._chosen_views:
            return self._model_in_view(name, y, self._chosen_views[name], doubt=False)
        doubt = len(y) > _DOUBT * len(self._unordered)
        models = [self._model_in_view(name, y, view, doubt) for view in range(len(self._views))]
        likeliest = min(models, key=lambda model: model.process.loss)
        self._chosen_views[name] = likeliest.view
        return likeliest

    def _model_in_view(self, name: str, y: Points, view: int, doubt: bool) -> _Model:
        is_known = ~np.isnan(y)
        X = self._points_by_view[view][is_known]
        key = (is_known.tobytes(), view)
        if key not in self._squares:
            self._squares[key] = differences(X, self._unordered)
        process = GaussianProcess(
            X,
            y[is_known],
            self._unordered,
            self._squares[key],
            theta=self._thetas.get((name, view)),
            tune=self._is_tuning,
            doubt=doubt,
        )
        self._thetas[name, view] = process.theta
        return _Model(view, process)


def _floors(F: Points) -> Points:
    """Return the least that each objective can be, if several points share its lowest value."""
    lowest = np.nanmin(F, axis=0)
    is_floor = (F == lowest).sum(axis=0) > 2
    return np.where(is_floor, lowest, -1e100)


def _violated(G: Points) -> dict[str, Points]:
    """Return the constraints that have been violated by name, each in units of its usual size."""
    from_median = np.abs(G - np.nanmedian(G, axis=0))
    sizes = np.nanmedian(from_median + np.abs(G), axis=0).clip(1e-100)
    G = (G / sizes).clip(-1e100, 1e100)

    n_violations = (G > 0).sum(axis=0)
    most_often_first = np.argsort(-n_violations, kind="stable")
    columns = most_often_first[: np.count_nonzero(n_violations)]
    by_name = {f"constraint {k}": G[:, k] for k in columns[:_OWN_MODELS]}
    if len(columns) > _OWN_MODELS:
        by_name["the other constraints"] = G[:, columns[_OWN_MODELS:]].max(axis=1)
    return by_name


def _tamed(y: Points) -> Points:
    """Return an output with the values cut back that lie absurdly far from the others."""
    levels = np.unique(y[~np.isnan(y)])
    if len(levels) < 4:
        return y
    from_middle = np.abs(levels - levels[len(levels) // 2])
    usual = levels[from_middle <= _BLOW_UP * np.median(from_middle)]
    return y.clip(usual[0] - np.ptp(usual), usual[-1] + np.ptp(usual))


def _signed(g: Points) -> Points:
    """Put a constraint that is cut off at 0 a little below it there, so that it can be met."""
    if np.nanmin(g) != 0:
        return g
    return np.where(g == 0, -np.median(g[g > 0]) / 10, g)
