"""A paper's table as a CSV file, with one number in each cell."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from .._tables.export import write_rows
from ._paper_table import PaperTable, Row, table_of

_OTHER_MEASURES = ("error", "success", "evaluations", "start_cost")
_FIGURES = ("mean", "std", "best", "verdict", "p", "mean_rank")
"""What is written of each of those."""


def write_csv(path: str | os.PathLike[str], tables: Sequence[PaperTable]) -> None:
    """Write a row for each cell of the tables. The other measures follow in further columns."""
    records = []
    for table in tables:
        others = _of_other_measures(table)
        for (problem, method), record in _records(table).items():
            records.append(record | others[problem, method])
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = [[record.get(name) for name in header] for record in records]
    write_rows(path, header, rows)


def _records(table: PaperTable) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the figures of each cell, by problem and method."""
    records = {}
    for row in table.rows:
        for column, method in enumerate(table.methods):
            cell = row.cells[column]
            record = _of_the_cell(table, row, column) | _of_the_column(table, column)
            record |= {"crashed_runs": cell.n_crashed, "topped_up_runs": cell.n_topped_up}
            records[row.case.problem, method] = record
    return records


def _of_other_measures(table: PaperTable) -> dict[tuple[str, str], dict[str, Any]]:
    others: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for measure in _OTHER_MEASURES:
        cases = [row.case for row in table.rows if measure in row.case.yardstick.all_measures]
        if cases:
            for key, record in _records(table_of(cases, measure, table.by_population)).items():
                others[key] |= {f"{measure}_{name}": record[name] for name in _FIGURES}
    return others


def _of_the_cell(table: PaperTable, row: Row, column: int) -> dict[str, Any]:
    cell = row.cells[column]
    record: dict[str, Any] = {}
    if table.optimizer is not None:
        record["optimizer"] = table.optimizer
    ref_point = None
    if row.measure == "hypervolume" and row.case.yardstick.ref_point is not None:
        ref_point = row.case.yardstick.ref_point.tolist()
    return record | {
        "problem": row.case.problem,
        "method": table.methods[column],
        "measure": row.measure,
        "budget": row.case.budget,
        "ref_point": ref_point,
        "runs": cell.n_runs,
        "feasible_runs": cell.n_feasible,
        "mean": cell.mean,
        "std": cell.std,
        "best": cell.is_best,
        "verdict": cell.verdict,
        "p": cell.p,
    }


def _of_the_column(table: PaperTable, column: int) -> dict[str, Any]:
    """Return what the foot of the printed table says of a method."""
    totals: Sequence[int | None] = [None, None, None]
    mean_rank = None
    post_hoc_p = None
    if table.mean_ranks is not None:
        mean_rank = table.mean_ranks[column]
    if column > 0:
        totals = table.totals(column)
        if table.post_hoc_p is not None:
            post_hoc_p = table.post_hoc_p[column - 1]
    return {
        "total_better": totals[0],
        "total_no_evidence": totals[1],
        "total_worse": totals[2],
        "mean_rank": mean_rank,
        "friedman_p": table.friedman_p,
        "post_hoc_p": post_hoc_p,
    }
