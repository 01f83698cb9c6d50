"""The text that printing a `Comparison` shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .._checks import printable
from . import _statistics
from ._cases import Case, Record, case_title
from ._measures import EXACT_OBJECTIVES, MEASURES
from ._text import table

_FAILURES_LISTED = 10


def case_table(case: Case, measure: str, *, by_population: bool) -> str:
    """Return the title and the table of one measure on one problem."""
    rows = case.summary(measure)
    columns = ["method", "runs"]

    what = MEASURES[measure].title
    if by_population:
        what += " of the last population"

    when = f"after {case.budget:,} evaluations"
    if case.stopped_early:
        when = f"when the optimizer stopped, within {case.budget:,} evaluations"
        columns.append("mean_evaluations")
        for row in rows:
            row["mean_evaluations"] = _mean_evaluations(case.runs[row["method"]])

    for row in rows:
        row["crashed_runs"] = case.n_crashed[row["method"]]
        row["topped_up_runs"] = case.n_topped_up(row["method"])
    columns += [key for key in ("crashed_runs", "topped_up_runs") if any(row[key] for row in rows)]
    if any(row["feasible_runs"] < row["runs"] for row in rows):
        columns.append("feasible_runs")
    columns += ["q1", "median", "q3", "p", "effect", "verdict"]
    if case.yardstick.target is not None:
        columns += ["success_rate", "evals_to_target", "acceleration_rate"]

    title = f"{printable(case.title)}: {what} {when} ({MEASURES[measure].better} is better)"
    if measure == "hypervolume" and case.yardstick.ref_point is not None:
        title += f", from the reference point {reference_point(case)}"
        if case.yardstick.n_obj > EXACT_OBJECTIVES:
            title += ", estimated"
    title += _remark_on_too_few_runs(case)
    header = [column.replace("_", " ") for column in columns]
    cells = [[row[column] for column in columns] for row in rows]
    return f"{title}\n{table(header, cells)}"


def reference_point(case: Case) -> str:
    """Return the hypervolume's reference point as text. There is none if nothing was feasible."""
    if case.yardstick.ref_point is None:
        return "none"
    return f"({', '.join(f'{value:.6g}' for value in case.yardstick.ref_point)})"


def _mean_evaluations(runs: Sequence[Record]) -> int | None:
    if not runs:
        return None
    return round(np.mean([run["n_eval"] for run in runs]))


def _remark_on_too_few_runs(case: Case) -> str:
    n_rivals = len(case.runs) - 1
    if n_rivals == 0:
        return ""
    n_made = min(map(len, case.runs.values()))
    n_needed = _statistics.fewest_runs(n_rivals)
    if n_made >= n_needed:
        return ""
    return f". Too few runs to show any difference: {n_made} made, {n_needed} needed"


def ranks_table(ranks: Mapping[str, float], p: float | None) -> str:
    if p is None:
        test = "too few problems to test: no evidence"
    elif p >= _statistics.ALPHA:
        test = f"p = {p:.3g}: no evidence"
    else:
        test = f"p = {p:.3g}"
    if p is not None and len(ranks) == 2:
        test = f"by {_statistics.name_of_rank_test(2)}, {test}"
    title = f"Friedman ranks over the problems, 1 is best ({test})"
    return f"{title}\n{table(['method', 'mean rank'], list(ranks.items()))}"


def failures_list(failed: Sequence[Record]) -> str:
    lines = [f"{len(failed)} failed runs, left out with their pairs"]
    for run in failed[:_FAILURES_LISTED]:
        title = case_title(run["problem"], run.get("optimizer"))
        line = f"{title}, {run['method']}, run {run['run']}: {run['error']}"
        lines.append(printable(line))
    return "\n".join(lines)
