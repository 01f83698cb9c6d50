"""A small evolution strategy, for where gradients mislead: ripples, noise, plateaus, integers."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..._space import Mask, Points
from .search import Search, merit

_WIDTH = 0.12
_GENERATIONS = 30
_MOST_PAIRS = 50
_IDLE_GENERATIONS = 6
"""The drift ends when this many generations in a row have the very same best score."""


def drift(search: Search, centre: Points, among: Mask, allowance: int) -> Points:
    """Move a cloud of points down the broad trend in the variables ``among``; return its centre.

    Only ranks are used, and the centre is an average, so fine detail cancels out. The cloud's
    width follows cumulative step-size adaptation, as in CMA-ES without its covariance.
    """
    space = search.space
    moving = among & ~space.unordered
    if not (d := int(moving.sum())):
        return centre
    allowance = min(allowance, search.left) - 1
    pairs = int(np.clip(allowance // (2 * _GENERATIONS), 3 + np.log(d), _MOST_PAIRS))
    weights = np.log(pairs + 0.5) - np.log(np.arange(1, pairs + 1))
    weights /= weights.sum()
    mass = 1 / (weights @ weights)
    rate = (mass + 2) / (d + mass + 5)
    expected_length = np.sqrt(d) * (1 - 1 / (4 * d))
    least_width = np.where(space.discrete, 0.25 / np.maximum(space.counts, 1), 0)

    leaders: deque[tuple[float, ...]] = deque(maxlen=_IDLE_GENERATIONS)
    width, path = _WIDTH, np.zeros(search.d)
    for _ in range(allowance // (2 * pairs)):
        widths = np.maximum(width, least_width)
        noise = search.rng.normal(size=(pairs, search.d)) * moving
        U = (centre + widths * np.vstack([noise, -noise])).clip(0, 1)
        scores = search.evaluate(U, "drift")
        order = merit(scores).argsort(kind="stable")
        leaders.append((*scores.F[order[0]], scores.violation[order[0]]))
        move = weights @ (U[order[:pairs]] - centre)
        centre = (centre + move).clip(0, 1)
        path = (1 - rate) * path + np.sqrt(rate * (2 - rate) * mass) * move / widths
        width *= np.exp(rate / (1 + rate) * (np.linalg.norm(path) / expected_length - 1))
        if width < _WIDTH / 1000 or leaders.count(leaders[0]) == _IDLE_GENERATIONS:
            break
    if allowance > 0:
        search.evaluate(centre[None], "drift")
    return centre
