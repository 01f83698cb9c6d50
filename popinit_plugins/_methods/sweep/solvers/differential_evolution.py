"""Differential evolution, as a quick search on cheap predictions.

Parents and trials compete by constraint violation, non-dominated rank and crowding. SciPy's
version has one objective, and pymoo's takes longer for each point than a prediction does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._scores import Scores
from ...._space import Points

Predict = Callable[[Points], tuple[Points, Points]]
"""Gives the objectives of some points, and their violation."""

_CROSSOVER_RATES = [0.3, 0.9]
"""The low rate suits variables that act alone, and the high one variables that interact."""
_DIFFERENCE_WEIGHT = 0.6


def evolved(
    predict: Predict,
    P: Points,
    size: int,
    generations: int,
    inside: Callable[[Points], Points],
    rng: np.random.Generator,
) -> tuple[Points, Points, Points]:
    """Return the ``size`` best points that come of ``P``, best first, and their predictions.

    ``inside`` moves points to where they are allowed.
    """
    F, violation = predict(P)
    P, F, violation = _best(P, F, violation, size)
    for _ in range(generations):
        trials = inside(_trials(P, rng))
        trials = trials[(trials != P).any(axis=1)]
        trial_F, trial_violation = predict(trials)
        P = np.vstack([P, trials])
        F = np.vstack([F, trial_F])
        violation = np.append(violation, trial_violation)
        P, F, violation = _best(P, F, violation, size)
    return P, F, violation


def _best(P: Points, F: Points, violation: Points, size: int) -> tuple[Points, Points, Points]:
    no_equalities = F[:, :0]
    scores = Scores(np.arange(len(P)), F, violation[:, None], no_equalities)
    rows = scores.ranking()[:size]
    return P[rows], F[rows], violation[rows]


def _trials(P: Points, rng: np.random.Generator) -> Points:
    """Return a trial for each of the points, which are sorted best first."""
    n, d = P.shape
    base, plus, minus, rival = rng.integers(n, size=(4, n))
    base = np.minimum(base, rival)  # a tournament
    mutants = P[base] + _DIFFERENCE_WEIGHT * (P[plus] - P[minus])
    is_crossed = rng.random((n, d)) < rng.choice(_CROSSOVER_RATES, (n, 1))
    trials = np.where(is_crossed, mutants, P)

    # Without these jumps, a variable on which all points agree would never move again.
    jumps = rng.normal(size=(n, d)) * 10 ** rng.uniform(-2.5, 0, (n, 1))
    does_jump = rng.random((n, d)) < 0.5 / d
    return trials + jumps * does_jump
