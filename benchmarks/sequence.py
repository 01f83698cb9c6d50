"""Reproduce "Sequence-based Deterministic Initialization for Evolutionary Algorithms"."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pymoo.problems import get_problem
from scipy import stats

import popinit_plugins as pp
from popinit_plugins.study import shifted

from . import _evolution
from ._functions import FORMULAS, YAO, Classic, plain_and_shifted
from ._harness import Bench, main
from ._optimizers import Minion, moead
from ._suites import CEC2014

POOL = 3311
CEC2014_BUDGET = 300_000


@dataclass(frozen=True)
class BestOf(pp.Method):
    """The best n of as many points as the pool has: the paper's baselines for JADE."""

    design: Any
    opposites: bool = False

    def points(self, space: Any, n: int, rng: np.random.Generator, scorer: Any) -> np.ndarray:
        U = self.design.points(space, POOL, rng, scorer)
        if self.opposites:
            U[POOL // 2 + 1 :] = 1 - U[: POOL // 2]
        return U[scorer.best(scorer.score(U), n)]


def table_1(bench: Bench) -> None:
    rows = []
    for name, (formula, box) in bench.few(YAO.items()):
        row: list[Any] = [name]
        for D in (10, 30):
            problem, pool = Classic(formula, D, box), pp.sequence_pool([(-box, box)] * D)
            moved = [shifted(problem, seed) for seed in range(1, 26)]
            uniform = np.random.default_rng(1).uniform(-box, box, (25, *pool.shape))
            ours = np.median([p.evaluate(pool).min() for p in moved])
            theirs = np.median([p.evaluate(X).min() for p, X in zip(moved, uniform, strict=True)])
            row += [f"{FORMULAS[formula](pool).min():.5g}", f"{ours / theirs:.2g}"]
        rows.append(row)
    header = ["", "Best, D=10", "Shifted", "Best, D=30", "Shifted"]
    bench.show("sequence pool", header, rows)


def jade(bench: Bench) -> None:
    budget, runs, rows = 300_000, 25, []
    optimizer = Minion("JADE", 100, {"minimum_population_size": 100})
    baselines = {
        "best of uniform": BestOf(pp.Uniform()),
        "best of opposition": BestOf(pp.Uniform(), opposites=True),
        "best of Latin": BestOf(pp.Latin()),
        "orthogonal": pp.Orthogonal(15),
    }
    problems = {name: Classic(formula, 30, box) for name, (formula, box) in YAO.items()}
    warnings.filterwarnings("ignore", "levels=15 is not prime")
    for variant, suite in plain_and_shifted(problems, runs).items():
        evaluations, finals = [], []
        for select, names in (("best", list(YAO)[:7]), ("regions", list(YAO)[7:])):
            methods = {"sequence": pp.SequenceBased(10, select), **baselines}
            part = {name: suite[name] for name in names}
            result = bench.study(
                f"jade {variant} {select}", part, optimizer, methods,
                budget=budget, runs=runs, quick_budget=3600, target=1e-4,
                fields=["value", "evals_to_target"],
            )  # fmt: skip
            counts = [result.values(m, "evals_to_target") for m in methods]
            # As in the paper's Table III, a start is paid for whole, also if it holds the optimum.
            counts = np.maximum(np.nan_to_num(counts, nan=budget), POOL)
            evaluations.append(counts.mean(axis=2))
            finals.append([result.values(m).mean(axis=1) for m in methods])
        totals = np.hstack(evaluations).sum(axis=1)
        ranks = stats.rankdata(np.hstack(finals), axis=0).mean(axis=1)
        rows.append([variant, f"{1 - totals[0] / totals[1]:.0%}", ""])
        rows[-1][2] = ", ".join(f"{m} {rank:.2f}" for m, rank in zip(methods, ranks, strict=True))
    header = ["", "Evaluations saved", "Mean rank by final error"]
    bench.show("sequence jade", header, rows)


_SHADE = {"minimum_population_size": 100, "memory_size": 100, "archive_size_ratio": 1.0}
CEC2014_OPTIMIZERS = {
    "jDE": _evolution.jde,
    "EPSDE": _evolution.epsde,
    "CoDE": _evolution.code,
    "SHADE": Minion("LSHADE", 100, _SHADE),
    "L-SHADE": Minion("LSHADE", 540),
    "GA-MPC": _evolution.ga_mpc,
    "CMA-ES": _evolution.cma_es,
    "global-best PSO": partial(_evolution.pso, ring=False),
    "local-best PSO": partial(_evolution.pso, ring=True),
}
CEC2014_STARTS = {
    "sequence": pp.SequenceGroups(),
    "uniform": pp.Uniform(),
    "opposition": pp.Opposition(),
    "Latin": pp.Latin(),
}
# Against each rival, the paper's counts of lower, equal and higher mean errors, by optimizer.
CEC2014_PAPER = {
    "uniform": "20/5/5 21/5/4 24/0/4 21/4/5 17/8/5 22/2/6 20/4/6 26/0/4 25/0/5",
    "opposition": "19/4/7 18/5/7 22/0/8 22/4/4 16/8/6 24/2/4 20/5/5 25/0/5 25/0/5",
    "Latin": "18/4/8 19/4/7 22/1/7 20/4/6 18/8/4 22/2/6 21/4/5 26/0/4 23/0/7",
}


def _lower_equal_higher(theirs: np.ndarray, ours: np.ndarray) -> str:
    gain = np.where(np.isclose(theirs, ours, rtol=1e-6, atol=0), 0, np.log(theirs / ours))
    p = stats.wilcoxon(gain[gain != 0]).pvalue if gain.any() else 1.0
    return f"{sum(gain > 0)} / {sum(gain == 0)} / {sum(gain < 0)} (p={p:.2g})"


def cec2014_errors(
    bench: Bench, name: str, start: str, suite: Any, variant: str = "as published"
) -> np.ndarray:
    """An optimizer's mean error on each function, from one start."""
    results = bench.study(
        f"cec2014 {name} {variant}", suite, CEC2014_OPTIMIZERS[name],
        {start: CEC2014_STARTS[start]}, budget=CEC2014_BUDGET, runs=5, quick_budget=1200,
    )  # fmt: skip
    return results.values(start).mean(axis=1)


def cec2014(bench: Bench) -> None:
    for rival, counts in CEC2014_PAPER.items():
        rows = []
        for name, paper in zip(CEC2014_OPTIMIZERS, counts.split(), strict=True):
            means = np.array([cec2014_errors(bench, name, m, CEC2014) for m in (rival, "sequence")])
            cells = (_lower_equal_higher(*part) for part in (means, means[:, :22], means[:, 22:]))
            rows.append([name, paper.replace("/", " / "), *cells])
        header = [f"Against {rival}", "Paper", "All 30", "F1-F22", "F23-F30"]
        bench.show(f"sequence cec2014 {rival}", header, rows)


def cec2014_shifted(bench: Bench) -> None:
    suite, rows = plain_and_shifted(dict(list(CEC2014.items())[22:]), 5)["shifted"], []
    for name in CEC2014_OPTIMIZERS:
        means = (cec2014_errors(bench, name, m, suite, "shifted") for m in ("uniform", "sequence"))
        rows.append([name, _lower_equal_higher(*means)])
    bench.show("sequence cec2014 shifted", ["Against uniform", "F23-F30, shifted"], rows)


def table_10(bench: Bench) -> None:
    problems = {f"ZDT{k}": get_problem(f"zdt{k}") for k in (1, 2, 3)}
    methods, rows = {"uniform": None, "sequence": pp.SequenceBased()}, []
    for variant, suite in plain_and_shifted(problems, 25).items():
        results = bench.study(
            f"moead {variant}", suite, moead(), methods, budget=5050, runs=25, quick_budget=120,
            ref_point=[1.1, 1.1], judge="population", fields=["hypervolume"],
        )  # fmt: skip
        medians = [results.medians(method, "hypervolume") for method in methods]
        verdicts = results.verdicts("sequence", "uniform", "hypervolume")
        rows += zip([f"{k}, {variant}" for k in results.problems], *medians, verdicts, strict=True)
    bench.show("sequence zdt", ["", "Uniform", "Sequence", "Verdict"], rows)


if __name__ == "__main__":
    main(__doc__, table_1, jade, cec2014, cec2014_shifted, table_10)
