"""Rising maps of an output, under which it may be easier to model.

A stress spans decades, and is tamer on a log scale.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ...._space import Points

_FLOORS = (0.005, 0.05, 0.25, 1)
"""Where a log scale may begin: so many spreads below the lowest value. A constraint such as a
stress less its limit is a power law only above a floor that nobody states."""


class Warp(NamedTuple):
    """The map ``kind((y - centre) / scale)``."""

    kind: Literal["linear", "arcsinh", "log"]
    centre: float
    scale: float

    def forward(self, y: Points) -> tuple[Points, float]:
        """Return the warped values, and the log of the map's Jacobian."""
        u = (y - self.centre) / self.scale
        log_jacobian = -len(y) * np.log(self.scale)
        if self.kind == "arcsinh":
            return np.arcsinh(u), log_jacobian - np.log(np.hypot(1, u)).sum()
        if self.kind == "log":
            z = np.log(u)
            return z, log_jacobian - z.sum()
        return u, log_jacobian

    def back(self, z: Points) -> Points:
        """Return the outputs that warped values stand for."""
        if self.kind == "arcsinh":
            z = np.sinh(z.clip(-200, 200))
        elif self.kind == "log":
            z = np.exp(z.clip(-200, 200))
        return self.centre + self.scale * z


def warps_for(y: Points) -> list[Warp]:
    """Return the maps that are worth trying on these values."""
    median = float(np.median(y))
    spread = _spread_about(median, y)
    warps = [Warp("linear", median, spread)]
    if len(np.unique(y)) < 3:  # any rising map leaves two values the same
        return warps

    warps.append(Warp("arcsinh", median, spread))
    lowest = float(y.min())
    depth = max(median - lowest, spread)
    floors = [lowest - depth * share for share in _FLOORS]
    for floor in [0, *floors]:
        if lowest - floor > 1e-100:
            warps.append(Warp("log", floor, spread))
    return warps


def _spread_about(centre: float, y: Points) -> float:
    """Return the median distance from the centre, among the values that are not on it."""
    distances = np.abs(y - centre)
    if not distances.any():
        return 1.0
    return max(float(np.median(distances[distances > 0])), 1e-100)
