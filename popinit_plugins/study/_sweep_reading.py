"""What the sweeps of one variable show. Each row of ``sweeps`` is the sweep from one anchor."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .._space import Points

_ROUNDING = 1e-12
"""Differences below this share of the values compared are put down to floating point."""


def read_sweeps(sweeps: Points, noise: float, *, has_order: bool) -> dict[str, Any]:
    """Return the variable's entries in `Landscape.variables`. None stands for "cannot tell"."""
    return {
        "influence": _influence(sweeps),
        "several_minima": _has_several_minima(sweeps, noise) if has_order else None,
        "interacts": _interacts(sweeps, noise),
    }


def _finite_rows(sweeps: Points, at_least: int) -> list[Points]:
    """Return each sweep's finite values, for the sweeps that have so many."""
    rows = [row[np.isfinite(row)] for row in sweeps]
    return [row for row in rows if len(row) >= at_least]


def _influence(sweeps: Points) -> float | None:
    is_fixed = sweeps.shape[1] == 1
    rows = _finite_rows(sweeps, at_least=1 if is_fixed else 2)
    if not rows:
        return None
    return float(np.mean([np.ptp(row) for row in rows]))


def _has_several_minima(sweeps: Points, noise: float) -> bool | None:
    rows = _finite_rows(sweeps, at_least=3)
    if not rows:
        return None
    return any(_has_a_peak(row, noise) for row in rows)


def _has_a_peak(row: Points, noise: float) -> bool:
    """Tell whether some value has a clearly lower one on each side."""
    least_before = np.minimum.accumulate(row)
    least_after = np.minimum.accumulate(row[::-1])[::-1]
    heights = row - np.maximum(least_before, least_after)
    tolerance = noise + _ROUNDING * np.abs(row).max()
    return bool((heights > tolerance).any())


def _interacts(sweeps: Points, noise: float) -> bool | None:
    """Without interaction, the sweeps from two anchors differ by a constant."""
    is_finite = np.isfinite(sweeps)
    usable = np.where(is_finite, sweeps, np.nan)[is_finite.sum(axis=1) > 1]
    findings = []
    for first, second in itertools.pairwise(usable):
        gaps = first - second
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) > 1:
            tolerance = 2 * noise + _ROUNDING * np.nanmax(np.abs([first, second]))
            findings.append(np.ptp(gaps) > tolerance)
    if not findings:
        return None
    return bool(any(findings))
