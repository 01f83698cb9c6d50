"""The report's figure, and what the study's figures share with it."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import moocore
import numpy as np
from matplotlib.figure import Figure

from .._checks import printable
from .._space import Indices, Mask, Points

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Users' names are drawn as they are, never as mathtext."""
_MOST_OBJECTIVES = 4
_PANELS_A_ROW = 3
_LARGEST_DRAWN = 1e150
"""Matplotlib's arithmetic overflows on larger values."""
_SPAN_FOR_A_LOG_SCALE = 50

Handles = dict[str, Any]
"""What the legend shows, by label."""


def set_scale(axes: Any, values: Points) -> None:
    """Use a log scale where the values are not negative and span decades."""
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if len(positive) == 0 or values.min() < 0:
        return
    if positive.max() / _SPAN_FOR_A_LOG_SCALE <= positive.min():
        return
    if len(positive) == len(values):
        axes.set_yscale("log")
        return
    # Make room for 0 below the least decade, and a margin so that the axis does not hide it.
    least_decade = np.floor(np.log10(positive.min()))
    n_decades = np.log10(positive.max()) - least_decade
    axes.set_yscale("symlog", linthresh=10**least_decade, linscale=max(1, n_decades / 8))
    axes.set_ylim(bottom=-0.5 * 10**least_decade)


def add_legend(figure: Figure, handles: Handles, columns: int) -> None:
    # Labels are set afterwards, since a legend leaves out any that begins with an underscore.
    legend = figure.legend(
        handles.values(), ["-"] * len(handles), loc="outside lower center", ncols=columns
    )
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=printable(label), **LITERAL)


def draw_report(
    title: str, F: Points, violation: Points, stages: Sequence[str], stage_numbers: Indices
) -> Figure:
    F = np.where(np.abs(F) < _LARGEST_DRAWN, F, np.nan)
    has_values = np.asarray(np.isfinite(F).all(axis=1) & ~np.isnan(violation))
    feasible = has_values & (violation == 0)
    rows_by_stage = {stage: stage_numbers == k for k, stage in enumerate(stages)}
    n_obj = F.shape[1]

    figure = plt.figure(figsize=(8 if n_obj <= 2 else 12, 4.8), layout="constrained")
    if has_values.any() and not feasible.any():
        label = "constraint violation (nothing was feasible)"
        y = violation.clip(max=_LARGEST_DRAWN)
        handles = _progress(figure, y, label, rows_by_stage, has_values, has_values)
    elif n_obj == 1 or not feasible.any():
        label = "objective, as minimised"
        handles = _progress(figure, F[:, 0], label, rows_by_stage, feasible, has_values)
    else:
        handles = _fronts(figure, F, rows_by_stage, feasible, has_values)
    add_legend(figure, handles, 4)
    figure.suptitle(textwrap.fill(printable(title), 70), **LITERAL)
    return figure


def _scatter(
    axes: Any, x: Any, y: Points, rows_by_stage: dict[str, Mask], counted: Mask, shown: Mask
) -> Handles:
    """Draw the ``counted`` rows in the colours of their stages, and the other shown ones grey."""
    handles = {}
    for k, (stage, is_of_stage) in enumerate(rows_by_stage.items()):
        rows = counted & is_of_stage
        handles[stage] = axes.scatter(x[rows], y[rows], s=12, color=f"C{k}", linewidths=0, zorder=2)
    others = shown & ~counted
    if others.any():
        handles["infeasible"] = axes.scatter(x[others], y[others], s=10, color="0.75", marker="x")
    return handles


def _progress(
    figure: Figure,
    y: Points,
    label: str,
    rows_by_stage: dict[str, Mask],
    counted: Mask,
    shown: Mask,
) -> Handles:
    axes = figure.add_subplot()
    evaluations = np.arange(1, len(y) + 1)
    handles = _scatter(axes, evaluations, y, rows_by_stage, counted, shown)
    best = np.fmin.accumulate(np.where(counted, y, np.nan))
    lines = axes.step(evaluations, best, "k", where="post", linewidth=1)
    handles["best so far"] = lines[0]
    set_scale(axes, y[shown])
    axes.set(xlabel="evaluations", ylabel=label)
    return handles


def _fronts(
    figure: Figure, F: Points, rows_by_stage: dict[str, Mask], feasible: Mask, shown: Mask
) -> Handles:
    """Draw one panel for each pair of objectives."""
    front = F[feasible][moocore.is_nondominated(F[feasible])]
    pairs = list(itertools.combinations(range(min(F.shape[1], _MOST_OBJECTIVES)), 2))
    n_rows = math.ceil(len(pairs) / _PANELS_A_ROW)
    n_columns = min(len(pairs), _PANELS_A_ROW)
    for place, (i, j) in enumerate(pairs, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        handles = _scatter(axes, F[:, i], F[:, j], rows_by_stage, feasible, shown)
        handles["front"] = axes.scatter(
            front[:, i], front[:, j], 34, "none", ec="k", lw=0.6, zorder=3
        )
        axes.set(xlabel=f"objective {i}", ylabel=f"objective {j}")
        _zoom_in(axes.set_xlim, front[:, i], F[feasible, i])
        _zoom_in(axes.set_ylim, front[:, j], F[feasible, j])
    return handles


def _zoom_in(set_limits: Callable[[float, float], Any], front: Points, values: Points) -> None:
    """Leave out the poorest values, a few of which would squeeze the front into a corner."""
    low = front.min()
    high = max(front.max(), np.quantile(values, 0.8))
    if high > low:
        set_limits(low - 0.08 * (high - low), high + 0.15 * (high - low))
