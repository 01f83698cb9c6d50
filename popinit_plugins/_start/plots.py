"""The report's figure, and what the study's figures share with it."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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


class Objectives(NamedTuple):
    """The objectives of all evaluations, and how the user sees them."""

    F: Points
    """As they are minimised."""
    signs: Points
    names: Sequence[str] | None

    def label(self, k: int) -> str:
        if self.names is not None:
            return printable(self.names[k])
        label = "objective" if len(self.signs) == 1 else f"objective {k}"
        if self.signs[k] < 0:
            label += ", maximised"
        return label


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
    title: str,
    objectives: Objectives,
    violation: Points,
    stages: Sequence[str],
    stage_numbers: Indices,
) -> Figure:
    F = np.where(np.abs(objectives.F) < _LARGEST_DRAWN, objectives.F, np.nan)
    has_values = np.asarray(np.isfinite(F).all(axis=1) & ~np.isnan(violation))
    feasible = has_values & (violation == 0)
    rows_by_stage = {stage: stage_numbers == k for k, stage in enumerate(stages)}
    n_obj = F.shape[1]

    figure = plt.figure(figsize=(8 if n_obj <= 2 else 12, 4.8), layout="constrained")
    if has_values.any() and not feasible.any():
        label = "constraint violation (nothing was feasible)"
        y = violation.clip(max=_LARGEST_DRAWN)
        handles = _progress(figure, y, 1, label, rows_by_stage, has_values, has_values)
    elif n_obj == 1 or not feasible.any():
        sign = objectives.signs[0]
        label = objectives.label(0)
        handles = _progress(figure, F[:, 0], sign, label, rows_by_stage, feasible, has_values)
    else:
        handles = _fronts(figure, objectives._replace(F=F), rows_by_stage, feasible, has_values)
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
    sign: float,
    label: str,
    rows_by_stage: dict[str, Mask],
    counted: Mask,
    shown: Mask,
) -> Handles:
    """Draw ``sign * y`` against evaluations, with the best so far. Lower ``y`` is better."""
    axes = figure.add_subplot()
    evaluations = np.arange(1, len(y) + 1)
    handles = _scatter(axes, evaluations, sign * y, rows_by_stage, counted, shown)
    best = np.fmin.accumulate(np.where(counted, y, np.nan))
    lines = axes.step(evaluations, sign * best, "k", where="post", linewidth=1)
    handles["best so far"] = lines[0]
    set_scale(axes, sign * y[shown])
    axes.set_xlabel("evaluations")
    axes.set_ylabel(label, **LITERAL)
    return handles


def _fronts(
    figure: Figure,
    objectives: Objectives,
    rows_by_stage: dict[str, Mask],
    feasible: Mask,
    shown: Mask,
) -> Handles:
    """Draw one panel for each pair of objectives."""
    signs = objectives.signs
    F = signs * objectives.F
    front = F[feasible][moocore.is_nondominated(objectives.F[feasible])]
    pairs = list(itertools.combinations(range(min(F.shape[1], _MOST_OBJECTIVES)), 2))
    n_rows = math.ceil(len(pairs) / _PANELS_A_ROW)
    n_columns = min(len(pairs), _PANELS_A_ROW)
    for place, (i, j) in enumerate(pairs, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        handles = _scatter(axes, F[:, i], F[:, j], rows_by_stage, feasible, shown)
        handles["front"] = axes.scatter(
            front[:, i], front[:, j], 34, "none", ec="k", lw=0.6, zorder=3
        )
        axes.set_xlabel(objectives.label(i), **LITERAL)
        axes.set_ylabel(objectives.label(j), **LITERAL)
        _zoom_in(axes.set_xlim, front[:, i], F[feasible, i], signs[i])
        _zoom_in(axes.set_ylim, front[:, j], F[feasible, j], signs[j])
    return handles


def _zoom_in(
    set_limits: Callable[[float, float], Any], front: Points, values: Points, sign: float
) -> None:
    """Leave out the poorest values, a few of which would squeeze the front into a corner."""
    best = (sign * front).min()
    worst = max((sign * front).max(), np.quantile(sign * values, 0.8))
    span = worst - best
    if span > 0:
        ends = sign * np.array([best - 0.08 * span, worst + 0.15 * span])
        set_limits(ends.min(), ends.max())
