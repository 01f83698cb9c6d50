"""What the two searches on models share: the points to fit, and those that fill a round."""

from __future__ import annotations

import numpy as np

from ...._space import Points
from ...._space.distances import far_apart
from ..protocol import Situation

TRAINING = 150
"""The most points that a model is fitted to. The time grows with their third power."""
CAUTION = 0.3
"""Standard deviations by which constraints are taken for worse than predicted."""


def known_points(situation: Situation) -> tuple[Points, Points]:
    """Return the archive's points and their outputs, best first, failures included."""
    U, scores = situation.archive.everything()
    return U, situation.archive.outputs_of(scores)


def topped_up(
    situation: Situation, chosen: Points, candidates: Points, known: Points, count: int
) -> Points:
    """Return ``count`` points: the chosen, the candidates farthest from all others, then any."""
    rows = far_apart(candidates, count - len(chosen), np.vstack([known, chosen]))
    points = np.vstack([chosen, candidates[rows]])
    if len(points) < count:
        points = np.vstack([points, situation.spread(count - len(points))])
    return points
