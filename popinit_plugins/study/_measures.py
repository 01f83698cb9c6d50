"""How good a run is, read from its trace of [evaluation, objectives...] rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import moocore
import numpy as np

from .._space import Points
from ._arguments import for_instances
from ._recording import non_dominated


class Measure(NamedTuple):
    """One way to judge a run."""

    title: str
    """What tables and plots call it."""
    needs: str = ""
    """What a study must have been given for it."""
    is_higher_better: bool = False
    is_of_quality: bool = True
    """Whether it says how good the result is, so that less violation comes before it."""

    @property
    def better(self) -> str:
        return "higher" if self.is_higher_better else "lower"

    def as_loss(self, value: Any) -> Any:
        """Return ``value`` with the sign for which less is better."""
        return -value if self.is_higher_better else value


_NEEDS_TARGET = "one objective, and target= or optimum="
MEASURES = {
    "value": Measure("best value"),
    "hypervolume": Measure("hypervolume", "several objectives", is_higher_better=True),
    "igd": Measure("IGD", "several objectives and front="),
    "error": Measure("error", "one objective and optimum="),
    "success": Measure("success rate", _NEEDS_TARGET, is_higher_better=True, is_of_quality=False),
    "evaluations": Measure("evaluations to the target", _NEEDS_TARGET, is_of_quality=False),
    "start_cost": Measure("start's own evaluations", is_of_quality=False),
}

FLOOR = 1e-8
"""By the rules of the CEC competitions, a smaller error counts as 0."""
EXACT_OBJECTIVES = 5
"""With more, an exact hypervolume can take hours, and it is estimated."""
N_DIRECTIONS = 2**14
"""Of that estimate. They are the same for every run."""
_REFERENCE_MARGIN = 0.1
"""The default reference point lies this share of the fronts' range beyond their worst values."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What the runs on one problem are measured against."""

    n_obj: int
    target: float | None = None
    front: Points | None = None
    ref_point: Points | None = None
    optima: tuple[float, ...] = ()
    """The least value of each instance of the problem, if it is known."""

    @property
    def all_measures(self) -> list[str]:
        """The `measures`, and the others that a table can show."""
        measures = self.measures
        if self.optima:
            measures.append("error")
        if self.optima or self.target is not None:
            measures += ["success", "evaluations"]
        return [*measures, "start_cost"]

    def optimum_of(self, run: int) -> float:
        return self.optima[run % len(self.optima)]

    @property
    def measures(self) -> list[str]:
        """Those that are printed, and that each run's record has."""
        if self.n_obj == 1:
            return ["value"]
        if self.front is None:
            return ["hypervolume"]
        return ["hypervolume", "igd"]

    def as_trace(self, rows: Iterable[Sequence[float]]) -> Points:
        return np.array(list(rows), float).reshape(-1, 1 + self.n_obj)

    def completed(self, traces: Sequence[Points]) -> Yardstick:
        """Return this yardstick with a reference point: the given one, or one for these runs."""
        if self.n_obj == 1 or self.ref_point is not None:
            return self
        fronts = [_front(trace, np.inf) for trace in traces if len(trace)]
        if not fronts:
            return self
        F = np.vstack(fronts)
        span = np.ptp(F, axis=0)
        margin = _REFERENCE_MARGIN * np.where(span > 0, span, 1)
        return replace(self, ref_point=F.max(axis=0) + margin)

    def measure(self, name: str, trace: Points, n_eval: float = np.inf) -> float:
        """Return a measure after ``n_eval`` evaluations, or its worst if nothing was feasible."""
        if name == "value":
            values = trace[trace[:, 0] <= n_eval, 1]
            return float(values.min(initial=np.inf))
        F = _front(trace, n_eval)
        if name == "igd":
            return float(moocore.igd(F, ref=self.front)) if len(F) else np.inf
        return _hypervolume(F, self.ref_point) if len(F) else 0.0

    def evaluations_to_target(self, trace: Points) -> int | None:
        assert self.target is not None
        counts = trace[trace[:, 1] <= self.target, 0]
        return int(counts[0]) if len(counts) else None


def _hypervolume(F: Points, ref_point: Any) -> float:
    if F.shape[1] <= EXACT_OBJECTIVES:
        return float(moocore.hypervolume(F, ref=ref_point))
    F = F[(ref_point > F).all(axis=1)]
    if len(F) == 0:
        return 0.0
    # The directions are even only in a cube, so the objectives' units are taken out first.
    widths = ref_point - F.min(axis=0)
    share = moocore.hv_approx((F - ref_point) / widths, ref=0 * widths, nsamples=N_DIRECTIONS)
    return float(share * widths.prod())


def _front(trace: Points, n_eval: float) -> Points:
    F = trace[trace[:, 0] <= n_eval, 1:]
    return F[non_dominated(F)]


def read_yardsticks(
    problems: Mapping[str, list[Any]], target: Any, front: Any, ref_point: Any, optimum: Any
) -> dict[str, Yardstick]:
    """Return each problem's yardstick.

    An argument holds for all problems, or is a dict by name, or a function of the problem.
    """
    yardsticks = {}
    for name, instances in problems.items():
        optima = _of_each_instance("optimum", optimum, name, problems, ndim=0)
        yardsticks[name] = Yardstick(
            instances[0].n_obj,
            _of_all_instances("target", target, name, problems, ndim=0),
            _of_all_instances("front", front, name, problems, ndim=2),
            _of_all_instances("ref_point", ref_point, name, problems, ndim=1),
            optima=() if None in optima else tuple(optima),
        )
    return yardsticks


def _of_each_instance(
    argument: str, given: Any, name: str, problems: Mapping[str, list[Any]], ndim: int
) -> list[Any]:
    n_obj = problems[name][0].n_obj
    values = for_instances(argument, given, name, problems)
    return [_checked(argument, value, name, n_obj, ndim) for value in values]


def _of_all_instances(
    argument: str, given: Any, name: str, problems: Mapping[str, list[Any]], ndim: int
) -> Any:
    first, *others = _of_each_instance(argument, given, name, problems, ndim)
    if not all(np.array_equal(first, other) for other in others):
        raise ValueError(
            f"The instances of {name} must have one {argument}. Give each a name of its own."
        )
    return first


def _checked(argument: str, given: Any, problem: str, n_obj: int, ndim: int) -> Any:
    """Return a number, a point or rows of points as floats, or None if none was given."""
    if given is None:
        return None
    is_number = ndim == 0
    if is_number != (n_obj == 1):
        kind = "one objective" if is_number else "several objectives"
        raise ValueError(f"{argument} is for {kind}, but {problem} has {n_obj}.")

    array = np.array(given)
    if is_number and array.size == 1:  # as pymoo's pareto_front gives an optimum
        array = array.reshape(())
    has_the_shape = array.ndim == ndim and array.size and (is_number or array.shape[-1] == n_obj)
    if not (has_the_shape and array.dtype.kind in "iuf" and np.isfinite(array).all()):
        forms = ("a finite number", f"{n_obj} finite numbers", f"rows of {n_obj} finite numbers")
        raise ValueError(f"{argument} for {problem} must be {forms[ndim]}, got {given!r:.200}.")
    return float(array) if is_number else array.astype(float)
