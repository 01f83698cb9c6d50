"""A look along one line, to learn whether gradients can be trusted."""

from __future__ import annotations

import numpy as np

from ..._space import Points
from .levels import has_peak
from .outputs import without_penalties
from .search import Search, Steps

_FINE = 1e-6 * np.array([1, 1.7, 2.9, 3.3, 4.6, 6.9])
"""Unevenly spaced, so that no regular ripple hides between them."""
_COARSE = 0.014 * np.arange(1, 8)
"""A tenth of the box: minima this close together would trap a descent far from the best."""
_LEAST_STEP, _GREATEST_STEP = 1e-9, 1.5e-3
"""Below the first, rounding spoils a finite difference. Beyond the second it is no slope."""


def read_texture(search: Search) -> Steps[None]:
    """Evaluate a few points very near the best one, and a few more at a distance."""
    real, rng, origin = ~search.space.discrete, search.rng, search.best
    distances = np.concatenate([_FINE, _COARSE])[:, None]
    if not real.any() or search.left < 3 * len(distances):  # then assume that it is smooth
        search.step = 100 * _LEAST_STEP if real.any() else None
        return
    direction = rng.uniform(0.3, 1.7, search.d) * rng.choice([-1, 1], search.d) * real
    direction[np.abs(origin + distances[-1] * direction - 0.5) > 0.5] *= -1
    Y = without_penalties((yield origin + distances * direction), search.n_obj)
    sound = ~np.isnan(Y[:, 0])
    near = sound[: len(_FINE)]
    if near.sum() < 4:
        return
    # At this scale a smooth function is a parabola, so whatever else there is, is noise.
    fine, coarse = Y[: len(_FINE)][near], Y[sound][near.sum() - 1 :]
    powers, rise = np.vander(_FINE[near] / _FINE[-1], 3), fine - fine[0]
    noise = np.abs(rise - powers @ np.linalg.lstsq(powers, rise, rcond=None)[0]).max(axis=0)
    variation = np.maximum(np.ptp(coarse, axis=0), search.typical_range / 100)
    step = 0.1 * np.sqrt((noise / np.where(variation > 0, variation, np.inf)).max())
    search.rugged = _is_rugged(coarse[:, : search.n_obj])
    if step > _GREATEST_STEP:  # roughness fades at a still finer scale, and noise does not
        twins = (yield origin + 1e-8 * _FINE[:3, None] * direction)[:, : search.n_obj]
        twins = without_penalties(np.vstack([fine[:, : search.n_obj], twins]), search.n_obj)[-3:]
        scatter = np.fmax.reduce(twins) - np.fmin.reduce(twins)
        search.noisy = bool((scatter > noise[: search.n_obj] / 100).any())
    elif rise.any():
        search.step = max(step, _LEAST_STEP)


def _is_rugged(F: Points) -> bool:
    """A lone objective rises and falls. One of several may be concave, so it must turn twice."""
    if F.shape[1] == 1:
        return has_peak(F[:, 0])
    turns = np.abs(np.diff(np.sign(np.diff(F, axis=0)), axis=0)) == 2
    return bool(turns.sum(axis=0).max() > 1)
