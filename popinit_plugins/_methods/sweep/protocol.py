"""What a stage is.

A stage is a generator function of a `Situation`. It yields unit points, which the driver overwrites
with those that it evaluated, and is sent their outputs as `solvers.steps` describes them. It
returns its `Findings`, or None. The driver may close it at any yield, so what it would be sorry to
lose it also yields in a `Note`. It changes nothing that it did not make.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._scores import Scores
from ..._space import Indices, Mask, Points, Space
from ..random_designs import Latin
from .archive import Archive
from .outputs import Order
from .solvers.slopes import Setting
from .solvers.steps import Steps, T


@dataclass(frozen=True, eq=False)
class Description:
    """What the survey says of a problem. The defaults hold until it has been made."""

    step: float | None = None
    """For finite differences, or None if they are useless."""
    rugged: bool = False
    """Whether minima lie close together."""
    noisy: bool = False
    additive: bool = False
    """Whether the variables' effects add up."""
    flat: bool = False
    """Whether no variable made any difference."""
    typical_range: Points | None = None
    """How much each output varies."""
    curvature: Points | None = None
    """Of each objective in each variable."""
    sweeps: Any = None
    """The survey's `Sweeps`."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A covariance in some ``variables``; or with ``inverted``, the inverse of one."""

    variables: Indices
    matrix: Points
    inverted: bool = False

    @cached_property
    def axes(self) -> tuple[Points, Points]:
        """Variances that can be sampled from, ascending, and their directions."""
        matrix = self.matrix
        if self.inverted:
            matrix = np.asarray(np.linalg.pinv(matrix, hermitian=True))
        variances, axes = np.linalg.eigh(matrix)
        variances = variances.clip(1e-24, 1 / 16)
        return variances.clip(1e-13 * variances[-1]), axes

    def covariance(self, d: int) -> Points:
        """Return the covariance in all ``d`` variables. The others get the largest variance."""
        variances, axes = self.axes
        whole = np.diag(np.full(d, variances[-1]))
        whole[np.ix_(self.variables, self.variables)] = (axes * variances) @ axes.T
        return whole


@dataclass(frozen=True, eq=False)
class Findings:
    """What the stages so far have found. A stage hands on a changed copy."""

    basins: tuple[Points, ...] = ()
    """Where descents ended."""
    kinked: bool = False
    """Whether a descent has crept along a kink, such as a penalty makes."""
    multimodal: bool = False
    """Whether several minima have been seen."""
    rugged: bool = False
    """Whether they lie close together."""
    curvature: Points | None = None
    """In place of the description's, from closer sweeps."""
    shape: Shape | None = None
    """What suits the ground around the best point."""
    mean: Points | None = None
    """A guess at the minimum that was not picked for its score."""
    settled: Mask | None = None
    """The variables that have one best value for all objectives."""
    proposed: Points | None = None
    """Members to take in place of the usual fresh ones."""
    sampled: bool = False
    """Whether the archive's best points are a population as they are."""
    move_shares: Points | None = None
    """How often each of an ordering's moves is worth making."""


class Note(NamedTuple):
    """What a stage tells the driver between points. It is sent nothing for it."""

    found: Findings | None = None
    gained: bool = False
    """The stage has bettered its own best, though maybe not yet the archive's."""
    converged: bool = False
    """There is nothing more to gain near the best point."""
    label: str | None = None
    """What the report calls the evaluations from here on."""


class Allowance(Protocol):
    """The driver's budget, as it stands at each moment."""

    @property
    def spent(self) -> int: ...
    @property
    def left(self) -> int:
        """Evaluations that may still be made, if the search goes on gaining."""

    @property
    def granted(self) -> int:
        """Those that may be made as things stand."""

    @property
    def assured(self) -> int:
        """Those that may be made even without a gain."""


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a stage may read."""

    space: Space
    n: int
    """The number of members."""
    rng: np.random.Generator
    archive: Archive
    allowance: Allowance
    width: int
    """How many points cost no more time than one."""
    bound_margin: Points
    """How far real values stay from their bounds, where objectives often divide by zero."""
    as_evaluated: Callable[[Points, Scores], Points]
    """Returns what a repair made of some of the archive's points."""
    problem: Description = Description()
    found: Findings = Findings()
    earlier_best: Points | None = None
    """The best point that came with its score, from ``include`` or ``history``."""
    n_astray: int = 0
    """The archive's designs of a related problem, if they were no better than fresh points."""

    @property
    def d(self) -> int:
        return self.space.d

    @property
    def spent(self) -> int:
        return self.allowance.spent

    @property
    def left(self) -> int:
        return self.allowance.left

    @property
    def real_variables(self) -> Indices:
        return np.flatnonzero(~self.space.discrete)

    @property
    def order(self) -> Order:
        return self.archive.order

    @property
    def n_obj(self) -> int:
        return self.archive.n_obj

    @property
    def constrained(self) -> bool:
        return len(self.archive.outputs) > self.n_obj

    @property
    def feasible(self) -> bool:
        return self.archive.has_best and not self.archive.is_infeasible

    @property
    def rugged(self) -> bool:
        return self.problem.rugged or self.found.rugged

    @property
    def resolution(self) -> Points:
        """For each coordinate, the distance between two of its values, or 0 if it is continuous."""
        return np.where(self.space.discrete, 1 / np.maximum(self.space.counts, 1), 0)

    @property
    def setting(self) -> Setting:
        """What the descents need to know."""
        step = self.problem.step
        assert step is not None
        ranges = self.problem.typical_range
        if ranges is None:
            ranges = np.zeros(len(self.archive.outputs))
        return Setting(self.n_obj, self.archive.n_inequalities, step, ranges, self.bound_margin)

    def whole_rounds(self, count: float) -> int:
        """Round a number of points up, so that no worker is idle."""
        return self.width * math.ceil(count / self.width)

    def inside(self, U: Points) -> Points:
        """Return the points that the driver would evaluate for ``U``."""
        if len(U) == 0:
            return U
        return self.space.snap(U.clip(self.bound_margin, 1 - self.bound_margin))

    def spread(self, count: int) -> Points:
        """Return a Latin hypercube."""
        return self.inside(Latin().unit_points(count, self.d, self.rng))


Stage = Callable[[Situation], Steps[Findings | None]]


def noting(work: Steps[T], note: Callable[[], Note]) -> Steps[T]:
    """Run a solver's ``work``, and yield a note before each of its requests and at its end."""
    answer: Any = None
    while True:
        try:
            request = work.send(answer)
        except StopIteration as end:
            yield note()
            return end.value
        yield note()
        answer = yield request
