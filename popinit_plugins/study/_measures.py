"""How good a run is, read from its trace of [evaluation, objectives...] rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import moocore
import numpy as np

from .._space import Points
from ._arguments import for_problem
from ._recording import non_dominated

TITLES = {"value": "best value", "hypervolume": "hypervolume", "igd": "IGD"}
"""What each measure is called in tables and plots."""

_REFERENCE_MARGIN = 0.1
"""The default reference point lies this share of the fronts' range beyond their worst values."""


def better_direction(measure: str) -> str:
    return "higher" if measure == "hypervolume" else "lower"


def as_loss(measure: str, value: Any) -> Any:
    """Return ``value`` with the sign for which less is better."""
    return -value if better_direction(measure) == "higher" else value


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What the runs on one problem are measured against."""

    n_obj: int
    target: float | None = None
    front: Points | None = None
    ref_point: Points | None = None

    @property
    def measures(self) -> list[str]:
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
        return float(moocore.hypervolume(F, ref=self.ref_point)) if len(F) else 0.0

    def evaluations_to_target(self, trace: Points) -> int | None:
        assert self.target is not None
        counts = trace[trace[:, 1] <= self.target, 0]
        return int(counts[0]) if len(counts) else None


def _front(trace: Points, n_eval: float) -> Points:
    F = trace[trace[:, 0] <= n_eval, 1:]
    return F[non_dominated(F)]


def read_yardsticks(
    n_obj: Mapping[str, int], target: Any, front: Any, ref_point: Any
) -> dict[str, Yardstick]:
    """Return each problem's yardstick. An argument holds for all problems, or is a dict by name."""
    yardsticks = {}
    for name, count in n_obj.items():
        own_target = for_problem("target", target, name, n_obj)
        own_front = for_problem("front", front, name, n_obj)
        own_ref_point = for_problem("ref_point", ref_point, name, n_obj)
        yardsticks[name] = Yardstick(
            count,
            _checked("target", own_target, name, count, ndim=0),
            _checked("front", own_front, name, count, ndim=2),
            _checked("ref_point", own_ref_point, name, count, ndim=1),
        )
    return yardsticks


def _checked(argument: str, given: Any, problem: str, n_obj: int, ndim: int) -> Any:
    """Return a number, a point or rows of points as floats, or None if none was given."""
    if given is None:
        return None
    is_number = ndim == 0
    if is_number != (n_obj == 1):
        kind = "one objective" if is_number else "several objectives"
        raise ValueError(f"{argument} is for {kind}, but {problem} has {n_obj}.")

    array = np.array(given)
    has_the_shape = array.ndim == ndim and array.size and (is_number or array.shape[-1] == n_obj)
    if not (has_the_shape and array.dtype.kind in "iuf" and np.isfinite(array).all()):
        forms = ("a finite number", f"{n_obj} finite numbers", f"rows of {n_obj} finite numbers")
        raise ValueError(f"{argument} for {problem} must be {forms[ndim]}, got {given!r:.200}.")
    return float(array) if is_number else array.astype(float)
