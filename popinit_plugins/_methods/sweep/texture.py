"""A look along one line, to learn whether gradients can be trusted."""

from __future__ import annotations

import numpy as np

from .levels import has_peak
from .tune import P
from .search import Search, without_penalties

_FINE = 1e-6 * np.array([1, 1.7, 2.9, 3.3, 4.6, 6.9])
"""Unevenly spaced, so that no regular ripple hides between them."""
_COARSE = 0.014 * np.arange(1, 8)
_LEAST_STEP, _GREATEST_STEP = 1e-8, 1.5e-3
"""The root of a float's precision; and where a difference stops being a slope."""


def read_texture(search: Search) -> None:
    """Evaluate a few points very near the best one, and a few more over a tenth of the box."""
    real, rng = ~search.space.discrete, search.rng
    if not real.any() or search.left < 3 * (len(_FINE) + len(_COARSE)):
        search.step = _LEAST_STEP * 10 if real.any() else None
        return
    distances = np.concatenate([_FINE, _COARSE])[:, None]
    direction = rng.uniform(0.3, 1.7, search.d) * rng.choice([-1, 1], search.d) * real
    direction[np.abs(search.best + distances[-1] * direction - 0.5) > 0.5] *= -1
    Y = search.evaluate(search.best + distances * direction, "texture", keep=False)
    Y = without_penalties(Y, search.n_obj)
    sound = ~np.isnan(Y[:, 0])
    near = sound[: len(_FINE)]
    if near.sum() < 4:
        return
    # At this scale a smooth function is a parabola, so whatever else there is, is noise.
    fine = Y[: len(_FINE)][near]
    powers, rise = np.vander(_FINE[near] / _FINE[-1], 3), fine - fine[0]
    noise = np.abs(rise - powers @ np.linalg.lstsq(powers, rise, rcond=None)[0]).max(axis=0)
    coarse = Y[sound][near.sum() - 1 :]
    relief = np.maximum(np.ptp(coarse, axis=0), search.typical_range / 100)
    step = 0.1 * np.sqrt((noise / np.where(relief > 0, relief, np.inf)).max())
    turns = (np.diff(np.sign(np.diff(coarse[:, : search.n_obj], axis=0)), axis=0) ** 2 == 4).sum(axis=0)
    search.rugged = bool(turns.max() > 1) if search.n_obj > 1 or P.get("turns", 0) else has_peak(coarse[:, 0])
    if np.ptp(fine, axis=0).any() and step <= _GREATEST_STEP:
        search.step = max(step, P.get("h", 1e-8))
    elif np.ptp(fine, axis=0).any():
        # Roughness fades at a still finer scale, and noise does not.
        U = search.best + 1e-8 * _FINE[:3, None] * direction
        twins = search.evaluate(U, "texture", keep=False)[:, : search.n_obj]
        twins = twins[~np.isnan(twins[:, 0])]
        search.noisy = len(twins) > 1 and bool((np.ptp(twins, axis=0) > noise[: search.n_obj] / 100).any())
