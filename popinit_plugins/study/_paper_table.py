"""The table that papers print: its figures, before any format is chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._space import Points
from . import _statistics
from ._cases import Case, ranks_by_case, violation_of
from ._measures import as_loss

VERDICTS = ("better", "no evidence", "worse")


@dataclass(frozen=True)
class Cell:
    """One method on one problem."""

    n_runs: int
    n_feasible: int
    mean: float | None
    """Of the runs that have a finite value. None if there is none."""
    std: float | None
    """The sample standard deviation. None with fewer than two values."""
    is_best: bool
    verdict: str
    p: float | None


@dataclass(frozen=True)
class Row:
    case: Case
    measure: str
    cells: list[Cell]


@dataclass(frozen=True)
class PaperTable:
    """One optimizer's results: a row for each problem, and a column for each method."""

    optimizer: str | None
    methods: list[str]
    rows: list[Row]
    by_population: bool
    mean_ranks: list[float] | None
    friedman_p: float | None
    post_hoc_p: list[float] | None
    """For each method but the baseline, Holm's p for the difference in mean rank."""

    def totals(self, column: int) -> list[int]:
        """Count the problems on which a method is better, not shown to differ, and worse."""
        verdicts = [row.cells[column].verdict for row in self.rows]
        return [verdicts.count(verdict) for verdict in VERDICTS]


def paper_tables(cases: Sequence[Case], by_population: bool) -> list[PaperTable]:
    """Return a table for each optimizer, and another for its IGD if any problem has a front."""
    tables = []
    for optimizer in dict.fromkeys(case.optimizer for case in cases):
        own_cases = [case for case in cases if case.optimizer == optimizer]
        main_rows = [_row(case, case.yardstick.measures[0]) for case in own_cases]
        tables.append(_table(main_rows, by_population))
        igd_rows = [_row(case, "igd") for case in own_cases if "igd" in case.yardstick.measures]
        if igd_rows:
            tables.append(_table(igd_rows, by_population))
    return tables


def _table(rows: list[Row], by_population: bool) -> PaperTable:
    ranks = ranks_by_case([(row.case, row.measure) for row in rows])
    mean_ranks = None
    friedman_p = None
    post_hoc_p = None
    if len(ranks):
        mean_ranks = ranks.mean(axis=0).tolist()
        friedman_p = _statistics.friedman_p(ranks)
    if friedman_p is not None:
        post_hoc_p = _statistics.post_hoc_p(ranks).tolist()
    case = rows[0].case
    return PaperTable(
        case.optimizer, list(case.runs), rows, by_population, mean_ranks, friedman_p, post_hoc_p
    )


def _row(case: Case, measure: str) -> Row:
    standings = [_standing(case, method, measure) for method in case.runs]
    cells = []
    for summary, standing in zip(case.summary(measure), standings, strict=True):
        values = _finite_values(case, summary["method"], measure)
        cell = Cell(
            n_runs=summary["runs"],
            n_feasible=summary["feasible_runs"],
            mean=float(values.mean()) if len(values) else None,
            std=float(values.std(ddof=1)) if len(values) > 1 else None,
            is_best=summary["feasible_runs"] > 0 and standing == min(standings),
            verdict=summary["verdict"],
            p=summary["p"],
        )
        cells.append(cell)
    return Row(case, measure, cells)


def _finite_values(case: Case, method: str, measure: str) -> Points:
    values = case.values(method, measure)
    return values[np.isfinite(values)]


def _standing(case: Case, method: str, measure: str) -> tuple[float, float]:
    """Return what the best cell has least of: the share of infeasible runs, and then the mean."""
    values = _finite_values(case, method, measure)
    if not len(values):
        return math.inf, math.inf
    share_infeasible = np.mean([violation_of(run) > 0 for run in case.runs[method]])
    # Summed exactly, so that the same values in another order are equally good.
    mean = math.fsum(values) / len(values)
    return float(share_infeasible), as_loss(measure, mean)
