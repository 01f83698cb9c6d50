"""The sequence paper's landscape reading (its Figures 1 and 2)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from .. import Method, Scorer, initialize
from .._checks import is_number, require_flag, require_integer
from .._methods.pool import Pool
from .._space import Indices, Points, Space
from .._start import pipeline
from ..pymoo._sampling import plain_request
from ._text import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-12
"""Differences below this share of the values compared are put down to floating point."""


class Landscape:
    """What `probe` saw. Print it for a table.

    Attributes
    ----------
    F, violation, groups
        For each point of the pool, in order: its objectives, shape (n_eval, n_obj); its total
        constraint violation; its anchor.
    n_eval
        Evaluations made.
    variables
        One plain dict for each objective and variable. ``influence`` is the mean range of the
        variable's sweeps. ``several_minima`` says whether some sweep rises and then falls.
        ``interacts`` says whether its effect differs between anchors, so that the objective is
        not a sum with a term for this variable alone. False means not seen at these points, and
        None that the samples cannot tell.

    Examples
    --------
    >>> from popinit_plugins.study import probe
    >>> landscape = probe(lambda x: 3 * x[0] + x[1], q=2, bounds=[(0, 1)] * 2)
    >>> landscape.n_eval, [variable["influence"] for variable in landscape.variables]
    (9, [3.0, 1.0])
    """

    def __init__(
        self, F: Points, violation: Points, groups: Indices, variables: list[dict[str, Any]]
    ) -> None:
        self.F, self.violation, self.groups, self.variables = F, violation, groups, variables
        self.n_eval = len(F)

    def __repr__(self) -> str:
        words = {True: "seen", False: "not seen", None: "cannot tell"}
        blocks = []
        for k, column in enumerate(self.F.T):
            finite = column[np.isfinite(column)]
            title = "Objective" if self.F.shape[1] == 1 else f"Objective {k}"
            title += f" at {self.n_eval:,} points"
            title += f": {finite.min():.6g} to {finite.max():.6g}" if len(finite) else ""
            title += f", {bad:,} without a value" if (bad := self.n_eval - len(finite)) else ""
            title += f", {bad:,} infeasible" if (bad := (self.violation > 0).sum()) else ""
            rows = [
                (
                    str(v["variable"]),
                    v["influence"],
                    words[v["several_minima"]],
                    words[v["interacts"]],
                )
                for v in self.variables
                if v["objective"] == k
            ]
            header = ("variable", "influence", "several minima", "interaction")
            blocks.append(f"{title}\n{table(header, rows)}")
        blocks.append(
            "Sweeps can miss what lies between their levels or away from the diagonal: raise q or\n"
            "narrow bounds to zoom. Noise looks like minima and interaction unless noise= is given."
        )
        return "\n\n".join(blocks)

    def plot(self) -> Figure:
        """Fitness against position in the pool, with the groups marked, and the influences."""
        from ._plots import landscape

        influence = np.array([v["influence"] for v in self.variables], float)
        names = [v["variable"] for v in self.variables if v["objective"] == 0]
        return landscape(self.F, self.groups, influence.reshape(-1, len(names)), names)


def probe(
    problem: Any,
    q: int = 10,
    *,
    bounds: Any = None,
    noise: float = 0.0,
    on_error: str = "raise",
    progress: bool = False,
) -> Landscape:
    """Evaluate the sequence pool, and say what its sweeps show about each variable.

    Costs up to (q + 1)(Dq + 1) evaluations.

    Parameters
    ----------
    problem
        A pymoo problem, or a function of one point together with ``bounds``.
    q
        Intervals in each range. Raise it to see finer structure.
    bounds
        The region to read; by default the problem's whole box. Narrow it to zoom.
    noise
        The most by which two evaluations of one point can differ. Smaller differences are ignored.
    on_error
        ``"raise"``, or ``"skip"`` to leave out points whose evaluation raises.
    progress
        Show a bar over the evaluations.

    Examples
    --------
    >>> from popinit_plugins.study import probe
    >>> landscape = probe(lambda x: 3 * x[0] + x[1] * x[2], bounds=[(0, 1)] * 3)
    >>> [variable["interacts"] for variable in landscape.variables]
    [False, True, True]
    """
    require_integer("q", q)
    require_flag("progress", progress)
    if not (is_number(noise) and 0 <= noise < np.inf):
        raise ValueError(f"noise must be a finite number of at least 0, got {noise!r}.")
    reading = _Probe(q, noise)
    options: dict[str, Any] = {"on_error": on_error, "progress": progress, "rng": 0}
    if isinstance(problem, Problem):
        pipeline.run(plain_request(reading, problem, 1, bounds=bounds, **options))
    elif callable(problem):
        initialize(reading, bounds, 1, objective=problem, **options)
    else:
        raise TypeError(f"problem must be a pymoo Problem or a function, got {problem!r}.")
    return reading.found[0]


@dataclass(frozen=True)
class _Probe(Method):
    """The reading, as a start of one member that leaves what it saw in ``found``."""

    q: int
    noise: float
    found: list[Landscape] = field(default_factory=list)

    searches_fixed_spaces = True

    @property
    def label(self) -> str:
        return "probe"

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        pool = Pool(space, self.q)
        scorer.require(len(pool), f"q={self.q}", "Use a smaller q.")
        scores = scorer.score_lazily(len(pool), pool.unit_points, "pool")
        if scores.failed.all():
            raise ValueError(f"All evaluations failed. The first: {scorer.first_error() or 'NaN'}")
        variables = [
            {"objective": k, "variable": space.names[j] if space.names else j}
            | _read(sweeps[:, :, k], self.noise, space, j)
            for j in range(len(space.variables))
            for sweeps in [_sweeps(pool, space, scorer, j)]
            for k in range(scores.F.shape[1])
        ]
        variables.sort(key=lambda v: v["objective"])
        self.found.append(Landscape(scores.F, scores.violation, pool.anchor, variables))
        return pool.unit_points(scorer.best(scores, 1))


def _sweeps(pool: Pool, space: Space, scorer: Scorer, j: int) -> Points:
    """Variable j's objectives by distinct anchor and level. All have been evaluated already."""
    levels = np.unique(pool.levels[:, j])
    anchors = pool.levels.copy()
    anchors[:, j] = levels[0]
    distinct = np.append(True, (anchors[1:] != anchors[:-1]).any(axis=1))
    codes = anchors[distinct].repeat(len(levels), axis=0)
    codes[:, j] = np.tile(levels, distinct.sum())
    return scorer.score_codes(codes, "pool").F.reshape(distinct.sum(), len(levels), -1)


def _read(sweeps: Points, noise: float, space: Space, j: int) -> dict[str, Any]:
    """What the sweeps of one variable, one row an anchor, support."""
    rows = [row[np.isfinite(row)] for row in sweeps]
    ranges = [np.ptp(row) for row in rows if len(row) > 1 or sweeps.shape[1] == 1 == len(row)]

    def has_a_peak(row: Points) -> bool:
        before, after = np.minimum.accumulate(row), np.minimum.accumulate(row[::-1])[::-1]
        return bool((row - np.maximum(before, after) > noise + _ROUNDING * np.abs(row).max()).any())

    ordered = not space.unordered[space.free == j].any()
    peaks = [has_a_peak(row) for row in rows if len(row) > 2 and ordered]

    # Without interaction, two anchors' sweeps differ by a constant.
    sweeps = np.where(np.isfinite(sweeps), sweeps, np.nan)
    sweeps = sweeps[np.isfinite(sweeps).sum(axis=1) > 1]
    changes = []
    for a, b in itertools.pairwise(sweeps):
        if len(gap := (a - b)[np.isfinite(a - b)]) > 1:
            changes.append(np.ptp(gap) > 2 * noise + _ROUNDING * np.nanmax(np.abs([a, b])))
    return {
        "influence": float(np.mean(ranges)) if ranges else None,
        "several_minima": any(peaks) if peaks else None,
        "interacts": bool(any(changes)) if changes else None,
    }
