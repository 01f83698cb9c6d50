"""A look along one line, to learn whether gradients can be trusted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .levels import has_peak
from .search import Search, outputs

_FINE = 1e-6 * np.array([1, 1.7, 2.9, 3.3, 4.6, 5.2, 6.9])
_COARSE = 0.012 * np.arange(1, 10)
_LEAST_STEP, _GREATEST_STEP = 1e-8, 1.5e-3


class Texture(NamedTuple):
    rugged: bool
    """There are minima close together, which would trap a descent far from the best."""
    step: float | None
    """The step for finite differences. None under strong noise, on a plateau, or with no reals."""


def read_texture(search: Search) -> Texture:
    """Evaluate a few points very near the best one, and a few more over a tenth of the box."""
    real = ~search.space.discrete
    distances = np.concatenate([_FINE, _COARSE])[:, None]
    if not real.any() or search.left < len(distances):
        return Texture(False, None)
    direction = search.rng.uniform(0.3, 1.7, search.d) * search.rng.choice([-1, 1], search.d) * real
    direction[np.abs(search.best + distances[-1] * direction - 0.5) > 0.5] *= -1
    scores = search.evaluate((search.best + distances * direction).clip(0, 1), "texture")

    values = outputs(scores)
    fine, coarse = values[: len(_FINE)], values[len(_FINE) - 1 :]
    coarse = coarse[np.isfinite(coarse).all(axis=1)]
    if scores.failed[: len(_FINE)].any():
        return Texture(False, None)
    # At this scale a smooth function is a parabola, so whatever else there is, is noise.
    powers, rise = np.vander(_FINE / _FINE[-1], 3), fine - fine[0]
    noise = np.abs(rise - powers @ np.linalg.lstsq(powers, rise, rcond=None)[0]).max(axis=0)
    relief = np.ptp(coarse, axis=0)
    step = 0.1 * np.sqrt((noise / np.where(relief > 0, relief, np.inf)).max())
    usable = np.ptp(fine, axis=0).any() and step <= _GREATEST_STEP
    return Texture(has_peak(coarse[:, 0]), max(step, _LEAST_STEP) if usable else None)
