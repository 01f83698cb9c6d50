"""Searching on models of the outputs, and evaluating only the points that they favour."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._space import Points
from ..protocol import Note, Situation
from ..solvers.steps import Steps
from ..views import LogView
from .model_front import FrontSearch
from .model_region import TrustRegion

MOST_EVALUATIONS = 500
"""In one turn. The models are fitted to fewer points, so more would give little, and take time."""
_FITS = 40
"""The most rounds of a turn on a front. With one objective a fit is cheaper, so twice as many."""
_FIRST_SPREAD = 16
"""The most points before a front's first model. Even a rough model chooses better than chance."""
_ONE_SPOT = 1e-3
_ON_ONE_SPOT = 16
"""So many points in a row on a spot of that width, without a gain, end the stage."""


def search_on_models(situation: Situation) -> Steps[None]:
    """Spread some points, and then fit models and evaluate their favourites in turn."""
    end = situation.spent + min(situation.left, MOST_EVALUATIONS)
    yield from first_spread(situation)
    yield Note(replace(situation.found, sampled=situation.n_obj > 1), label="the model")

    left = max(end - situation.spent, 1)
    round_size = round_size_for(situation, left)
    search: FrontSearch | TrustRegion
    if situation.n_obj > 1:
        search = FrontSearch(situation, n_rounds=left / round_size)
    else:
        search = TrustRegion(situation, situation.archive.best, situation.archive.outputs)
    spot = _Spot(situation)
    while situation.spent < end and spot.n_points < max(_ON_ONE_SPOT, 2 * round_size):
        points = yield from search.step(min(round_size, end - situation.spent))
        spot.add(points)


def round_size_for(situation: Situation, n_points: float) -> int:
    """Fitting takes time, so a long turn gets larger rounds and not more of them."""
    n_fits = _FITS if situation.n_obj > 1 else 2 * _FITS
    return situation.whole_rounds(max(n_points, 1) / n_fits)


class _Spot:
    """Counts the latest points, for as long as they lie on one spot and gain nothing."""

    def __init__(self, situation: Situation) -> None:
        self.n_points = 0
        self._archive = situation.archive
        self._log_view = LogView(situation.space)
        self._outputs = situation.archive.outputs
        self._centre = np.full(situation.d, np.inf)

    def add(self, U: Points) -> None:
        X = self._log_view.resolved(U)
        outputs = self._archive.outputs
        is_same_kind = len(outputs) == len(self._outputs)
        has_gained = not is_same_kind or self._archive.order.is_gain(outputs, self._outputs)
        if has_gained or np.abs(X - self._centre).max() > _ONE_SPOT:
            self.n_points = 0
            self._outputs = outputs
            self._centre = X[-1]
        else:
            self.n_points += len(X)


def first_spread(situation: Situation) -> Steps[None]:
    """Evaluate a Latin hypercube, if the archive has too few points for a first model."""
    d = situation.d
    n_wanted = min(2 * d + 2, max(d + 2, situation.left // 3))
    if situation.n_obj > 1:
        n_wanted = min(n_wanted, _FIRST_SPREAD)
    n_missing = n_wanted - len(situation.archive) + situation.n_astray
    if n_missing > 0:
        yield Note(label="spread")
        U = situation.spread(min(situation.whole_rounds(n_missing), situation.left))
        yield LogView(situation.space).over_decades(U)
