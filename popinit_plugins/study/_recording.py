"""A problem that writes down its evaluations, and ends the run at the budget."""

from __future__ import annotations

from typing import Any

import moocore
import numpy as np
from pymoo.core.problem import Problem

from .._evaluation.scores import total_violation
from .._space import Indices, Points

CHECKPOINTS = 20
"""At how many evenly spaced counts a run's front is kept, with several objectives."""


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that an optimizer's error handling lets it through."""


def checkpoints(budget: int, count: int = CHECKPOINTS) -> Indices:
    return np.unique(np.ceil(np.arange(1, count + 1) * budget / count).astype(np.intp))


def non_dominated(F: Points) -> Any:
    return moocore.is_nondominated(F) if len(F) else np.zeros(0, bool)


class Recorded(Problem):
    """``problem``, with every evaluation written down and none made past the budget."""

    def __init__(self, problem: Any, budget: int) -> None:
        super().__init__(requires_kwargs=True)
        for name in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype"):
            setattr(self, name, getattr(problem, name))
        self.__wrapped__, self._budget, self.n_eval = problem, budget, 0
        self.was_cut = False
        self._rows = [np.empty((0, problem.n_obj + 1))]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __deepcopy__(self, memo: dict[int, Any]) -> Recorded:
        return self  # a copy would keep a count of its own

    def do(self, X: Any, return_values_of: Any, *args: Any, **kwargs: Any) -> Any:
        allowed = X[: self._budget - self.n_eval]
        if len(allowed):
            rows = np.full((len(allowed), self.n_obj + 1), np.nan)
            self._rows.append(rows)
            self.n_eval += len(allowed)
            wanted = list(dict.fromkeys(["F", "G", "H", *return_values_of]))
            out = self.__wrapped__.evaluate(
                allowed, *args, return_values_of=wanted, return_as_dictionary=True, **kwargs
            )
            # pymoo's constraint wrappers take G and H away.
            G, H = (out.get(key, np.empty((len(allowed), 0))) for key in "GH")
            rows[:, :-1], rows[:, -1] = out["F"], total_violation(G, H)
            if len(allowed) == len(X):
                return out
        self.was_cut = True
        raise BudgetSpent

    def summary(self) -> dict[str, Any]:
        """The least violation, and the feasible evaluations that were the best at some time."""
        rows = np.vstack(self._rows)
        F, violation = rows[:, :-1], rows[:, -1]
        usable = np.isfinite(rows).all(axis=1)
        feasible = np.flatnonzero(usable & (violation == 0))
        if self.n_obj == 1:
            best = np.minimum.accumulate(F[feasible, 0])
            kept = feasible[np.diff(best, prepend=np.inf) < 0]
        else:
            so_far = [feasible[feasible < count] for count in checkpoints(self._budget)]
            kept = np.unique(np.concatenate([i[non_dominated(F[i])] for i in so_far]))
        return {
            "n_eval": self.n_eval,
            "violation": float(violation[usable].min()) if usable.any() else None,
            "trace": [[int(i) + 1, *F[i].tolist()] for i in kept],
        }


def population_summary(F: Points, violation: Points) -> dict[str, Any]:
    """The least violation in a population, and its best feasible members."""
    usable = np.isfinite(F).all(axis=1) & np.isfinite(violation)
    F = F[usable & (violation == 0)]
    best = F[non_dominated(F)] if F.shape[1] > 1 else np.sort(F, axis=0)[:1]
    return {
        "violation": float(violation[usable].min()) if usable.any() else None,
        "F": best.tolist(),
    }
