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
_MOST_SHARES = 40
"""The shares of more groups would be printed over each other."""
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


class Evaluations(NamedTuple):
    """What else is drawn of each evaluation."""

    violation: Points
    is_member: Mask
    stages: Sequence[str]
    stage_numbers: Indices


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
    title: str, objectives: Objectives, evaluations: Evaluations, pool: dict[str, Any] | None
) -> Figure:
    height = 4.8 if pool is None else 8.4
    figure = plt.figure(
        figsize=(8 if len(objectives.signs) <= 2 else 12, height), layout="constrained"
    )
    panel: Any = figure
    handles = {}
    if pool is not None:
        grid = figure.add_gridspec(2, height_ratios=(4, 3))
        panel = figure.add_subfigure(grid[0])
        below = figure.add_subfigure(grid[1])
        signed = pool | {"values": objectives.signs[0] * pool["values"]}
        handles = draw_pool(below.add_subplot(), objectives.label(0), **signed)
    add_legend(figure, handles | _draw_evaluations(panel, objectives, evaluations), 4)
    figure.suptitle(textwrap.fill(printable(title), 70), **LITERAL)
    return figure


def draw_pool(
    axes: Any,
    label: str,
    values: Points,
    groups: Indices,
    is_infeasible: Mask,
    is_member: Mask | None = None,
    shares: Sequence[int] = (),
) -> Handles:
    """Draw values along the sequence pool, with a band for each group and its share above it."""
    values = _drawable(values)
    places = np.arange(1, len(values) + 1)
    edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1)) + 0.5
    for left, right in zip(edges[::2], edges[1::2], strict=False):  # every other group is shaded
        axes.axvspan(left, right, color="0.92", linewidth=0)
    axes.plot(places, values, linewidth=0.8)
    axes.set_xlabel("position in the pool (one band a group)")
    axes.set_ylabel(label, **LITERAL)
    axes.set_xlim(edges[0], edges[-1])

    handles = {}
    if is_infeasible.any():
        x, y = places[is_infeasible], values[is_infeasible]
        handles["infeasible"] = axes.scatter(x, y, s=10, color="0.45", marker="x", zorder=2)
    if is_member is not None:
        handles |= _mark_members(axes, places, values, is_member)
    if 0 < len(shares) <= _MOST_SHARES:
        above = axes.secondary_xaxis("top")
        above.set_xticks((edges[:-1] + edges[1:]) / 2, list(map(str, shares)))
        above.set_xlabel("members from each group")
    return handles


def _drawable(F: Points) -> Points:
    return np.where(np.abs(F) < _LARGEST_DRAWN, F, np.nan)


def _draw_evaluations(figure: Any, objectives: Objectives, evaluations: Evaluations) -> Handles:
    F = _drawable(objectives.F)
    violation = evaluations.violation
    has_values = np.asarray(np.isfinite(F).all(axis=1) & ~np.isnan(violation))
    feasible = has_values & (violation == 0)
    if has_values.any() and not feasible.any():
        label = "constraint violation (nothing was feasible)"
        y = violation.clip(max=_LARGEST_DRAWN)
        return _progress(figure, y, 1, label, evaluations, has_values, has_values)
    if F.shape[1] == 1 or not feasible.any():
        sign = objectives.signs[0]
        label = objectives.label(0)
        return _progress(figure, F[:, 0], sign, label, evaluations, feasible, has_values)
    return _fronts(figure, objectives._replace(F=F), evaluations, feasible, has_values)


def _scatter(
    axes: Any, x: Any, y: Points, evaluations: Evaluations, counted: Mask, shown: Mask
) -> Handles:
    """Draw the ``counted`` rows in the colours of their stages, and the other shown ones grey."""
    handles = {}
    for k, stage in enumerate(evaluations.stages):
        rows = counted & (evaluations.stage_numbers == k)
        handles[stage] = axes.scatter(x[rows], y[rows], s=12, color=f"C{k}", linewidths=0, zorder=2)
    others = shown & ~counted
    if others.any():
        handles["infeasible"] = axes.scatter(x[others], y[others], s=10, color="0.75", marker="x")
    return handles | _mark_members(axes, x, y, shown & evaluations.is_member)


def _mark_members(axes: Any, x: Any, y: Points, is_member: Mask) -> Handles:
    if not is_member.any():
        return {}
    style = {"marker": "D", "ec": "crimson", "lw": 0.8, "zorder": 4}
    return {"first generation": axes.scatter(x[is_member], y[is_member], 46, "none", **style)}


def _progress(
    figure: Figure,
    y: Points,
    sign: float,
    label: str,
    evaluations: Evaluations,
    counted: Mask,
    shown: Mask,
) -> Handles:
    """Draw ``sign * y`` against evaluations, with the best so far. Lower ``y`` is better."""
    axes = figure.add_subplot()
    counts = np.arange(1, len(y) + 1)
    handles = _scatter(axes, counts, sign * y, evaluations, counted, shown)
    best = np.fmin.accumulate(np.where(counted, y, np.nan))
    lines = axes.step(counts, sign * best, "k", where="post", linewidth=1)
    handles["best so far"] = lines[0]
    set_scale(axes, sign * y[shown])
    axes.set_xlabel("evaluations")
    axes.set_ylabel(label, **LITERAL)
    return handles


def _fronts(
    figure: Figure,
    objectives: Objectives,
    evaluations: Evaluations,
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
        handles = _scatter(axes, F[:, i], F[:, j], evaluations, feasible, shown)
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
