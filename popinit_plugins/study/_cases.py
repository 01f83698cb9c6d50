"""The runs of all methods on one problem, and the statistics that compare them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._space import Points
from . import _statistics
from ._measures import Yardstick, as_loss

Record = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One problem and one optimizer, with which the methods are compared with the baseline."""

    problem: str
    optimizer: str | None
    """None in a study of one optimizer, which has no name."""
    budget: int
    yardstick: Yardstick
    runs: dict[str, list[Record]]
    """The runs that finished, by method. The first method is the baseline."""
    traces: dict[str, list[Points]]
    """The trace of each of those runs."""

    @property
    def title(self) -> str:
        return case_title(self.problem, self.optimizer)

    @property
    def stopped_early(self) -> bool:
        """Whether the optimizer ended some run before its budget did."""
        return any(run["n_eval"] < self.budget for runs in self.runs.values() for run in runs)

    def values(self, method: str, measure: str) -> Points:
        return np.array([run[measure] for run in self.runs[method]], float)

    def summary(self, measure: str) -> list[Record]:
        """Return a row of `Comparison.summary` for each method."""
        rows = [self._description(method, measure) for method in self.runs]
        for row, test in zip(rows[1:], self._tests(measure), strict=True):
            row.update(test)
        if self.yardstick.target is not None:
            baseline_cost = _mean_cost_of_target(self.runs[rows[0]["method"]])
            for row in rows:
                row.update(_target_measures(self.runs[row["method"]], baseline_cost))
        return rows

    def _description(self, method: str, measure: str) -> Record:
        runs = self.runs[method]
        quartiles = [None, None, None]
        if runs:
            quartiles = _statistics.quartiles(self.values(method, measure)).tolist()
        return {
            **case_fields(self.problem, self.optimizer),
            "measure": measure,
            "method": method,
            "runs": len(runs),
            "feasible_runs": sum(run["violation"] == 0 for run in runs),
            "q1": quartiles[0],
            "median": quartiles[1],
            "q3": quartiles[2],
            "p": None,
            "effect": None,
            "verdict": "baseline",
        }

    def _tests(self, measure: str) -> list[Record]:
        """Test each method but the first against the baseline."""
        baseline, *rivals = self.runs.values()
        tests = [_statistics.paired_test(_gains(baseline, runs, measure)) for runs in rivals]
        corrected = _statistics.holm(np.array([p for p, _ in tests])).tolist()
        return [
            {"p": p, "effect": effect, "verdict": _statistics.verdict(p, effect)}
            for p, (_, effect) in zip(corrected, tests, strict=True)
        ]

    def ranks(self, measure: str) -> Points | None:
        """Rank the methods by their median run, from 1. None if a method has no finished run.

        As in the test against the baseline, less violation comes first.
        """
        if not all(self.runs.values()):
            return None
        standings = []
        for method, runs in self.runs.items():
            violation = _statistics.median(np.array([violation_of(run) for run in runs]))
            value = _statistics.median(self.values(method, measure))
            standings.append((violation, as_loss(measure, value)))
        return _statistics.ranks(standings)


def case_title(problem: str, optimizer: str | None) -> str:
    return problem if optimizer is None else f"{problem} with {optimizer}"


def case_fields(problem: str, optimizer: str | None) -> Record:
    """Return the fields with which a run's record or a summary's row begins."""
    if optimizer is None:
        return {"problem": problem}
    return {"problem": problem, "optimizer": optimizer}


def violation_of(run: Record) -> float:
    """Return a run's least violation. One whose evaluations all failed has an infinite one."""
    return math.inf if run["violation"] is None else run["violation"]


def _gains(baseline: Sequence[Record], runs: Sequence[Record], measure: str) -> Points:
    """Return how much better each run is than the baseline's run with the same seed.

    Less violation comes first, and outweighs any difference in the measure.
    """
    partners = {run["run"]: run for run in baseline}
    gains = []
    for run in runs:
        partner = partners.get(run["run"])
        if partner is None:
            continue
        if violation_of(run) < violation_of(partner):
            gains.append(math.inf)
        elif violation_of(run) > violation_of(partner):
            gains.append(-math.inf)
        elif violation_of(run) == 0:
            gains.append(as_loss(measure, partner[measure] - run[measure]))
    return np.array(gains)


def _costs_of_target(runs: Sequence[Record]) -> list[int]:
    return [run["evals_to_target"] for run in runs if run["evals_to_target"]]


def _mean_cost_of_target(runs: Sequence[Record]) -> float | None:
    costs = _costs_of_target(runs)
    return float(np.mean(costs)) if costs else None


def _target_measures(runs: Sequence[Record], baseline_cost: float | None) -> Record:
    cost = _mean_cost_of_target(runs)
    measures = {"success_rate": None, "evals_to_target": cost, "acceleration_rate": None}
    if runs:
        measures["success_rate"] = len(_costs_of_target(runs)) / len(runs)
    if cost and baseline_cost:
        measures["acceleration_rate"] = baseline_cost / cost
    return measures


def ranks_by_case(cases: Iterable[tuple[Case, str]]) -> Points:
    """Return the methods' ranks by each case's measure, in one row for each complete case."""
    rows = [case.ranks(measure) for case, measure in cases]
    return np.array([row for row in rows if row is not None])


def ranks_by_problem(cases: Sequence[Case]) -> Points:
    """Return the methods' ranks on each problem, as a mean over the optimizers.

    Friedman's test needs independent rows, and the optimizers on one problem are not.
    """
    by_problem: dict[str, list[tuple[Case, str]]] = {}
    for case in cases:
        by_problem.setdefault(case.problem, []).append((case, case.yardstick.measures[0]))
    ranks = [ranks_by_case(own_cases) for own_cases in by_problem.values()]
    return np.array([rows.mean(axis=0) for rows in ranks if len(rows)])
