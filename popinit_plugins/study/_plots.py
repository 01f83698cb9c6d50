"""The study's figures. Users' names are drawn as they are, never as mathtext."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._checks import printable
from .._space import Indices, Points
from .._start.plots import LITERAL, add_legend, draw_pool, set_scale
from . import _statistics
from ._cases import Case
from ._measures import MEASURES
from ._recording import checkpoints

_PANELS_A_ROW = 3
_POINTS_A_CURVE = 200
_COLOURS = 10
_LINE_STYLES = ("-", "--", ":")
_LONGEST_LABEL = 40
_MOST_LABELS = 15


def convergence(cases: Sequence[Case]) -> Figure:
    """Draw one panel for each case, with a curve for each method."""
    n_columns = min(len(cases), _PANELS_A_ROW)
    n_rows = math.ceil(len(cases) / n_columns)
    size = (1.5 + 4.5 * n_columns, 0.8 + 3.4 * n_rows)
    figure = plt.figure(figsize=size, layout="constrained")
    lines = {}
    for place, case in enumerate(cases, 1):
        lines.update(_draw_case(figure.add_subplot(n_rows, n_columns, place), case))
    add_legend(figure, lines, n_columns + 1)
    return figure


def _draw_case(axes: Any, case: Case) -> dict[str, Any]:
    """Draw the methods' curves, and return their lines by method."""
    measure = case.yardstick.measures[-1]
    if measure == "value":
        counts = checkpoints(case.budget, _POINTS_A_CURVE)
    else:  # a trace has a front at only these counts
        counts = checkpoints(case.budget)

    lines = {}
    drawn_values = []
    for k, (method, traces) in enumerate(case.traces.items()):
        if not traces:
            continue
        curves = [[case.yardstick.measure(measure, trace, n) for n in counts] for trace in traces]
        quartiles = _statistics.quartiles(np.array(curves))
        drawn_values.append(quartiles)
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        style = _LINE_STYLES[k // _COLOURS % len(_LINE_STYLES)]
        lines[method] = axes.plot(counts, median, color=f"C{k}", linestyle=style, label=method)[0]
        axes.fill_between(counts, low, high, color=f"C{k}", alpha=0.2, linewidth=0)

    set_scale(axes, np.ravel(drawn_values))
    axes.set_title(printable(case.title), **LITERAL)
    axes.set(xlabel="evaluations, the start's included", ylabel=MEASURES[measure].title)
    return lines


def landscape(
    F: Points, violation: Points, groups: Indices, influence: Points, names: Sequence[Any]
) -> Figure:
    """Draw, for each objective, its values along the pool and the variables' influences."""
    n_obj = F.shape[1]
    labels = []
    if len(names) <= _MOST_LABELS:
        labels = [_shortened(printable(name)) for name in names]
    room_for_labels = 0.07 * max(map(len, labels), default=0)
    figure, panels = plt.subplots(
        n_obj,
        2,
        figsize=(11 + room_for_labels, 3.6 * n_obj),
        width_ratios=(2, 1),
        squeeze=False,
        layout="constrained",
    )
    for k, (left, right) in enumerate(panels):
        label = "objective" if n_obj == 1 else f"objective {k}"
        handles = draw_pool(left, label, F[:, k], groups, is_infeasible=violation > 0)
        _draw_influences(right, influence[k], labels)
    if handles:
        add_legend(figure, handles, 1)
    return figure


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}..."


def _draw_influences(axes: Any, influence: Points, labels: Sequence[str]) -> None:
    places = np.arange(len(influence))
    axes.barh(places, influence)
    axes.set(ylabel="variable", xlabel="influence (mean range of its sweeps)")
    axes.invert_yaxis()
    if labels:
        axes.set_yticks(places, labels, **LITERAL)
