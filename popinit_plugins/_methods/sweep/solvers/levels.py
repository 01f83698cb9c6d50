"""Choosing one variable's next level, from the levels ``x`` (ascending) and their costs ``y``.

``resolution`` is the least distance between two levels that is worth an evaluation. `exploring`
and `refining` return the levels worth trying, most promising first.
"""

from __future__ import annotations

import numpy as np

from ...._space import Points

_WORTHWHILE = 1e-3
"""While exploring, the least gain to look for, as a share of the sweep's depth."""
_SETTLED = 1e-4
"""While refining, the share of the sweep's depth within which the best level's neighbours lie."""
_NEAR_A_BOUND = 0.02
"""A best level on a bound is accepted once a level this close to it was worse."""
_CLOSER = (0.2, 0.04)
"""While refining, how far into the wider gap beside the best level the next ones go."""


def has_peak(y: Points) -> bool:
    """Tell whether the values rise and then fall somewhere, so that there are several minima."""
    is_peak = (y[1:-1] > y[:-2]) & (y[1:-1] > y[2:])
    return bool(is_peak.any())


def likeliest(x: Points, y: Points) -> float:
    """Return the best guess at the level of the minimum."""
    vertex, value = _deepest_parabola(x, y)
    if value <= y.min():
        return vertex
    return x[y.argmin()]


def exploring(x: Points, y: Points, resolution: float) -> list[float]:
    """Return untried bounds, a parabola's vertex if it promises a gain, and middles of gaps."""
    levels = []
    for bound, nearest in ((0.0, x[0]), (1.0, x[-1])):
        if _are_apart(bound, nearest, resolution):
            levels.append(bound)

    margin = _WORTHWHILE * _depth(y)
    vertex, value = _deepest_parabola(x, y)
    if value < y.min() - margin and np.abs(x - vertex).min() > resolution / 2:
        levels.append(vertex)

    # The most hopeful gap is the one in which the gentlest curve would reach a new best.
    widths = np.diff(x)
    heights = np.sqrt(y - y.min() + margin)
    steepness = (heights[:-1] + heights[1:]) / widths
    gaps = np.flatnonzero(widths > 1.5 * resolution)
    gaps = gaps[steepness[gaps].argsort()]
    middles = (x[gaps] + x[gaps + 1]) / 2
    return [*levels, *middles]


def refining(x: Points, y: Points, resolution: float) -> list[float]:
    """Return levels closer to the best one, or none if it is settled."""
    best = int(y.argmin())
    least_reach = 1.5 * resolution
    if best in (0, len(x) - 1):
        if min(x[best], 1 - x[best]) > max(resolution, 1e-9):
            bound = float(best > 0)
            return [bound]
        least_reach = max(least_reach, _NEAR_A_BOUND)

    around = slice(max(best - 1, 0), best + 2)
    reach = max(x[around] - x[best], key=abs)  # to the farther neighbour, with its sign
    if abs(reach) <= least_reach:
        return []
    if np.ptp(y[around]) <= _SETTLED * np.ptp(y):
        return []

    levels = []
    vertex, value = _deepest_parabola(x[around], y[around])
    if np.isfinite(value) and abs(vertex - x[best]) > max(resolution / 2, 0.02 * abs(reach)):
        levels.append(vertex)
    for share in _CLOSER:
        distance = max(share * abs(reach), resolution)
        levels.append(x[best] + np.sign(reach) * distance)
    return levels


def _are_apart(level: float, other: float, resolution: float) -> bool:
    return abs(level - other) > max(resolution, 1e-9)


def _depth(y: Points) -> float:
    """Return how far the best value is below a typical one. The result is never zero."""
    below_median = np.median(y) - y.min()
    if below_median != 0:
        return below_median
    if np.ptp(y) != 0:
        return np.ptp(y)
    return 1.0


def _deepest_parabola(x: Points, y: Points) -> tuple[float, float]:
    """Lay a parabola through each dip and its neighbours. Return the lowest vertex and its value.

    The value is infinite if there is no dip.
    """
    lower_neighbour = np.minimum(y[:-2], y[2:])
    higher_neighbour = np.maximum(y[:-2], y[2:])
    is_dip = (y[1:-1] <= lower_neighbour) & (y[1:-1] < higher_neighbour)
    i = 1 + np.flatnonzero(is_dip)
    if len(i) == 0:
        return np.nan, np.inf

    left_slope = (y[i] - y[i - 1]) / (x[i] - x[i - 1])
    right_slope = (y[i + 1] - y[i]) / (x[i + 1] - x[i])
    curvature = np.maximum((right_slope - left_slope) / (x[i + 1] - x[i - 1]), 1e-300)
    vertices = (x[i - 1] + x[i]) / 2 - left_slope / (2 * curvature)
    vertices = vertices.clip(x[i - 1], x[i + 1])
    values = y[i] - curvature * (vertices - x[i]) ** 2
    return vertices[values.argmin()], values.min()
