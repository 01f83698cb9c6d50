"""How good a run is, read from its trace of [evaluation, objectives...] rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import moocore
import numpy as np

from .._space import Points
from ._recording import non_dominated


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
        return ["hypervolume"] + ["igd"] * (self.front is not None)

    def completed(self, traces: Sequence[Points]) -> Yardstick:
        """With a reference point, from the final fronts of all runs if none was given."""
        if self.n_obj == 1 or self.ref_point is not None:
            return self
        F = np.vstack([np.empty((0, self.n_obj)), *(_front(trace, np.inf) for trace in traces)])
        if not len(F):
            return self
        span = np.ptp(F, axis=0)
        return replace(self, ref_point=F.max(axis=0) + 0.1 * np.where(span > 0, span, 1))

    def measure(self, name: str, trace: Points, n_eval: float = np.inf) -> float:
        """A measure after ``n_eval`` evaluations; its worst value while nothing is feasible."""
        if name == "value":
            return float(trace[trace[:, 0] <= n_eval, 1].min(initial=np.inf))
        F = _front(trace, n_eval)
        if name == "igd":
            return float(moocore.igd(F, ref=self.front)) if len(F) else np.inf
        return float(moocore.hypervolume(F, ref=self.ref_point)) if len(F) else 0.0

    def evaluations_to_target(self, trace: Points) -> int | None:
        assert self.target is not None
        reached = trace[trace[:, 1] <= self.target, 0]
        return int(reached[0]) if len(reached) else None


def _front(trace: Points, n_eval: float) -> Points:
    F = trace[trace[:, 0] <= n_eval, 1:]
    return F[non_dominated(F)]


def read_yardsticks(
    n_obj: Mapping[str, int], target: Any, front: Any, ref_point: Any
) -> dict[str, Yardstick]:
    """Each problem's yardstick, from arguments that hold for all problems or are dicts by name."""

    def pick(argument: str, given: Any, name: str, ndim: int) -> Any:
        if isinstance(given, Mapping):
            if unknown := [key for key in given if key not in n_obj]:
                raise ValueError(
                    f"{argument} names {unknown[0]!r}, but the problems are {list(n_obj)}."
                )
            given = given.get(name)
        if given is None:
            return None
        if (n_obj[name] == 1) != (ndim == 0):
            kind = "one objective" if ndim == 0 else "several objectives"
            raise ValueError(f"{argument} is for {kind}, but {name} has {n_obj[name]}.")
        array = np.array(given)
        fits = array.ndim == ndim and array.shape[-1:] in ((), (n_obj[name],)) and array.size
        if not (fits and array.dtype.kind in "iuf" and np.isfinite(array).all()):
            k = n_obj[name]
            wanted = ("a finite number", f"{k} finite numbers", f"rows of {k} finite numbers")[ndim]
            raise ValueError(f"{argument} for {name} must be {wanted}, got {given!r:.200}.")
        return array.astype(float) if ndim else float(array)

    return {
        name: Yardstick(
            count,
            pick("target", target, name, 0),
            pick("front", front, name, 2),
            pick("ref_point", ref_point, name, 1),
        )
        for name, count in n_obj.items()
    }
