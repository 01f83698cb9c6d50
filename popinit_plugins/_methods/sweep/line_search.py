"""How far to go along a descent's step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._space import Points
from .search import Search, Steps
from .slopes import Slopes
from .tune import P

Found = tuple[Points, Points, Points | None] | None
"""A better point, its outputs, and those of its finite differences if they came with it."""


def line_search(
    search: Search,
    slopes: Slopes,
    along: Callable[[Points], Points],
    merit: Callable[[Points], Points],
    step: Points,
    before: float,
    promised: float,
    corrected: Callable[[Points], Points | None] | None,
    workers: int,
) -> Steps[Found]:
    """A gradient costs D evaluations, so a few more to find the best length are well spent.

    ``promised`` is the gain if the slope held for the whole step. ``corrected`` is given where the
    merit has kinks: the full step is then taken if it gains, and bent once if need be.
    With workers to spare, several lengths are tried at once, and with their differences.
    """
    size = len(step) + 1
    with_slopes = workers >= 2 * size
    count = min(workers // size if with_slopes else max(workers, 1), 8)
    lengths, merits = [0.0], [before]
    best: Found = None
    lowest, length = before, 1.0
    for attempt in range(int(P["tries"])):
        trial = length * P["ratio"] ** (1 / max(1, count / 4) * (np.arange(count) - count // 2 + 0))
        U = along(trial[:, None] * step)
        extra = [slopes.points(u, slopes.steps(u)) for u in U] if with_slopes else []
        Y = yield np.vstack([U, *extra])
        values = merit(Y[:count])
        lengths, merits = [*lengths, *trial], [*merits, *values]
        if values[k := int(values.argmin())] < lowest:
            lowest, best = values[k], (U[k], Y[k], np.split(Y[count:], count)[k] if extra else None)
        full = Y[count // 2]
        if corrected and not attempt and not np.isnan(full[0]) and (search.violation(full) > 0 or before - lowest < promised / 4):
            if (bent := corrected(full)) is not None and count == 1 or (bent is not None and best is None):
                U = along(bent[None])
                Y = yield U
                if (value := merit(Y)[0]) < lowest:
                    lowest, best = value, (U[0], Y[0], None)
        if best is not None and (corrected or count > 1):
            break
        length, expected = _next_length(np.array(lengths), np.array(merits), promised)
        if best is not None and lowest - expected < P["exact"] * (before - lowest):
            break
        if count > 1:
            length = min(length, min(lengths[1:]) / P["ratio"] ** 2)
        if length * np.abs(step).max() < 1e-14:
            break
    return best


def _next_length(lengths: Points, merits: Points, promised: float) -> tuple[float, float]:
    """The lowest point of a parabola around the best length so far, and the merit expected there."""
    order = lengths.argsort()
    x, y = lengths[order], merits[order]
    i = int(y.argmin())
    if i == 0 or len(x) == 2:  # the slope at 0 stands in for a third point
        if not np.isfinite(y[1]):
            return x[1] / 3, -np.inf
        bend = (y[1] - y[0] + promised * x[1]) / x[1] ** 2
        at = np.clip(promised / (2 * bend) if bend > 0 else np.inf, x[1] / P["shrink"], 10 * x[1])
        return at, y[0] - promised * at + bend * at**2
    x, y = (v[min(i, len(v) - 2) - 1 :][:3] for v in (x, y))
    if not np.isfinite(y).all():
        return x[1], np.inf
    left, right = np.diff(y) / np.diff(x)
    bend = (right - left) / (x[2] - x[0])
    at = (x[0] + x[1]) / 2 - left / (2 * bend) if bend > 0 else np.inf
    at = np.clip(at, x[0] + (x[1] - x[0]) / 10, 10 * x[2])
    if np.abs(x - at).min() < 1e-9 * at:
        return at, np.inf
    return at, y[0] + left * (at - x[0]) + bend * (at - x[0]) * (at - x[1])
