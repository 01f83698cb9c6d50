"""Looking beyond the first answer: short searches on the models, each from another place."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...._space import Points
from ...._space.distances import far_apart
from ..protocol import Note, Situation
from ..solvers.steps import Steps
from ..surrogates import Surrogates
from .elsewhere import Origin, other_basin, untried_option
from .model import MOST_EVALUATIONS, first_spread, round_size_for
from .model_region import TrustRegion

_WINDOW = 1.2
"""Evaluations a variable over which a search's gain is judged."""
_LEAST_WINDOW = 4
_WORTHWHILE = 0.01
"""A search is left when it gains less in one window than this share of the scores' spread."""
_SAME_BASIN = 0.15
"""How near to the end of a better search, in widths of the box, a search is known to go there."""
_RETURNS = 8
"""After so many searches in a row have led to known basins, there are taken to be no others."""
_FOR_BASINS = 25
"""Evaluations a variable that the search for other basins gets before evolution gets any."""
_FOR_EVOLUTION = 60
"""Evaluations a variable that evolution gets next. It follows a trend that ripples hide."""
_FOR_POLISHING = (1.5, 20)
"""The evaluations that are left for the best point: so many a variable, and so many besides."""


def look_at_options(situation: Situation) -> Steps[None]:
    """In a long run, look around only if there are choices, which no descent can change."""
    if situation.space.unordered.any():
        yield from look_around(situation, situation.allowance.assured)


def look_for_basins(situation: Situation) -> Steps[None]:
    """Look around after a descent, but leave evolution its turn if there is enough for both."""
    if situation.found.kinked:  # the first basin will take all that is left
        return
    for_evolution = _FOR_EVOLUTION * situation.d
    yield from look_around(
        situation, max(_FOR_BASINS * situation.d, situation.left - for_evolution)
    )


def look_around(situation: Situation, allowance: float = np.inf) -> Steps[None]:
    """Search from the best point while that is worthwhile, and then from other places in turn."""
    if situation.problem.noisy:  # one basin's lucky score cannot be compared with another's
        return
    each_variable, besides = _FOR_POLISHING
    for_polishing = situation.whole_rounds(each_variable * situation.d + besides)
    end = situation.spent + min(situation.left - for_polishing, allowance, MOST_EVALUATIONS)
    yield from first_spread(situation)

    searches = _Searches(situation, end)
    if not situation.found.basins:
        yield Note(label="the model")
        yield from searches.run(Origin(situation.archive.best, held=np.arange(0)))

    yield Note(label="looking elsewhere")
    while situation.spent < end and searches.n_returns < _RETURNS:
        origin = untried_option(situation, searches.visited)
        if origin is None:
            origin = yield from other_basin(situation, searches.visited)
        yield from searches.run(origin)


class _Searches:
    """Runs one search after another until ``end`` evaluations are spent.

    Attributes
    ----------
    visited
        The points at which searches ended, and those at which the later ones began.
    n_returns
        The latest searches in a row that led to a known basin.
    """

    def __init__(self, situation: Situation, end: float) -> None:
        self.visited = list(situation.found.basins)
        self.n_returns = 0
        self._situation = situation
        self._end = end
        self._basins = list(situation.found.basins)
        self._models = Surrogates(situation.space.unordered, 1)
        self._spread = _spread_of_scores(situation)
        self._round_size = round_size_for(situation, end - situation.spent)
        window = max(_WINDOW * situation.d, _LEAST_WINDOW)
        self._n_rounds = max(int(np.ceil(window / self._round_size)), 2)

    def run(self, origin: Origin) -> Steps[None]:
        """Search from ``origin`` for as long as that is worthwhile."""
        situation = self._situation
        if len(origin.held) > 0 or origin.radius is not None:
            self.visited.append(origin.u)
        U = origin.u[None].copy()
        (y,) = yield U
        if np.isnan(y[0]):
            return

        region = TrustRegion(situation, U[0], y, origin.radius, origin.held, self._models)
        trail = deque([y], maxlen=self._n_rounds + 1)
        while situation.spent < self._end:
            yield from region.step(self._round_size)
            if self._has_returned(region):
                self.n_returns += 1
                return
            trail.append(region.outputs)
            if len(trail) == trail.maxlen and not self._is_worthwhile(trail[0], region.outputs):
                break
        self.n_returns = 0
        self.visited.append(region.centre)
        self._basins.append(region.centre)

    def _has_returned(self, region: TrustRegion) -> bool:
        situation = self._situation
        if not situation.order.beats(situation.archive.outputs, region.outputs):
            return False
        reach = np.where(situation.space.unordered, 1e-9, _SAME_BASIN)
        return any((np.abs(basin - region.centre) < reach).all() for basin in self._basins)

    def _is_worthwhile(self, before: Points, now: Points) -> bool:
        order = self._situation.order
        if order.violation(before) > 0:
            return order.is_gain(now, before)
        return bool(before[0] - now[0] > _WORTHWHILE * self._spread)


def _spread_of_scores(situation: Situation) -> float:
    """Return how far a typical value lies above the lowest, among points that lie apart."""
    U, Y = situation.archive.ranked()
    apart = far_apart(U, 2 * situation.d + 2, U[:1])
    values = np.append(Y[apart, 0], Y[0, 0])
    return float(np.median(values) - values.min())
