"""The study's figures. Users' names are drawn as they are, never as mathtext."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._checks import printable
from .._space import Indices, Points
from .._start.plots import LITERAL, add_legend, set_scale

_LONGEST_LABEL = 40


def convergence(
    panels: Mapping[str, tuple[str, Indices, Mapping[str, Points]]], methods: Sequence[str]
) -> Figure:
    """One panel a problem, from its measure's name, evaluation counts and quartiles by method."""
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = plt.figure(figsize=(1.5 + 4.5 * columns, 0.8 + 3.4 * rows), layout="constrained")
    lines = {}
    for i, (name, (measure, counts, curves)) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, i)
        for method, quartiles in curves.items():
            low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
            k = methods.index(method)
            (lines[method],) = axes.plot(
                counts, median, color=f"C{k}", linestyle=("-", "--", ":")[k // 10 % 3], label=method
            )
            axes.fill_between(counts, low, high, color=f"C{k}", alpha=0.2, linewidth=0)
        set_scale(axes, np.ravel(list(curves.values())))
        axes.set_title(printable(name), **LITERAL)
        axes.set(xlabel="evaluations, the start's included", ylabel=measure)
    add_legend(figure, lines, columns + 1)
    return figure


def landscape(F: Points, groups: Indices, influence: Points, names: Sequence[Any]) -> Figure:
    """For each objective, fitness along the pool with its groups shaded, and the influences."""
    n_obj = F.shape[1]
    labels = [printable(name) for name in names] if len(names) <= 15 else []
    labels = [x if len(x) <= _LONGEST_LABEL else f"{x[:_LONGEST_LABEL]}..." for x in labels]
    figure, grid = plt.subplots(
        n_obj,
        2,
        figsize=(11 + 0.07 * max(map(len, labels), default=0), 3.6 * n_obj),
        width_ratios=(2, 1),
        squeeze=False,
        layout="constrained",
    )
    edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1)) + 0.5
    for k, (along, bars) in enumerate(grid):
        for left, right in zip(edges[::2], edges[1::2], strict=False):
            along.axvspan(left, right, color="0.92", linewidth=0)
        along.plot(np.arange(1, len(F) + 1), F[:, k], linewidth=0.8)
        along.set(
            xlabel="position in the pool (one band an anchor)",
            ylabel="objective" if n_obj == 1 else f"objective {k}",
            xlim=(edges[0], edges[-1]),
        )
        bars.barh(np.arange(len(names)), influence[k])
        bars.set(ylabel="variable", xlabel="influence (mean range of its sweeps)")
        bars.invert_yaxis()
        if labels:
            bars.set_yticks(np.arange(len(names)), labels, **LITERAL)
    return figure
