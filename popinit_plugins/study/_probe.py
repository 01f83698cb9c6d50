"""The sequence paper's landscape reading (its Figures 1 and 2)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from .. import Choice, Method, Scorer, initialize
from .._checks import is_number, require_flag, require_integer
from .._methods.pool import Pool
from .._space import Indices, Points, Space
from .._start.pipeline import Pipeline
from .._start.report import Evaluated
from ..pymoo._sampling import plain_request
from ._sweep_reading import read_sweeps
from ._text import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Landscape(Evaluated):
    """What `probe` saw. Print it for a table, or pass it to a start as ``history=``.

    Attributes
    ----------
    F, violation, groups
        For each point of the pool, in order: its objectives, shape (n_eval, n_obj); its total
        constraint violation; its anchor.
    n_eval
        Evaluations made.
    report
        The `Report` of those evaluations, which has their points.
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
        self.F = F
        self.violation = violation
        self.groups = groups
        self.variables = variables
        self.n_eval = len(F)

    def __repr__(self) -> str:
        blocks = [f"{self._title(k)}\n{self._table(k)}" for k in range(self.F.shape[1])]
        blocks.append(
            "Sweeps can miss what lies between their levels or away from the diagonal: raise q or\n"
            "narrow bounds to zoom. Noise looks like minima and interaction unless noise= is given."
        )
        return "\n\n".join(blocks)

    def _title(self, objective: int) -> str:
        title = "Objective"
        if self.F.shape[1] > 1:
            title += f" {objective}"
        title += f" at {self.n_eval:,} points"

        values = self.F[:, objective]
        finite = values[np.isfinite(values)]
        if len(finite):
            title += f": {finite.min():.6g} to {finite.max():.6g}"
        if len(finite) < self.n_eval:
            title += f", {self.n_eval - len(finite):,} without a value"
        n_infeasible = (self.violation > 0).sum()
        if n_infeasible:
            title += f", {n_infeasible:,} infeasible"
        return title

    def _readings(self, objective: int) -> list[dict[str, Any]]:
        return [reading for reading in self.variables if reading["objective"] == objective]

    def _table(self, objective: int) -> str:
        words = {True: "seen", False: "not seen", None: "cannot tell"}
        rows = []
        for reading in self._readings(objective):
            minima = words[reading["several_minima"]]
            interaction = words[reading["interacts"]]
            rows.append([str(reading["variable"]), reading["influence"], minima, interaction])
        return table(["variable", "influence", "several minima", "interaction"], rows)

    def plot(self) -> Figure:
        """Draw fitness against position in the pool, with the influences.

        The groups and the infeasible points are marked.
        """
        from ._plots import landscape  # Matplotlib is slow to import

        names = [reading["variable"] for reading in self._readings(0)]
        influence = np.array([reading["influence"] for reading in self.variables], float)
        influence = influence.reshape(-1, len(names))
        return landscape(self.F, self.violation, self.groups, influence, names)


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
        report = Pipeline(plain_request(reading, problem, 1, bounds=bounds, **options)).run().report
    elif callable(problem):
        report = initialize(reading, bounds, 1, objective=problem, **options).report
    else:
        raise TypeError(f"problem must be a pymoo Problem or a function, got {problem!r}.")
    (landscape,) = reading.found
    landscape.report = report
    return landscape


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

        readings = []
        for j in range(len(space.variables)):
            sweeps = _sweeps(pool, space, scorer, j)
            name = space.names[j] if space.names else j
            has_order = not isinstance(space.variables[j], Choice)
            for k in range(scores.F.shape[1]):
                reading = read_sweeps(sweeps[:, :, k], self.noise, has_order=has_order)
                readings.append({"objective": k, "variable": name, **reading})
        readings.sort(key=lambda reading: reading["objective"])

        self.found.append(Landscape(scores.F, scores.violation, pool.anchor, readings))
        return pool.unit_points(scorer.best(scores, 1))


def _sweeps(pool: Pool, space: Space, scorer: Scorer, j: int) -> Points:
    """Return variable j's objectives by anchor, level and objective. All are evaluated already."""
    levels = np.unique(pool.levels[:, j])

    # Anchors that differ only in this variable have the same sweep.
    anchors = pool.levels.copy()
    anchors[:, j] = levels[0]
    differs_from_the_last = (anchors[1:] != anchors[:-1]).any(axis=1)
    anchors = anchors[np.append(True, differs_from_the_last)]

    codes = anchors.repeat(len(levels), axis=0)
    codes[:, j] = np.tile(levels, len(anchors))
    F = scorer.score_codes(codes, "pool").F
    return F.reshape(len(anchors), len(levels), -1)
