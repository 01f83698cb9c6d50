"""How far to go along a descent's step.

For the parabolas and the second-order correction, see Nocedal and Wright, "Numerical Optimization".
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._space import Points
from .slopes import Slopes
from .steps import Steps, violation

_TRIES = 8
"""The most attempts along one line, and the most lengths in one attempt."""
_RATIO = 2.5
"""Between lengths that are tried at once: any best length is then within about half of one."""


class Found(NamedTuple):
    """A better point."""

    u: Points
    y: Points
    differences: Points | None
    """The outputs at its finite differences, if they were evaluated with it."""


class Line(NamedTuple):
    """A step from a point, and the merit by which its lengths are judged."""

    origin: Points
    step: Points
    merit: Callable[[Points], Points]
    before: float
    """The merit at the origin."""
    promised: float
    """The gain if the slope held for the whole step."""
    second_order_correction: Callable[[Points], Points | None] | None
    """Given where the merit has kinks: a better step, from the outputs at the end of this one."""


def line_search(slopes: Slopes, line: Line, workers: int) -> Steps[Found | None]:
    """Return the best point that was found along the line, or None if none gains.

    A gradient costs D evaluations, so a few more to find the best length are well spent. With
    workers to spare, several lengths are tried at once, and with their differences.
    """
    n_lengths, with_differences = _share_out(workers, len(line.step))
    middle = n_lengths // 2
    factors = _RATIO ** ((np.arange(n_lengths) - middle) / max(1, n_lengths / 4))
    correction = line.second_order_correction

    lengths = [0.0]
    merits = [line.before]
    length = 1.0
    best = None
    for attempt in range(_TRIES):
        U = slopes.moved(line.origin, length * factors[:, None] * line.step)
        Y, differences = yield from _evaluate(slopes, U, with_differences)
        new_merits = line.merit(Y)
        k = _best_of_attempt(new_merits, min(merits), with_differences)
        if k is not None:
            best = Found(U[k], Y[k], differences.get(k))
        lengths.extend(length * factors)
        merits.extend(new_merits)
        gain = line.before - min(merits)

        has_gained_in_parallel = best is not None and n_lengths > 1
        if has_gained_in_parallel:
            break
        if correction is not None:
            if attempt == 0 and _wants_correction(Y[middle], slopes.setting.n_obj, gain, line):
                corrected = yield from _try_step(slopes, line, correction(Y[middle]), min(merits))
                if corrected is not None:
                    best = corrected
            if best is not None:  # a parabola says little about a merit with kinks
                break

        length, expected = _next_length(np.array(lengths), np.array(merits), line.promised)
        if best is not None and min(merits) - expected < gain / 10:
            break
        if n_lengths > 1:
            length = min(length, min(lengths[1:]) / _RATIO**2)
        if length * np.abs(line.step).max() < 1e-14:
            break
    return best


def _share_out(workers: int, n_variables: int) -> tuple[int, range]:
    """Return how many lengths to try at once, and which of them come with their differences."""
    cost_with_differences = n_variables + 1
    if workers >= 2 * cost_with_differences:
        n_lengths = min(workers // cost_with_differences, _TRIES)
        return n_lengths, range(n_lengths)
    if workers >= cost_with_differences + 2:
        n_lengths = min(workers - n_variables, _TRIES)
        middle = n_lengths // 2
        return n_lengths, range(middle, middle + 1)
    return min(max(workers, 1), _TRIES), range(0)


def _evaluate(
    slopes: Slopes, U: Points, with_differences: range
) -> Steps[tuple[Points, dict[int, Points]]]:
    """Return the outputs at ``U``, and by row those at the finite differences of some rows."""
    neighbours = [slopes.points(U[k], slopes.steps(U[k]))[:] for k in with_differences]
    Y = yield np.vstack([U, *neighbours])
    if not neighbours:
        return Y, {}
    of_neighbours = np.split(Y[len(U) :], len(neighbours))
    return Y[: len(U)], dict(zip(with_differences, of_neighbours, strict=True))


def _best_of_attempt(merits: Points, to_beat: float, with_differences: range) -> int | None:
    gains = to_beat - merits
    best = int(merits.argmin())
    if not gains[best] > 0:
        return None
    if len(with_differences) == 1 and gains[with_differences[0]] > 0:
        return with_differences[0]  # its gradient is known, which saves a round
    return best


def _wants_correction(y: Points, n_obj: int, gain: float, line: Line) -> bool:
    """Tell whether the whole step, with outputs ``y``, left the constraints or gained little."""
    if np.isnan(y[0]):
        return False
    return bool(violation(y, n_obj) > 0 or gain < line.promised / 4)


def _try_step(
    slopes: Slopes, line: Line, step: Points | None, to_beat: float
) -> Steps[Found | None]:
    if step is None:
        return None
    U = slopes.moved(line.origin, step[None])
    Y = yield U
    if line.merit(Y)[0] < to_beat:
        return Found(U[0], Y[0], None)
    return None


def _next_length(lengths: Points, merits: Points, promised: float) -> tuple[float, float]:
    """Return the lowest point of a parabola around the best length so far, and its merit there."""
    order = lengths.argsort()
    lengths = lengths[order]
    merits = merits[order]
    best = int(merits.argmin())
    if best == 0 or len(lengths) == 2:
        return _by_the_slope(lengths[1], merits[0], merits[1], promised)
    middle = min(best, len(lengths) - 2)
    around = slice(middle - 1, middle + 2)
    return _by_three_points(lengths[around], merits[around])


def _by_the_slope(
    length: float, before: float, after: float, promised: float
) -> tuple[float, float]:
    """Use the parabola that has the promised slope at the origin, and passes one length."""
    if not np.isfinite(after):
        return length / 3, -np.inf
    curvature = (after - before + promised * length) / length**2
    vertex = np.inf
    if curvature > 0:
        vertex = promised / (2 * curvature)
    vertex = np.clip(vertex, length / 30, 10 * length)
    return vertex, before - promised * vertex + curvature * vertex**2


def _by_three_points(x: Points, y: Points) -> tuple[float, float]:
    if not np.isfinite(y).all():
        return x[1], np.inf
    left_slope, right_slope = np.diff(y) / np.diff(x)
    curvature = (right_slope - left_slope) / (x[2] - x[0])
    vertex = np.inf
    if curvature > 0:
        vertex = (x[0] + x[1]) / 2 - left_slope / (2 * curvature)
    vertex = np.clip(vertex, x[0] + (x[1] - x[0]) / 10, 10 * x[2])

    was_tried = np.abs(x - vertex).min() < 1e-9 * vertex
    if was_tried:
        return vertex, np.inf
    on_the_line = y[0] + left_slope * (vertex - x[0])
    return vertex, on_the_line + curvature * (vertex - x[0]) * (vertex - x[1])
