"""The runs of all methods on one problem, and the statistics that compare them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._space import Points
from . import _statistics
from ._measures import FLOOR, MEASURES, Yardstick

Record = dict[str, Any]


class Standing(NamedTuple):
    """How one run did. Less is better in both."""

    violation: float
    loss: float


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
    n_crashed: dict[str, int]
    floor: float = FLOOR

    @property
    def title(self) -> str:
        return case_title(self.problem, self.optimizer)

    @property
    def stopped_early(self) -> bool:
        """Whether the optimizer ended some run before its budget did."""
        return any(run["n_eval"] < self.budget for runs in self.runs.values() for run in runs)

    def values(self, method: str, measure: str) -> Points:
        """Return the measure of each finished run. It is infinite where a run has none."""
        pairs = zip(self.runs[method], self.traces[method], strict=True)
        return np.array([self._value(measure, run, trace) for run, trace in pairs], float)

    def _value(self, measure: str, run: Record, trace: Points) -> float:
        if measure == "error":
            error = run["value"] - self.yardstick.optimum_of(run["run"])
            return 0 if error < self.floor else error
        if measure == "success":
            return self._value("evaluations", run, trace) < math.inf
        if measure == "evaluations":
            return self._evaluations_to_target(run, trace) or math.inf
        if measure == "start_cost":
            return math.inf if run["start_cost"] is None else run["start_cost"]
        return run[measure]

    def _evaluations_to_target(self, run: Record, trace: Points) -> int | None:
        yardstick = self.yardstick
        if yardstick.target is None:
            yardstick = replace(yardstick, target=yardstick.optimum_of(run["run"]) + self.floor)
        return yardstick.evaluations_to_target(trace)

    def n_topped_up(self, method: str) -> int:
        """Count the runs in which most members were uniform points, and not the method's."""
        return sum((run.get("topped_up") or 0) > 0.5 for run in self.runs[method])

    def beats_its_optimum(self) -> bool:
        """Tell whether a run has a value below the stated optimum, which must then be wrong."""
        for run in itertools.chain(*self.runs.values()):
            optimum = self.yardstick.optimum_of(run["run"])
            if run["value"] < optimum - self.floor - 1e-12 * abs(optimum):
                return True
        return False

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
        baseline, *rivals = (self._standings(method, measure) for method in self.runs)
        test = _statistics.sign_test if measure == "success" else _statistics.paired_test
        tests = [test(_gains(baseline, rival, measure)) for rival in rivals]
        corrected = _statistics.holm(np.array([p for p, _ in tests])).tolist()
        return [
            {"p": p, "effect": effect, "verdict": _statistics.verdict(p, effect)}
            for p, (_, effect) in zip(corrected, tests, strict=True)
        ]

    def _standings(self, method: str, measure: str) -> dict[int, Standing]:
        standings = {}
        for run, value in zip(self.runs[method], self.values(method, measure), strict=True):
            violation = violation_of(run) if MEASURES[measure].is_of_quality else 0
            standings[run["run"]] = Standing(violation, float(MEASURES[measure].as_loss(value)))
        return standings

    def ranks(self, measure: str) -> Points | None:
        """Rank the methods by their median run, from 1. None if a method has no finished run.

        As in the test against the baseline, less violation comes first. A run that crashed is the
        worst, or else a start would gain by crashing on its hard runs.
        """
        if not all(self.runs.values()):
            return None
        if measure == "start_cost" and any(math.inf in self.values(m, measure) for m in self.runs):
            return None
        standings = []
        for method in self.runs:
            finished = list(self._standings(method, measure).values())
            crashed = [Standing(math.inf, math.inf)] * self.n_crashed[method]
            violations, losses = np.array(finished + crashed).T
            loss = _statistics.median(losses)
            if measure == "success":  # the median of zeros and ones says too little
                loss = losses.clip(max=0).mean()
            standings.append((_statistics.median(violations), loss))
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


def _gains(baseline: dict[int, Standing], rival: dict[int, Standing], measure: str) -> Points:
    """Return how much better each run is than the baseline's run with the same seed.

    Less violation comes first, and outweighs any difference in the measure.
    """
    gains = []
    for run in sorted(baseline.keys() & rival.keys()):
        theirs = baseline[run]
        ours = rival[run]
        if measure == "start_cost" and math.inf in (ours.loss, theirs.loss):  # it is not known
            continue
        if ours.violation != theirs.violation:
            gains.append(math.copysign(math.inf, theirs.violation - ours.violation))
        elif ours.violation == 0 and ours.loss != theirs.loss:
            gains.append(theirs.loss - ours.loss)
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
