"""The outcome of `compare`: records, summary, table and plot."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import is_number, printable
from .._space import Points
from . import _printout, _statistics
from ._arguments import for_problem
from ._cases import Case, Record, case_fields, ranks_by_problem
from ._csv import write_csv
from ._latex import Latex
from ._markup import Markdown
from ._measures import FLOOR, Yardstick
from ._paper_table import PaperTable, paper_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUN_FIELDS = ("method", "run", "seed", "n_eval", "start_n_eval", "violation", "error")
_START_FIELDS = ("start_cost", "topped_up")
"""What the tables need beyond `Comparison.runs`. The second is a share of the members."""


class Comparison:
    """The outcome of `compare`. Print it for a table.

    Attributes
    ----------
    runs
        One plain dict a run, ready for ``pandas.DataFrame``: ``problem``, ``method``, ``run``,
        ``seed``, ``n_eval``, ``start_n_eval``, ``violation``, ``error``; then
        ``value`` and ``evals_to_target``, or ``hypervolume`` and ``igd``. If optimizers were given
        in a list or a dict, these and the rows of ``summary`` also have ``optimizer``.
    summary
        One plain dict for each problem, measure and method: quartiles (``q1``, ``median``,
        ``q3``); against the baseline ``p`` (Wilcoxon, Holm-corrected over the methods), ``effect``
        and ``verdict``; with a target, ``success_rate``, ``evals_to_target`` and
        ``acceleration_rate``.
    ranks, ranks_p
        Each method's mean Friedman rank over the problems (1 is best), and the test's p, which
        is None under five problems. Less violation ranks first. With several optimizers, a
        method's rank on a problem is its mean over them.
    ref_points
        The hypervolume's reference point, by problem.
    notes
        Remarks that are printed below the tables.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.de import DE
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins import Latin
    >>> from popinit_plugins.study import compare
    >>> result = compare(get_problem("sphere"), DE(10), [None, Latin()], budget=30, runs=2)
    >>> len(result.runs), [row["method"] for row in result.summary]
    (4, ['default', 'Latin'])
    """

    notes: Sequence[str] = ()  # a pickle of 0.1.0 has none

    def __init__(
        self,
        records: Sequence[Record],
        budget: int | Mapping[str, int],
        yardsticks: Mapping[str, Yardstick],
        *,
        by_population: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        self.notes = tuple(notes)
        self._by_population = by_population
        self._budgets = {
            name: for_problem("budget", budget, name, yardsticks) for name in yardsticks
        }
        self._methods = list(dict.fromkeys(record["method"] for record in records))

        self.runs: list[Record] = []
        self._starts = [{field: each.get(field) for field in _START_FIELDS} for each in records]
        self._traces: list[Points] = []
        judged_points: dict[str, list[tuple[Record, Points]]] = {name: [] for name in yardsticks}
        for record in records:
            yardstick = yardsticks[record["problem"]]
            run = case_fields(record["problem"], record.get("optimizer"))
            run.update({field: record.get(field) for field in _RUN_FIELDS})
            run.update(dict.fromkeys(yardstick.measures))
            trace = yardstick.as_trace(record.get("trace", ()))
            self.runs.append(run)
            self._traces.append(trace)
            if yardstick.target is not None:
                run["evals_to_target"] = yardstick.evaluations_to_target(trace)
            if run["error"] is not None:
                continue
            if by_population:
                run["violation"] = record["population"]["violation"]
                trace = yardstick.as_trace([run["n_eval"], *F] for F in record["population"]["F"])
            judged_points[run["problem"]].append((run, trace))

        self._yardsticks = {
            name: _measure_runs(judged_points[name], yardstick)
            for name, yardstick in yardsticks.items()
        }
        self.ref_points = {
            name: yardstick.ref_point
            for name, yardstick in self._yardsticks.items()
            if yardstick.n_obj > 1
        }
        self._summarise()

    def _summarise(self) -> None:
        cases = self._cases()
        self.summary: list[Record] = []
        for case in cases:
            for measure in case.yardstick.measures:
                self.summary += case.summary(measure)

        self.ranks: dict[str, float] = {}
        self.ranks_p: float | None = None
        ranks = ranks_by_problem(cases)
        if len(ranks):
            self.ranks = dict(zip(self._methods, ranks.mean(axis=0).tolist(), strict=True))
            self.ranks_p = _statistics.friedman_p(ranks)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_finished" in state:
            state = _migrated(state)
        if "_starts" not in state:  # before 0.5.0
            state = state | {"_starts": [{"start_cost": r["start_n_eval"]} for r in state["runs"]]}
        vars(self).update(state)

    def _cases(self) -> list[Case]:
        """Group the finished runs by problem and optimizer, and then by method."""
        cases: dict[tuple[str, str | None], Case] = {}
        for run, start, trace in zip(self.runs, self._starts, self._traces, strict=True):
            key = (run["problem"], run.get("optimizer"))
            if key not in cases:
                cases[key] = self._empty_case(*key)
            if run["error"] is None:
                cases[key].runs[run["method"]].append(run | start)
                cases[key].traces[run["method"]].append(trace)
            else:
                cases[key].n_crashed[run["method"]] += 1
        return list(cases.values())

    def _empty_case(self, problem: str, optimizer: str | None) -> Case:
        return Case(
            problem,
            optimizer,
            self._budgets[problem],
            self._yardsticks[problem],
            runs={method: [] for method in self._methods},
            traces={method: [] for method in self._methods},
            n_crashed=dict.fromkeys(self._methods, 0),
        )

    def __repr__(self) -> str:
        blocks = []
        for case in self._cases():
            for measure in case.yardstick.measures:
                blocks.append(
                    _printout.case_table(case, measure, by_population=self._by_population)
                )
        if len(self._yardsticks) > 1 and self.ranks:
            blocks.append(_printout.ranks_table(self.ranks, self.ranks_p))
        failed = [run for run in self.runs if run["error"] is not None]
        if failed:
            blocks.append(_printout.failures_list(failed))
        blocks += map(printable, self.notes)
        return "\n\n".join(blocks)

    def to_markdown(self, *, digits: int = 4, measure: str = "value", floor: float = FLOOR) -> str:
        """Return the table that papers print, one for each optimizer, as Markdown.

        A cell has the mean and the standard deviation, in bold if it is the best, and a sign for
        its verdict against the baseline. Below come the totals of the signs, the mean ranks, and
        from five problems up a post-hoc test. A caption says what was done.

        Parameters
        ----------
        digits
            Of the means and deviations.
        measure
            ``"value"``: the best value, or with several objectives the hypervolume. ``"error"``:
            its distance to ``optimum``. ``"success"`` and ``"evaluations"``: the share of runs
            that reached ``target``, or else the optimum, and their cost. ``"start_cost"``: the
            start's own evaluations. ``"igd"``: the distance from ``front``.
        floor
            A smaller error counts as 0.
        """
        return Markdown(digits).write(self._paper_tables(measure, floor))

    def to_latex(
        self,
        *,
        digits: int = 4,
        measure: str = "value",
        floor: float = FLOOR,
        label: str | None = None,
    ) -> str:
        """Return the tables of `to_markdown` as LaTeX, which needs no package.

        ``label`` is the first table's. Any further ones get ``-2``, ``-3`` and so on after it.
        """
        return Latex(digits, label).write(self._paper_tables(measure, floor))

    def to_csv(
        self, path: str | os.PathLike[str], *, measure: str = "value", floor: float = FLOOR
    ) -> None:
        """Write the figures of `to_markdown` in full, with a row for each problem and method.

        Further columns, such as ``error_mean``, have every other measure that the study allows. A
        name that a spreadsheet would take for a formula gets an apostrophe before it.
        """
        write_csv(path, self._paper_tables(measure, floor))

    def _paper_tables(self, measure: str, floor: float) -> list[PaperTable]:
        if not (is_number(floor) and 0 <= floor < np.inf):
            raise ValueError(f"floor must be a finite number of at least 0, got {floor!r}.")
        cases = [replace(case, floor=floor) for case in self._cases()]
        return paper_tables(cases, self._by_population, measure)

    def plot(self) -> Figure:
        """Draw convergence on each problem: the median run, in a band between the quartiles.

        The curves count all points evaluated so far, however the runs are judged.
        """
        from ._plots import convergence  # Matplotlib is slow to import

        return convergence(self._cases())


def _measure_runs(judged: Sequence[tuple[Record, Points]], yardstick: Yardstick) -> Yardstick:
    """Write each run's measures into it, and return the yardstick with its reference point."""
    yardstick = yardstick.completed([points for _, points in judged])
    for run, points in judged:
        for measure in yardstick.measures:
            run[measure] = yardstick.measure(measure, points)
    return yardstick


def _migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Bring the pickled state of 0.3.0 or an earlier release into today's form."""
    state = dict(state)
    state.setdefault("_by_population", False)  # 0.1.0 lacks it
    state["_budgets"] = dict.fromkeys(state["_yardsticks"], state.pop("_budget"))
    traces = {}
    for by_method in state.pop("_finished").values():
        for finished in by_method.values():
            traces.update({id(run): trace for run, trace in finished})
    state["_traces"] = [traces.get(id(run), np.empty((0, 0))) for run in state["runs"]]
    return state
