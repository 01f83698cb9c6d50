"""A problem that writes down its evaluations, and ends the run at the budget."""

from __future__ import annotations

from typing import Any

import moocore
import numpy as np
from pymoo.core.problem import Problem

from .._scores import total_violation
from .._space import Indices, Points

CHECKPOINTS = 20
"""At how many evenly spaced counts a run's front is kept, with several objectives."""


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that an optimizer's error handling lets it through."""


def checkpoints(budget: int, count: int = CHECKPOINTS) -> Indices:
    """Return up to ``count`` evenly spaced numbers of evaluations. The last is the budget."""
    evenly_spaced = np.arange(1, count + 1) * budget / count
    return np.unique(np.ceil(evenly_spaced).astype(np.intp))


def non_dominated(F: Points) -> Any:
    return moocore.is_nondominated(F) if len(F) else np.zeros(0, bool)


_PROBLEMS_OWN = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "data")
"""What ``Problem.__init__`` sets, and the wrapper must not have a copy of."""
_PROBLEMS_METHODS = ("name", "bounds", "pareto_front", "pareto_set", "ideal_point", "nadir_point")
_WRAPPERS_OWN = ("n_eval", "was_cut")


class Recorded(Problem):
    """``problem``, with every evaluation written down and none made past the budget.

    Callbacks and repairs get this wrapper, so what they read and write goes to the problem itself.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        super().__init__(requires_kwargs=True)
        self.n_eval = 0
        self.was_cut = False
        self._budget = budget
        self._batches = [np.empty((0, problem.n_obj + 1))]  # objectives, and then the violation
        for name in _PROBLEMS_OWN:
            delattr(self, name)
        for name in _PROBLEMS_METHODS:
            setattr(self, name, getattr(problem, name))
        self.__wrapped__ = problem

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _WRAPPERS_OWN or "__wrapped__" not in vars(self):
            super().__setattr__(name, value)
        else:
            setattr(self.__wrapped__, name, value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Recorded:
        return self  # a copy would keep a count of its own

    def do(self, X: Any, return_values_of: Any, *args: Any, **kwargs: Any) -> Any:
        allowed = X[: self._budget - self.n_eval]
        if len(allowed):
            out = self._evaluate_and_record(allowed, return_values_of, *args, **kwargs)
            if len(allowed) == len(X):
                return out
        self.was_cut = True
        raise BudgetSpent

    def _evaluate_and_record(self, X: Any, wanted: Any, *args: Any, **kwargs: Any) -> Any:
        # The batch is counted first, since one that raises has been paid for too.
        batch = np.full((len(X), self.n_obj + 1), np.nan)
        self._batches.append(batch)
        self.n_eval += len(X)

        wanted = list(dict.fromkeys(["F", "G", "H", *wanted]))
        out = self.__wrapped__.evaluate(
            X, *args, return_values_of=wanted, return_as_dictionary=True, **kwargs
        )
        no_constraints = np.empty((len(X), 0))  # pymoo's constraint wrappers take G and H away
        batch[:, :-1] = out["F"]
        batch[:, -1] = total_violation(out.get("G", no_constraints), out.get("H", no_constraints))
        return out

    def outputs(self) -> tuple[Points, Points]:
        """Return the objectives and the violation of every evaluation so far."""
        rows = np.vstack(self._batches)
        return rows[:, :-1], rows[:, -1]

    def summary(self) -> dict[str, Any]:
        """Return the least violation, and the feasible evaluations that were once the best."""
        F, violation = self.outputs()
        least_violation, feasible = _feasibility(F, violation)
        if self.n_obj == 1:
            best_so_far = np.minimum.accumulate(F[feasible, 0])
            is_new_best = np.diff(best_so_far, prepend=np.inf) < 0
            kept = feasible[is_new_best]
        else:
            fronts = []
            for count in checkpoints(self._budget):
                so_far = feasible[feasible < count]
                fronts.append(so_far[non_dominated(F[so_far])])
            kept = np.unique(np.concatenate(fronts))
        return {
            "n_eval": self.n_eval,
            "violation": least_violation,
            "trace": [[int(row) + 1, *F[row].tolist()] for row in kept],
        }


def population_summary(F: Points, violation: Points) -> dict[str, Any]:
    """Return the least violation in a population, and its best feasible members."""
    least_violation, feasible = _feasibility(F, violation)
    F = F[feasible]
    best = F[non_dominated(F)] if F.shape[1] > 1 else np.sort(F, axis=0)[:1]
    return {"violation": least_violation, "F": best.tolist()}


def _feasibility(F: Points, violation: Points) -> tuple[float | None, Indices]:
    """Return the least violation and the feasible rows, among the rows that have finite values."""
    is_usable = np.isfinite(F).all(axis=1) & np.isfinite(violation)
    least_violation = float(violation[is_usable].min()) if is_usable.any() else None
    return least_violation, np.flatnonzero(is_usable & (violation == 0))
