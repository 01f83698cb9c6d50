"""The table that papers print: its figures, before any format is chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import require_one_of
from .._space import Points
from . import _statistics
from ._cases import Case, ranks_by_case, violation_of
from ._measures import MEASURES

VERDICTS = ("better", "no evidence", "worse")


@dataclass(frozen=True)
class Cell:
    """One method on one problem."""

    n_runs: int
    """Those that finished."""
    n_crashed: int
    n_topped_up: int
    """The runs in which most members were uniform points, and not the method's."""
    n_feasible: int
    n_values: int
    """The runs that have a finite value."""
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


def paper_tables(cases: Sequence[Case], by_population: bool, measure: str) -> list[PaperTable]:
    """Return a table for each optimizer.

    For several objectives the "value" is the hypervolume, and a table of any IGD follows it.
    """
    require_one_of("measure", measure, tuple(MEASURES))
    for case in cases:
        if measure != "value" and measure not in case.yardstick.all_measures:
            raise ValueError(
                f"measure={measure!r} needs {MEASURES[measure].needs}, which {case.problem} lacks. "
                "With a journal, compare can be called again at no cost."
            )
    tables = []
    for optimizer in dict.fromkeys(case.optimizer for case in cases):
        own_cases = [case for case in cases if case.optimizer == optimizer]
        if measure != "value":
            tables.append(table_of(own_cases, measure, by_population))
            continue
        main_rows = [_row(case, case.yardstick.measures[0]) for case in own_cases]
        tables.append(_table(main_rows, by_population))
        with_fronts = [case for case in own_cases if "igd" in case.yardstick.measures]
        if with_fronts:
            tables.append(table_of(with_fronts, "igd", by_population))
    return tables


def table_of(cases: Sequence[Case], measure: str, by_population: bool) -> PaperTable:
    return _table([_row(case, measure) for case in cases], by_population)


def _table(rows: list[Row], by_population: bool) -> PaperTable:
    ranks = ranks_by_case([(row.case, row.measure) for row in rows])
    mean_ranks = None
    friedman_p = None
    post_hoc_p = None
    if len(ranks):
        mean_ranks = ranks.mean(axis=0).tolist()
        friedman_p = _statistics.friedman_p(ranks)
    if friedman_p is not None and ranks.shape[1] > 1:
        post_hoc_p = _statistics.post_hoc_p(ranks).tolist()
    case = rows[0].case
    return PaperTable(
        case.optimizer, list(case.runs), rows, by_population, mean_ranks, friedman_p, post_hoc_p
    )


def _row(case: Case, measure: str) -> Row:
    standings = [_standing(case, method, measure) for method in case.runs]
    cells = []
    for summary, standing in zip(case.summary(measure), standings, strict=True):
        method = summary["method"]
        values = _finite_values(case, method, measure)
        has_result = summary["feasible_runs"] > 0
        if not MEASURES[measure].is_of_quality:
            has_result = len(values) > 0 and (measure != "success" or bool(values.any()))
        cell = Cell(
            n_runs=summary["runs"],
            n_crashed=case.n_crashed[method],
            n_topped_up=case.n_topped_up(method),
            n_feasible=summary["feasible_runs"],
            n_values=len(values),
            mean=float(values.mean()) if len(values) else None,
            std=float(values.std(ddof=1)) if len(values) > 1 else None,
            is_best=has_result and standing == min(standings),
            verdict=summary["verdict"],
            p=summary["p"],
        )
        cells.append(cell)
    return Row(case, measure, cells)


def _finite_values(case: Case, method: str, measure: str) -> Points:
    values = case.values(method, measure)
    return values[np.isfinite(values)]


def _standing(case: Case, method: str, measure: str) -> tuple[float, float]:
    """Return what the best cell has least of: the share of runs without a result, then the mean."""
    runs = case.runs[method]
    values = _finite_values(case, method, measure)
    if len(values) == 0:
        return math.inf, math.inf
    n_results = len(values)
    if MEASURES[measure].is_of_quality:
        n_results = sum(violation_of(run) == 0 for run in runs)
    share_without = 1 - n_results / (len(runs) + case.n_crashed[method])
    return share_without, MEASURES[measure].as_loss(float(values.mean()))
