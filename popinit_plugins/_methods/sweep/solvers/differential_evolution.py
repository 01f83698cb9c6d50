"""A quick search on cheap predictions: differential evolution (Storn and Price) that keeps the
best of parents and trials by constraint violation, non-dominated rank and crowding.

SciPy's has one objective, and pymoo's takes longer for each point than a prediction does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._scores import Scores
from ...._space import Points

Predict = Callable[[Points], tuple[Points, Points]]
"""Gives the objectives of some points, and their violation."""


def evolved(
    predict: Predict,
    P: Points,
    size: int,
    generations: int,
    inside: Callable[[Points], Points],
    rng: np.random.Generator,
) -> tuple[Points, Points, Points]:
    """The ``size`` best points that come of ``P``, best first, with their predictions."""
    F, violation = predict(P)
    for left in range(generations, -1, -1):
        keep = Scores(np.arange(len(P)), F, violation[:, None], F[:, :0]).ranking()[:size]
        P, F, violation = P[keep], F[keep], violation[keep]
        if left:
            a, b, c, other = rng.integers(len(P), size=(4, len(P)))
            crossed = rng.random(P.shape) < rng.choice([0.3, 0.9], (len(P), 1))
            trials = np.where(crossed, P[np.minimum(a, other)] + 0.6 * (P[b] - P[c]), P)
            # A variable on which all points agree would never move again.
            jumps = rng.normal(size=P.shape) * 10 ** rng.uniform(-2.5, 0, (len(P), 1))
            trials = inside(trials + jumps * (rng.random(P.shape) < 0.5 / P.shape[1]))
            new = (trials != P).any(axis=1)
            f, v = predict(trials[new])
            P, F, violation = (
                np.vstack([P, trials[new]]),
                np.vstack([F, f]),
                np.append(violation, v),
            )
    return P, F, violation
