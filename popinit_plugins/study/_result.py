"""The outcome of `compare`: records, summary, table and plot."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import printable
from .._space import Points
from . import _statistics
from ._measures import Yardstick
from ._recording import checkpoints
from ._text import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = dict[str, Any]

_TITLES = {"value": "best value", "hypervolume": "hypervolume", "igd": "IGD"}
_RUN_FIELDS = ("problem", "method", "run", "seed", "n_eval", "start_n_eval", "violation", "error")


def _as_loss(measure: str, value: Any) -> Any:
    return -value if measure == "hypervolume" else value


class Comparison:
    """The outcome of `compare`. Print it for a table.

    Attributes
    ----------
    runs
        One plain dict a run, ready for ``pandas.DataFrame``: ``problem``, ``method``, ``run``,
        ``seed``, ``n_eval``, ``start_n_eval``, ``violation``, ``error``; then ``value`` and
        ``evals_to_target``, or ``hypervolume`` and ``igd``.
    summary
        One plain dict for each problem, measure and method: quartiles (``q1``, ``median``,
        ``q3``); against the baseline ``p`` (Wilcoxon, Holm-corrected over the methods), ``effect``
        and ``verdict``; with a target, ``success_rate``, ``evals_to_target`` and
        ``acceleration_rate``.
    ranks, ranks_p
        Each method's mean Friedman rank over the problems (1 is best), and the test's p, which
        is None under five problems.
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

    # What a pickle of 0.1.0 lacks.
    notes: Sequence[str] = ()
    _by_population = False

    def __init__(
        self,
        records: Sequence[Record],
        budget: int,
        yardsticks: Mapping[str, Yardstick],
        *,
        by_population: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        self._budget, self._by_population, self.notes = budget, by_population, tuple(notes)
        self._methods = list(dict.fromkeys(record["method"] for record in records))
        self.runs: list[Record] = [
            {key: record.get(key) for key in _RUN_FIELDS} for record in records
        ]
        # By problem and method, the finished runs and their traces.
        self._finished: dict[str, dict[str, list[tuple[Record, Points]]]] = {
            name: {method: [] for method in self._methods} for name in yardsticks
        }
        judged: dict[str, list[tuple[Record, Points, Points]]] = {name: [] for name in yardsticks}
        for run, record in zip(self.runs, records, strict=True):
            if run["error"] is None:
                width = yardsticks[run["problem"]].n_obj + 1
                trace = np.array(record["trace"], float).reshape(-1, width)
                self._finished[run["problem"]][run["method"]].append((run, trace))
                final = trace
                if by_population:
                    run["violation"] = record["population"]["violation"]
                    rows = [[run["n_eval"], *F] for F in record["population"]["F"]]
                    final = np.array(rows, float).reshape(-1, width)
                judged[run["problem"]].append((run, trace, final))
        self._yardsticks = {
            name: yardstick.completed([final for *_, final in judged[name]])
            for name, yardstick in yardsticks.items()
        }
        self.ref_points = {k: y.ref_point for k, y in self._yardsticks.items() if y.n_obj > 1}
        self._measure_runs(judged)
        self.summary = [
            row
            for name, yardstick in self._yardsticks.items()
            for measure in yardstick.measures
            for row in self._summarise(name, measure)
        ]
        self.ranks, self.ranks_p = self._rank()

    def _measure_runs(self, judged: Mapping[str, list[tuple[Record, Points, Points]]]) -> None:
        for run in self.runs:
            yardstick = self._yardsticks[run["problem"]]
            run.update(dict.fromkeys(yardstick.measures))
            run.update({} if yardstick.target is None else {"evals_to_target": None})
        for name, yardstick in self._yardsticks.items():
            for run, trace, final in judged[name]:
                run.update({m: yardstick.measure(m, final) for m in yardstick.measures})
                if yardstick.target is not None:
                    run["evals_to_target"] = yardstick.evaluations_to_target(trace)

    def _summarise(self, name: str, measure: str) -> list[Record]:
        groups = [[run for run, _ in runs] for runs in self._finished[name].values()]
        rows: list[Record] = []
        for method, runs in zip(self._methods, groups, strict=True):
            values = np.array([run[measure] for run in runs])
            spread = _statistics.quartiles(values).tolist() if runs else [None] * 3
            rows.append(
                {"problem": name, "measure": measure, "method": method, "runs": len(runs)}
                | {"feasible_runs": sum(run["violation"] == 0 for run in runs)}
                | dict(zip(("q1", "median", "q3"), spread, strict=True))
                | {"p": None, "effect": None, "verdict": "baseline"}
            )
        tests = [_statistics.paired_test(_gains(groups[0], runs, measure)) for runs in groups[1:]]
        adjusted = _statistics.holm(np.array([p for p, _ in tests])).tolist()
        for row, p, (_, effect) in zip(rows[1:], adjusted, tests, strict=True):
            row.update(p=p, effect=effect, verdict=_statistics.verdict(p, effect))
        if self._yardsticks[name].target is not None:
            for row, runs in zip(rows, groups, strict=True):
                hits = [run["evals_to_target"] for run in runs if run["evals_to_target"]]
                row["success_rate"] = len(hits) / len(runs) if runs else None
                row["evals_to_target"] = mean = float(np.mean(hits)) if hits else None
                baseline = rows[0]["evals_to_target"]
                row["acceleration_rate"] = baseline / mean if baseline and mean else None
        return rows

    def _rank(self) -> tuple[dict[str, float], float | None]:
        medians = {(r["problem"], r["measure"], r["method"]): r["median"] for r in self.summary}
        losses = []
        for name, yardstick in self._yardsticks.items():
            row = [medians[name, yardstick.measures[0], method] for method in self._methods]
            if None not in row:
                losses.append(_as_loss(yardstick.measures[0], np.array(row)))
        if not losses:
            return {}, None
        ranks, p = _statistics.friedman(np.array(losses))
        return dict(zip(self._methods, ranks.tolist(), strict=True)), p

    def _table(self, name: str, measure: str, rows: list[Record]) -> str:
        columns = ["method", "runs", "q1", "median", "q3", "p", "effect", "verdict"]
        if any(row["feasible_runs"] < row["runs"] for row in rows):
            columns.insert(2, "feasible_runs")
        spent = [[run["n_eval"] for run, _ in runs] for runs in self._finished[name].values()]
        cost = f"after {self._budget:,} evaluations"
        if any(count < self._budget for counts in spent for count in counts):
            cost = f"when the optimizer stopped, within {self._budget:,} evaluations"
            columns.insert(2, "mean_evaluations")
            means = (round(np.mean(counts)) if counts else None for counts in spent)
            rows = [row | {"mean_evaluations": m} for row, m in zip(rows, means, strict=True)]
        if "success_rate" in rows[0]:
            columns += ["success_rate", "evals_to_target", "acceleration_rate"]
        what = _TITLES[measure] + " of the last population" * self._by_population
        direction = "higher" if measure == "hypervolume" else "lower"
        title = f"{printable(name)}: {what} {cost} ({direction} is better)"
        runs = min(row["runs"] for row in rows)
        if len(rows) > 1 and runs < (fewest := _statistics.fewest_runs(len(rows) - 1)):
            title += f". Too few runs to show any difference: {runs} made, {fewest} needed"
        header = [column.replace("_", " ") for column in columns]
        return f"{title}\n{table(header, [[row[c] for c in columns] for row in rows])}"

    def __repr__(self) -> str:
        groups = itertools.groupby(self.summary, lambda row: (row["problem"], row["measure"]))
        blocks = [self._table(name, measure, list(rows)) for (name, measure), rows in groups]
        if len(self._yardsticks) > 1 and self.ranks:
            p = self.ranks_p
            test = "too few problems to test" if p is None else f"p = {p:.3g}"
            test += ": no evidence" if p is None or p >= _statistics.ALPHA else ""
            ranks = table(["method", "mean rank"], list(self.ranks.items()))
            blocks.append(f"Friedman ranks over the problems, 1 is best ({test})\n{ranks}")
        if failed := [run for run in self.runs if run["error"] is not None]:
            lines = [f"{r['problem']}, {r['method']}, run {r['run']}: {r['error']}" for r in failed]
            title = f"{len(failed)} failed runs, left out with their pairs"
            blocks.append("\n".join([title, *map(printable, lines[:10])]))
        return "\n\n".join([*blocks, *map(printable, self.notes)])

    def plot(self) -> Figure:
        """Convergence on each problem: the median over runs, in a band between the quartiles.

        The curves count all points evaluated so far, however the runs are judged.
        """
        from ._plots import convergence

        panels = {}
        for name, yardstick in self._yardsticks.items():
            measure = yardstick.measures[-1]
            counts = (
                checkpoints(self._budget, 200) if measure == "value" else checkpoints(self._budget)
            )
            curves = {
                method: _statistics.quartiles(
                    np.array([[yardstick.measure(measure, t, c) for c in counts] for _, t in runs])
                )
                for method, runs in self._finished[name].items()
                if runs
            }
            panels[name] = (_TITLES[measure], counts, curves)
        return convergence(panels, self._methods)


def _gains(baseline: list[Record], runs: list[Record], measure: str) -> Points:
    """How much better each run is than the baseline's with its seed. Less violation comes first."""
    partners = {run["run"]: run for run in baseline}
    gains = []
    for run in runs:
        if (partner := partners.get(run["run"])) is None:
            continue
        ours, theirs = (
            np.inf if r["violation"] is None else r["violation"] for r in (run, partner)
        )
        if ours != theirs:
            gains.append(np.inf if ours < theirs else -np.inf)
        elif ours == 0:
            gains.append(_as_loss(measure, partner[measure] - run[measure]))
    return np.array(gains)
