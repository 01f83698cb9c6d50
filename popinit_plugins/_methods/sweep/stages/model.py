"""Searching on models of the outputs, and evaluating only the points that they favour."""

from __future__ import annotations

from dataclasses import replace

from ..protocol import Note, Situation
from ..solvers.steps import Steps
from .model_front import FrontSearch
from .model_region import TrustRegion

_MOST_EVALUATIONS = 500
"""In one turn. The models are fitted to fewer points, so more would give little, and take time."""
_FITS = 40
"""The most rounds of a turn on a front. With one objective a fit is cheaper, so twice as many."""


def search_on_models(situation: Situation) -> Steps[None]:
    """Spread some points, and then fit models and evaluate their favourites in turn."""
    end = situation.spent + min(situation.left, _MOST_EVALUATIONS)
    yield from _first_spread(situation)
    yield Note(replace(situation.found, sampled=situation.n_obj > 1), label="the model")

    # Fitting takes time, so a long turn gets larger rounds and not more of them.
    left = max(end - situation.spent, 1)
    search: FrontSearch | TrustRegion
    if situation.n_obj > 1:
        round_size = situation.whole_rounds(left / _FITS)
        search = FrontSearch(situation, n_rounds=left / round_size)
    else:
        round_size = situation.whole_rounds(left / (2 * _FITS))
        search = TrustRegion(situation)
    while situation.spent < end:
        yield from search.step(min(round_size, end - situation.spent))


def _first_spread(situation: Situation) -> Steps[None]:
    """Evaluate a Latin hypercube, if the archive has too few points for a first model."""
    d = situation.d
    n_wanted = min(2 * d + 2, max(d + 2, situation.left // 3))
    n_missing = n_wanted - len(situation.archive)
    if n_missing > 0:
        yield Note(label="spread")
        yield situation.spread(min(situation.whole_rounds(n_missing), situation.left))
